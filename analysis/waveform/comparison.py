"""Sets reconstructions and their baselines against one recording's arterial line."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from msgspec import Struct

from cuffless.analysis.waveform.stored import ArterialLine, Reader, windows
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.beat_timing import BeatTiming, follow
from cuffless.models.waveform.examples import is_arterial, spread
from cuffless.models.waveform.level import Drawn, fit_level, levelled
from cuffless.models.waveform.network_input import WINDOW, NetworkInput, Shaper, draw, widened
from cuffless.models.waveform.scoring import MEASURES, SHIFT, correlations
from cuffless.models.waveform.signal_window import point_at
from cuffless.storage.recording import Recording

CONSTANT = "constant"
"""The level's baseline: the population's mean with no cuff reading, and else that reading, held."""
POINTS_AT_ONCE = 15 * WINDOW


@runtime_checkable
class GivesLevel(Protocol):
    def window_mmhg(self, view: NetworkInput, first: int) -> Floats: ...


class Levels(Struct, frozen=True):
    """The readings made with no cuff reading, and with `cuff`. `population` is an SBP and a DBP."""

    no_cuff: Sequence[Reading]
    with_cuff: Sequence[Reading]
    cuff: CuffReading | None
    population: Floats


class Compared(Struct, frozen=True, eq=False):
    """Of the windows with a working arterial line, `covered` have a wave from end to end."""

    arterial: int
    covered: int
    measures: dict[str, Table]


def compare(
    recording: Recording,
    settings: AnalysisSettings,
    shapers: Mapping[str, Shaper],
    levels: Levels,
    most_windows: int | None = None,
) -> Compared:
    """Every shaper is scored on the same windows. The whole recording is held in memory."""
    whole = range(point_at(recording.duration_s()))
    track = follow(recording.beats(), delay_is_given=settings.ppg_delay_ms != "auto")
    truth = Drawn(whole, ArterialLine(recording).at(whole), track)
    wide = [truth.part(widened(points, SHIFT)) for points in windows(recording)]
    wide = [
        abp for abp in wide if len(abp.points) == WINDOW + 2 * SHIFT and is_arterial(abp.values)
    ]
    plain = {name: own for name, own in shapers.items() if not isinstance(own, GivesLevel)}
    waves = {
        name: (_in_mmhg(shape, levels.no_cuff), _in_mmhg(shape, levels.with_cuff))
        for name, shape in _shapes(Reader(recording, settings), plain, whole, track).items()
    }
    some_wave = next(iter(waves.values()))[0]
    covered = [abp for abp in wide if np.isfinite(some_wave.part(_inner(abp)).values).all()]
    measures: dict[str, list[tuple[float, ...]]] = {name: [] for name in (*shapers, CONSTANT)}
    reader = Reader(recording, settings)
    for abp in (covered[index] for index in spread(len(covered), most_windows)):
        points = _inner(abp)
        cuff = levels.cuff if levels.cuff and points.start >= point_at(levels.cuff.t) else None
        for name, shaper in shapers.items():
            if isinstance(shaper, GivesLevel):
                bare = Drawn(points, shaper.window_mmhg(reader.view(points), points.start), track)
                calibrated = _at_reading(bare, levels.with_cuff)
            else:
                bare, calibrated = (wave.part(points) for wave in waves[name])
            measures[name].append(_measure(abp, bare, calibrated if cuff else None))
        measures[CONSTANT].append(_measure_constant(abp, levels.population, cuff))
    tables = {name: np.array(rows, MEASURES) for name, rows in measures.items()}
    return Compared(len(wide), len(covered), tables)


def _inner(abp: Drawn) -> range:
    return widened(abp.points, -SHIFT)


def _shapes(
    reader: Reader, shapers: Mapping[str, Shaper], whole: range, track: BeatTiming
) -> dict[str, Drawn]:
    shapes = {name: Drawn(whole, np.empty(len(whole)), track) for name in shapers}
    for first in whole[::POINTS_AT_ONCE]:
        points = whole[first : first + POINTS_AT_ONCE]
        view = reader.view(points)
        for name, shaper in shapers.items():
            shapes[name].values[points.start : points.stop] = draw(shaper, view, points)
    return shapes


def _in_mmhg(shape: Drawn, readings: Sequence[Reading]) -> Drawn:
    mmhg = np.full(len(shape.points), np.nan)
    for piece in levelled(readings, shape.part, shape.points.stop):
        mmhg[piece.points.start : piece.points.stop] = piece.values
    return Drawn(shape.points, mmhg, shape.track)


def _at_reading(window: Drawn, readings: Sequence[Reading]) -> Drawn | None:
    """One window, put at the level of the reading in which its middle lies."""
    middle_t = (window.points.start + WINDOW / 2) / RATE_HZ
    reading = next((own for own in readings if own.t_start <= middle_t < own.t_end), None)
    level = fit_level(window, reading) if reading else None
    return level.mmhg(window) if level else None


def _measure(abp: Drawn, bare: Drawn, calibrated: Drawn | None) -> tuple[float, ...]:
    truth = abp.part(bare.points)
    with_cuff = _errors(calibrated, truth) if calibrated else (np.nan,) * 3
    return (*correlations(bare.values, abp.values), *_errors(bare, truth), *with_cuff)


def _errors(wave: Drawn, truth: Drawn) -> tuple[float, ...]:
    return float(np.mean((wave.values - truth.values) ** 2)), *(wave.extremes() - truth.extremes())


def _measure_constant(
    abp: Drawn, population: Floats, cuff: CuffReading | None
) -> tuple[float, ...]:
    truth = abp.part(_inner(abp)).extremes()
    held = np.array([cuff.sbp, cuff.dbp]) if cuff else np.full(2, np.nan)
    return (np.nan, np.nan, np.nan, *(population - truth), np.nan, *(held - truth))
