"""Finds each pulse of a PPG, measures it, and says whether it can be trusted."""

import numpy as np

from cuffless.dsp.detector import Stretch
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, correlation, earlier, polarity_score
from cuffless.dsp.ppg import clipping, elgendi, shape, upstroke
from cuffless.dsp.ppg.landmarks import AFTER, BEFORE, Landmarks, find_landmarks
from cuffless.messages.arrays import Floats, Indices, Labels, Mask, Table
from cuffless.messages.beats import PULSE

THIN = elgendi.THIN
SECOND_WAVE = points(0.45)
RIPPLE = points(1.2)
LONGEST_INTERVAL = points(2.5)
COMPARED = points(5)
"""A pulse is compared with those of this long before it."""
SMALLEST_CORRELATION = 0.8
DRIFT_PULSES = 5
"""Enough to span a breath, so that breathing is not taken for drift."""


class PulseDetector:
    """With `on_slope`, Elgendi's blocks are found in the wave's slope rather than its height.

    That needs no high-pass filter, which would move the landmarks. Drift is instead measured from
    the troughs before each pulse. Without `on_slope`, the chain must have removed it.
    """

    behind = elgendi.BEHIND + RIPPLE + max(COMPARED, clipping.MEMORY) + upstroke.MEMORY + 4 * BEFORE
    dtype = PULSE

    def __init__(self, *, on_slope: bool) -> None:
        self._on_slope = on_slope
        # A block found in the height is up to 0.3 s after its upstroke.
        block_s = 0.0 if on_slope else 0.3
        self.ahead = max(elgendi.AHEAD + upstroke.FURTHEST + points(block_s), shape.AHEAD + 1)

    def find(self, stretch: Stretch) -> Table:
        clean = stretch.clean
        upstrokes = self._upstrokes(clean)
        upstrokes = upstrokes[_first_waves(clean, upstrokes)]
        drift = _drift(clean, upstrokes) if self._on_slope else np.zeros(len(upstrokes))
        marks = find_landmarks(clean, upstrokes, drift)
        timed = upstroke.smoothed_steepest(clean, upstrokes) if self._on_slope else marks.steepest
        faults, shift = _faults(stretch, timed.index), timed.shift
        if self._on_slope:
            shift += upstroke.smoothing_bias(stretch.raw, timed, marks.amplitude, faults == "")
        rows = _table(stretch, stretch.time(timed.index, shift), marks)
        rows["fault"] = faults
        shape.measure_shape(rows, clean, timed.index + np.rint(shift).astype(np.intp), marks, drift)
        in_order = (rows["t"][1:] >= rows["t"][:-1]).all()
        return rows if in_order else rows[np.argsort(rows["t"], kind="stable")]

    def polarity_score(self, cells: Floats) -> Floats:
        """A pulse rises faster than it falls, is more often low than high, and has a sharp foot."""
        height = np.ascontiguousarray(cells[:, ::THIN])
        slope, bend = np.diff(height), height[:, 4:] - 2 * height[:, 2:-2] + height[:, :-4]
        scores = [polarity_score(rows, rows.mean(axis=1)) for rows in (slope, height, bend)]
        return scores[0] + 0.6 * scores[1] + 0.2 * scores[2]

    def _upstrokes(self, clean: Floats) -> Indices:
        thin = clean[::THIN]
        slope = np.zeros(len(thin))
        np.subtract(thin[2:], thin[:-2], out=slope[1:-1])
        found = elgendi.find_blocks(slope if self._on_slope else thin)
        if not self._on_slope:
            back = points(0.3) // THIN
            rise = around(slope, found // THIN, back, 0).argmax(axis=1)
            found = np.unique(found + (rise - back) * THIN)
        return found[(found > BEFORE + 1) & (found < len(clean) - AFTER - 2)]


def _first_waves(clean: Floats, at: Indices) -> Mask:
    """Leaves out dicrotic waves: those soon after a pulse that are weaker, or start high on it."""
    wave = around(clean, at, points(0.128), points(0.128), step=THIN)
    slope = np.diff(wave).max(axis=1)
    middle = wave.shape[1] // 2
    base, top = wave[:, :middle].min(axis=1), wave[:, middle:].max(axis=1)
    rows, near = earlier(at, 4, RIPPLE)
    soon = near & (at[:, None] - at[rows] <= SECOND_WAVE)
    ratio = np.divide(slope[:, None], slope[rows], out=np.ones(rows.shape), where=slope[rows] > 0)
    starts_high = base[:, None] - base[rows] > 0.4 * (top - base)[rows]
    second = soon & ((ratio < 0.55) | (starts_high & (ratio < 1.4)))
    return np.asarray(~(second | (near & (ratio < 0.25))).any(axis=1))


def _drift(clean: Floats, upstrokes: Indices) -> Floats:
    """The baseline's change per point: the median slope from trough to trough before each pulse."""
    troughs = around(clean, upstrokes, points(0.192), 0, step=THIN).min(axis=1)
    slopes = np.zeros(len(troughs))
    slopes[:-1] = np.diff(troughs) / np.diff(upstrokes)
    rows, near = earlier(upstrokes, DRIFT_PULSES, COMPARED)
    return np.sort(slopes[rows] * near, axis=1)[:, DRIFT_PULSES // 2]


def _faults(stretch: Stretch, at: Indices) -> Labels:
    faults = np.zeros(len(at), PULSE["fault"])
    slopes = np.diff(around(stretch.clean, at, points(0.16), points(0.4), step=THIN))
    # Noise is unlike all but one of the pulses just before it.
    faults[correlation(slopes, at, 6, COMPARED)[:, 1] < SMALLEST_CORRELATION] = "noise"
    clipped, square = clipping.clipped_and_square(stretch.raw, at)
    faults[clipped] = "clipped"
    faults[square] = "square"
    cut_short = stretch.holes.take(at + AFTER, mode="clip")
    faults[cut_short | around(stretch.holes, at, points(0.12), points(0.12)).any(axis=1)] = "gap"
    return faults


def _table(stretch: Stretch, t: Floats, marks: Landmarks) -> Table:
    rows = np.zeros(len(t), PULSE)
    rows["t"] = t
    rows["t_peak"] = stretch.time(marks.peak.index, marks.peak.shift)
    rows["t_foot"] = stretch.time(marks.foot.index, marks.foot.shift)
    rows["t_min"] = stretch.time(marks.minimum.index, marks.minimum.shift)
    for name in ("amplitude", "rise", "foot_slope", "peak_curvature", "b_over_a"):
        rows[name] = getattr(marks, name)
    interval_s = t[1:] - t[:-1]
    rows["pp_ms"][:1] = np.nan
    rows["pp_ms"][1:] = np.where(interval_s < LONGEST_INTERVAL / RATE_HZ, interval_s * 1000, np.nan)
    return rows
