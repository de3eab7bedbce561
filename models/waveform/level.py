"""Scales a shape to mmHg, so that its beats' mean maximum and minimum are a reading's."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.pressure import Reading
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.beat_timing import BeatTiming
from cuffless.models.waveform.signal_window import point_at, times

FADE_S = 3.0
REACH_S = 12.0
"""Good signal that is too short for a reading takes the level of one within this time."""
RANGE_MMHG = (0.0, 320.0)


class WaveSegment(Struct, frozen=True, eq=False):
    """A wave at `points`, with NaN in its gaps."""

    points: range
    values: Floats
    timing: BeatTiming

    def part(self, points: range) -> "WaveSegment":
        start = max(points.start, self.points.start)
        stop = max(start, min(points.stop, self.points.stop))
        values = self.values[start - self.points.start : stop - self.points.start]
        return WaveSegment(range(start, stop), values, self.timing)

    def extremes(self) -> Floats:
        """The mean maximum and the mean minimum of the whole beats, or NaN if there are none."""
        ends_t = np.array([self.points.start, self.points.stop - 1]) / RATE_HZ
        inside = slice(*self.timing.rise_t.searchsorted(ends_t))
        rise_t = self.timing.rise_t[inside][self.timing.has_pulse[inside]]
        cuts = np.round(rise_t * RATE_HZ).astype(np.intp) - self.points.start
        each = np.array([way.reduceat(self.values, cuts)[:-1] for way in (np.maximum, np.minimum)])
        whole = each[:, np.isfinite(each[0])]
        return np.asarray(whole.mean(axis=1)) if whole.size else np.full(2, np.nan)


class WaveScale(Struct, frozen=True):
    """The linear map from a shape to mmHg."""

    gain: float
    offset: float

    @classmethod
    def taking(cls, extremes: Floats, to_mmhg: Floats) -> "WaveScale | None":
        top, bottom = extremes.tolist()
        if not top > bottom:
            return None
        gain = float(to_mmhg[0] - to_mmhg[1]) / (top - bottom)
        return cls(gain, float(to_mmhg[1]) - gain * bottom)


class WaveLevel(Struct, frozen=True):
    """A scale that fades in from `before` after `from_t`, leaving the earlier wave as it was."""

    scale: WaveScale
    before: WaveScale | None = None
    from_t: float = 0.0

    def mmhg(self, shape: WaveSegment) -> WaveSegment:
        wave = self.scale.gain * shape.values + self.scale.offset
        if self.before:
            old = self.before.gain * shape.values + self.before.offset
            gone = np.clip((times(shape.points) - self.from_t) / FADE_S, 0, 1)
            wave += (old - wave) * (1 + np.cos(np.pi * gone)) / 2
        return WaveSegment(shape.points, np.clip(wave, *RANGE_MMHG), shape.timing)


def window_of(reading: Reading) -> range:
    return range(point_at(reading.t_start), point_at(reading.t_end))


def fit_level(
    shape: WaveSegment, reading: Reading, before: WaveScale | None = None
) -> WaveLevel | None:
    """Fit the level to a reading. None if no whole beat is drawn in the reading's window."""
    inside, wanted = shape.part(window_of(reading)), np.array([reading.sbp, reading.dbp])
    extremes, aim = inside.extremes(), wanted
    level = None
    # The fade biases the first beats towards the previous level, so the target is corrected.
    for _ in range(3 if before else 1):
        if (scale := WaveScale.taking(extremes, aim)) is None or scale.gain <= 0:
            break
        level = WaveLevel(scale, before, shape.points.start / RATE_HZ)
        aim = aim + wanted - level.mmhg(inside).extremes()
    return level


def scaled_segments(
    readings: Sequence[Reading], shape_at: Callable[[range], WaveSegment], end: int
) -> Iterator[WaveSegment]:
    """The wave in mmHg up to point `end`, a reading at a time.

    Far from any reading there is a gap.
    """
    reach = point_at(REACH_S)
    done, scale = 0, None
    for number, reading in enumerate(readings, 1):
        own = window_of(reading)
        limit = window_of(readings[number]).start if number < len(readings) else end
        points = range(max(done, own.start - reach), min(own.stop + reach, limit, end))
        if not points:
            continue
        shape = shape_at(points)
        level = fit_level(shape, reading, scale if points.start == done else None)
        done, scale = points.stop, level.scale if level else None
        if level:
            yield level.mmhg(shape)
