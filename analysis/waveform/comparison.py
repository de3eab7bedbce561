"""Compares reconstructions and their baselines with one recording's arterial line."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from msgspec import Struct

from cuffless.analysis.waveform.stored import ArterialLine, InputReader, windows
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.beat_timing import BeatTiming, time_beats
from cuffless.models.waveform.examples import is_arterial, spread
from cuffless.models.waveform.level import WaveSegment, fit_level, scaled_segments
from cuffless.models.waveform.network_input import WINDOW, NetworkInput, Shaper, draw, widened
from cuffless.models.waveform.scoring import MEASURES, SHIFT, correlations
from cuffless.models.waveform.signal_window import point_at
from cuffless.storage.recording import RecordingReader

CONSTANT = "constant"
"""The baseline for the level: the cuff reading if there is one, else the population's mean."""
POINTS_AT_ONCE = 15 * WINDOW


@runtime_checkable
class GivesLevel(Protocol):
    """A network that estimates the pressure in mmHg, not only its shape."""

    def window_mmhg(self, inputs: NetworkInput, first: int) -> Floats: ...


class LevelReadings(Struct, frozen=True):
    """The readings made with no cuff reading, and with `cuff`. `population` is an SBP and a DBP."""

    no_cuff: Sequence[Reading]
    with_cuff: Sequence[Reading]
    cuff: CuffReading | None
    population: Floats


class Comparison(Struct, frozen=True, eq=False):
    """The errors in one recording.

    `arterial` windows have a working arterial line, and `covered` of them have a wave throughout.
    """

    arterial: int
    covered: int
    measures: dict[str, Table]


def compare(
    recording: RecordingReader,
    settings: AnalysisSettings,
    shapers: Mapping[str, Shaper],
    levels: LevelReadings,
    most_windows: int | None = None,
) -> Comparison:
    """Score every shaper on the same windows. The whole recording is held in memory."""
    whole = range(point_at(recording.duration_s()))
    timing = time_beats(recording.beats(), delay_is_given=settings.ppg_delay_ms != "auto")
    truth = WaveSegment(whole, ArterialLine(recording).at(whole), timing)
    wide = [truth.part(widened(points, SHIFT)) for points in windows(recording)]
    wide = [
        abp for abp in wide if len(abp.points) == WINDOW + 2 * SHIFT and is_arterial(abp.values)
    ]
    plain = {name: own for name, own in shapers.items() if not isinstance(own, GivesLevel)}
    waves = {
        name: (_in_mmhg(shape, levels.no_cuff), _in_mmhg(shape, levels.with_cuff))
        for name, shape in _shapes(InputReader(recording, settings), plain, whole, timing).items()
    }
    some_wave = next(iter(waves.values()))[0]
    covered = [abp for abp in wide if np.isfinite(some_wave.part(_inner(abp)).values).all()]
    measures: dict[str, list[tuple[float, ...]]] = {name: [] for name in (*shapers, CONSTANT)}
    reader = InputReader(recording, settings)
    for abp in (covered[index] for index in spread(len(covered), most_windows)):
        points = _inner(abp)
        cuff = levels.cuff if levels.cuff and points.start >= point_at(levels.cuff.t) else None
        for name, shaper in shapers.items():
            if isinstance(shaper, GivesLevel):
                bare = WaveSegment(
                    points, shaper.window_mmhg(reader.inputs(points), points.start), timing
                )
                calibrated = _at_reading(bare, levels.with_cuff)
            else:
                bare, calibrated = (wave.part(points) for wave in waves[name])
            measures[name].append(_measure(abp, bare, calibrated if cuff else None))
        measures[CONSTANT].append(_measure_constant(abp, levels.population, cuff))
    tables = {name: np.array(rows, MEASURES) for name, rows in measures.items()}
    return Comparison(len(wide), len(covered), tables)


def _inner(abp: WaveSegment) -> range:
    return widened(abp.points, -SHIFT)


def _shapes(
    reader: InputReader, shapers: Mapping[str, Shaper], whole: range, timing: BeatTiming
) -> dict[str, WaveSegment]:
    shapes = {name: WaveSegment(whole, np.empty(len(whole)), timing) for name in shapers}
    for first in whole[::POINTS_AT_ONCE]:
        points = whole[first : first + POINTS_AT_ONCE]
        inputs = reader.inputs(points)
        for name, shaper in shapers.items():
            shapes[name].values[points.start : points.stop] = draw(shaper, inputs, points)
    return shapes


def _in_mmhg(shape: WaveSegment, readings: Sequence[Reading]) -> WaveSegment:
    mmhg = np.full(len(shape.points), np.nan)
    for piece in scaled_segments(readings, shape.part, shape.points.stop):
        mmhg[piece.points.start : piece.points.stop] = piece.values
    return WaveSegment(shape.points, mmhg, shape.timing)


def _at_reading(window: WaveSegment, readings: Sequence[Reading]) -> WaveSegment | None:
    """One window, scaled to the reading in which its middle lies."""
    middle_t = (window.points.start + WINDOW / 2) / RATE_HZ
    reading = next((own for own in readings if own.t_start <= middle_t < own.t_end), None)
    level = fit_level(window, reading) if reading else None
    return level.mmhg(window) if level else None


def _measure(
    abp: WaveSegment, bare: WaveSegment, calibrated: WaveSegment | None
) -> tuple[float, ...]:
    truth = abp.part(bare.points)
    with_cuff = _errors(calibrated, truth) if calibrated else (np.nan,) * 3
    return (*correlations(bare.values, abp.values), *_errors(bare, truth), *with_cuff)


def _errors(wave: WaveSegment, truth: WaveSegment) -> tuple[float, ...]:
    return float(np.mean((wave.values - truth.values) ** 2)), *(wave.extremes() - truth.extremes())


def _measure_constant(
    abp: WaveSegment, population: Floats, cuff: CuffReading | None
) -> tuple[float, ...]:
    truth = abp.part(_inner(abp)).extremes()
    held = np.array([cuff.sbp, cuff.dbp]) if cuff else np.full(2, np.nan)
    return (np.nan, np.nan, np.nan, *(population - truth), np.nan, *(held - truth))
