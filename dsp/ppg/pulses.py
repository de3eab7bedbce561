"""Finds each pulse of a PPG, measures it, and says whether it can be trusted."""

import numpy as np

from cuffless.dsp.detector import Stretch
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, correlation, earlier, polarity_score
from cuffless.dsp.ppg import elgendi, upstroke
from cuffless.dsp.ppg.clipping import clipped_and_square
from cuffless.dsp.ppg.landmarks import AFTER, BEFORE, Landmarks, find_landmarks
from cuffless.dsp.ppg.shape import SHAPE, measure_shape
from cuffless.messages.arrays import Floats, Indices, Mask, Table
from cuffless.messages.beats import PULSE

THIN = elgendi.THIN
SECOND_WAVE = points(0.45)
RIPPLE = points(1.2)
LONGEST_INTERVAL = points(2.5)
COMPANY = points(5)
ALIKE = 0.8


class PulseDetector:
    """With `on_slope`, Elgendi's blocks are sought in the wave's slope rather than its height.

    That needs no high-pass filter, so the landmarks are not moved by one.
    """

    behind = elgendi.BEHIND + RIPPLE + COMPANY + upstroke.MEMORY + 4 * BEFORE
    ahead = SHAPE + points(0.04)
    dtype = PULSE

    def __init__(self, *, on_slope: bool) -> None:
        self._on_slope = on_slope

    def find(self, stretch: Stretch) -> Table:
        upstrokes = self._upstrokes(stretch.clean)
        marks = find_landmarks(stretch.clean, upstrokes[_first_waves(stretch.clean, upstrokes)])
        rows = _measure(stretch, marks)
        at = marks.steepest.index
        rows["fault"][_unfamiliar(stretch.clean, at)] = "noise"
        clipped, square = clipped_and_square(stretch.raw, at)
        rows["fault"][clipped] = "clipped"
        rows["fault"][square] = "square"
        rows["fault"][around(stretch.holes, at, points(0.12), points(0.12)).any(axis=1)] = "gap"
        if self._on_slope:
            pull = upstroke.filter_bias(
                stretch.raw, marks.steepest, rows["amplitude"], rows["fault"] == ""
            )
            rows["t"] = stretch.time(at, marks.steepest.shift + pull)
        return rows[np.argsort(rows["t"], kind="stable")]

    def polarity_score(self, cells: Floats) -> Floats:
        """A pulse rises faster than it falls, and spends less time high than low."""
        thin = cells[:, ::THIN]
        slope = np.diff(thin)
        slope -= slope.mean(axis=1, keepdims=True)
        return polarity_score(slope) + 0.6 * polarity_score(thin - thin.mean(axis=1, keepdims=True))

    def _upstrokes(self, clean: Floats) -> Indices:
        thin = clean[::THIN]
        slope = np.gradient(thin)
        found = elgendi.find_blocks(slope if self._on_slope else thin)
        if not self._on_slope:
            back = points(0.3) // THIN
            rise = around(slope, found // THIN, back, 0).argmax(axis=1)
            found = np.unique(found + (rise - back) * THIN)
        return found[(found > BEFORE + 1) & (found < len(clean) - AFTER - 2)]


def _first_waves(clean: Floats, at: Indices) -> Mask:
    """Leaves out dicrotic waves: those soon after a pulse that are weaker, or ride on its back."""
    wave = around(clean, at, points(0.128), points(0.128), step=THIN)
    slope = np.diff(wave).max(axis=1)
    middle = wave.shape[1] // 2
    base, top = wave[:, :middle].min(axis=1), wave[:, middle:].max(axis=1)
    rows, near = earlier(at, 4, RIPPLE)
    soon = near & (at[:, None] - at[rows] <= SECOND_WAVE)
    ratio = np.divide(slope[:, None], slope[rows], out=np.ones(rows.shape), where=slope[rows] > 0)
    riding = base[:, None] - base[rows] > 0.4 * (top - base)[rows]
    second = soon & ((ratio < 0.55) | (riding & (ratio < 1.4)))
    return np.asarray(~(second | (near & (ratio < 0.25))).any(axis=1))


def _measure(stretch: Stretch, marks: Landmarks) -> Table:
    clean = stretch.clean
    rows = np.zeros(len(marks.peak.index), PULSE)
    rows["t"] = stretch.time(marks.steepest.index, marks.steepest.shift)
    rows["t_peak"] = stretch.time(marks.peak.index, marks.peak.shift)
    rows["t_foot"] = stretch.time(marks.foot.index, marks.foot.shift)
    rows["t_min"] = stretch.time(marks.minimum.index, marks.minimum.shift)
    rows["rise"] = clean[marks.peak.index] - clean[marks.foot.index]
    rows["foot_slope"], rows["peak_curvature"] = marks.foot_slope, marks.peak_curvature
    rows["b_over_a"] = marks.b_over_a
    interval_s = np.diff(rows["t"], prepend=np.nan)
    rows["pp_ms"] = np.where(interval_s < LONGEST_INTERVAL / RATE_HZ, interval_s * 1000, np.nan)
    measure_shape(rows, clean, marks)
    return rows


def _unfamiliar(clean: Floats, at: Indices) -> Mask:
    """Unlike all but one of the pulses just before it."""
    slopes = np.diff(around(clean, at, points(0.16), points(0.4), step=THIN))
    return np.asarray(correlation(slopes, at, 6, COMPANY)[:, 1] < ALIKE)
