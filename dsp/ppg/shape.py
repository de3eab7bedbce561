"""The shape of each pulse, in terms that do not depend on the sensor's gain, offset or drift.

Widths, area and harmonics need a whole cycle. A beat does not wait for the end of its own: any part
later than `AHEAD` is taken from the cycle before.
"""

import numpy as np

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.ppg.landmarks import Landmarks
from cuffless.messages.arrays import Floats, Indices, Table
from cuffless.messages.beats import CONTOUR_FIELDS, CONTOUR_MS

LONGEST = points(0.8)
"""Widths and area are measured for one interval or this long, whichever is shorter."""
LATE_S = 0.288
NOTCH_S = (0.144, 0.4)
"""These are times from the steepest rise."""
STEP = points(0.016)
AHEAD = points(NOTCH_S[1]) + 2 * STEP
WIDTH_STEP = 2
CYCLE_LEAD = points(0.112)
CYCLE_POINTS = 24

_PHASES = np.arange(CYCLE_POINTS) / CYCLE_POINTS
_CONTOUR = np.array([points(time_ms / 1000) for time_ms in CONTOUR_MS])
_NOTCH = np.arange(points(NOTCH_S[0]) - 2 * STEP, AHEAD + 1, STEP)
_FROM_MINIMUM = np.arange(0, LONGEST + 1, WIDTH_STEP)
_HARMONICS = (2, 4)
_WAVES = np.array([f(2 * np.pi * n * _PHASES) for n in _HARMONICS for f in (np.cos, np.sin)])


class _Heights:
    """Reads each pulse at offsets from its steepest rise: 0 at the minimum and 1 at the peak."""

    def __init__(
        self, clean: Floats, at: Indices, minimum: Indices, drift: Floats, scale: Floats
    ) -> None:
        self._clean, self._at, self._drift = clean, at[:, None], drift[:, None]
        self._base = (clean[minimum] - drift * (minimum - at))[:, None]
        self._scale = scale[:, None]

    def at(self, offsets: Indices) -> Floats:
        heights: Floats = self._clean.take(self._at + offsets, mode="clip")
        heights -= self._drift * offsets
        heights -= self._base
        heights /= self._scale
        return heights

    def in_cycle(self, offsets: Indices, interval: Indices) -> Floats:
        """As `at`, but what is later than `AHEAD` is read one `interval` earlier."""
        earlier = offsets - interval[:, None] * (offsets > AHEAD)
        return self.at(np.minimum(earlier, AHEAD, out=earlier))


def measure_shape(rows: Table, clean: Floats, at: Indices, marks: Landmarks, drift: Floats) -> None:
    """Fill in the shape of `rows`, which have `pp_ms` already. `at` is each steepest rise."""
    scale = np.where(marks.amplitude > 0, marks.amplitude, np.nan)
    rows["slope_per_s"] = marks.steepest_slope / scale
    heights = _Heights(clean, at, marks.minimum.index, drift, scale)
    period = rows["pp_ms"] * (RATE_HZ / 1000)
    interval = np.rint(np.fmax(period, 0)).astype(np.intp)
    from_minimum = (marks.minimum.index - at)[:, None] + _FROM_MINIMUM
    _measure_widths(rows, heights.in_cycle(from_minimum, interval), np.fmin(period, np.inf))
    _measure_contour(rows, heights)
    cycle = np.rint(np.fmin(period, LONGEST + CYCLE_LEAD)[:, None] * _PHASES).astype(np.intp)
    parts = np.einsum("ij,kj->ki", heights.in_cycle(cycle - CYCLE_LEAD, interval), _WAVES)
    for number, size in zip(_HARMONICS, np.hypot(parts[::2], parts[1::2]), strict=True):
        rows[f"harmonic{number}"] = size * 2 / CYCLE_POINTS


def _measure_widths(rows: Table, height: Floats, period: Floats) -> None:
    within = period[:, None] > _FROM_MINIMUM
    height *= within
    rows["area"] = height.sum(axis=1) / np.maximum(within.sum(axis=1), 1)
    for percent in (25, 50, 75):
        count = (height > percent / 100).sum(axis=1, dtype=np.uint8)
        rows[f"width{percent}_ms"] = count * (WIDTH_STEP * 1000 / RATE_HZ)


def _measure_contour(rows: Table, heights: _Heights) -> None:
    per_s = RATE_HZ / (2 * STEP)
    slopes = (heights.at(_CONTOUR + STEP) - heights.at(_CONTOUR - STEP)) * per_s
    for name, slope in zip(CONTOUR_FIELDS, slopes.T, strict=True):
        rows[name] = slope
    fall = heights.at(_NOTCH)
    rows["late_height"] = fall[:, (points(LATE_S) - _NOTCH[0]) // STEP]
    rows["notch_per_s2"] = (fall[:, 4:] - 2 * fall[:, 2:-2] + fall[:, :-4]).max(axis=1) * per_s**2
