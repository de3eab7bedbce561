"""The shape of each pulse, in terms that do not depend on the sensor's gain."""

import numpy as np

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around
from cuffless.dsp.ppg.landmarks import Landmarks
from cuffless.messages.arrays import Floats, Indices, Table
from cuffless.messages.beats import CONTOUR_FIELDS, CONTOUR_MS

SHAPE = points(0.8)
"""Shape is measured for one interval or this long, whichever is shorter."""
LATE_S = 0.288
NOTCH_S = (0.144, 0.4)
"""These are times from the steepest rise."""
STEP = points(0.016)
CYCLE_LEAD = points(0.112)
CYCLE_POINTS = 24
_PHASES = np.arange(CYCLE_POINTS) / CYCLE_POINTS


def measure_shape(rows: Table, clean: Floats, marks: Landmarks) -> None:
    """Fills in the shape of `rows`, whose `pp_ms` must be there already."""
    base = clean[marks.minimum.index]
    rows["amplitude"] = clean[marks.peak.index] - base
    scale = np.where(rows["amplitude"] > 0, rows["amplitude"], np.nan)
    rows["slope_per_s"] = marks.steepest_slope / scale
    height = (around(clean, marks.minimum.index, 0, SHAPE, step=2) - base[:, None]) / scale[:, None]
    _measure_widths(rows, height, step_ms=2000 / RATE_HZ)
    _measure_contour(rows, clean, marks.steepest.index, base, scale)
    _measure_harmonics(rows, clean, marks.steepest.index, scale)


def _measure_widths(rows: Table, height: Floats, step_ms: float) -> None:
    within = np.arange(height.shape[1]) * step_ms < np.fmin(rows["pp_ms"], np.inf)[:, None]
    height = height * within
    rows["area"] = height.sum(axis=1) / np.maximum(within.sum(axis=1), 1)
    for percent in (25, 50, 75):
        rows[f"width{percent}_ms"] = np.count_nonzero(height > percent / 100, axis=1) * step_ms


def _measure_contour(rows: Table, clean: Floats, at: Indices, base: Floats, scale: Floats) -> None:
    def value(offset: int) -> Floats:
        return np.asarray(clean.take(at + offset, mode="clip"))

    for name, time_ms in zip(CONTOUR_FIELDS, CONTOUR_MS, strict=True):
        rise = value(points(time_ms / 1000) + STEP) - value(points(time_ms / 1000) - STEP)
        rows[name] = rise * RATE_HZ / (2 * STEP) / scale
    rows["late_height"] = (value(points(LATE_S)) - base) / scale
    first, last = map(points, NOTCH_S)
    fall = around(clean, at + first, 2 * STEP, last - first + 2 * STEP, step=STEP)
    bend = fall[:, 4:] - 2 * fall[:, 2:-2] + fall[:, :-4]
    rows["notch_per_s2"] = bend.max(axis=1) * (RATE_HZ / (2 * STEP)) ** 2 / scale


def _measure_harmonics(rows: Table, clean: Floats, at: Indices, scale: Floats) -> None:
    period = np.fmin(rows["pp_ms"] * RATE_HZ / 1000, SHAPE + CYCLE_LEAD)
    offsets = np.rint(period[:, None] * _PHASES).astype(np.intp) - CYCLE_LEAD
    cycle = clean.take(at[:, None] + offsets, mode="clip")
    for number in (2, 4):
        angles = 2 * np.pi * number * _PHASES
        size = np.hypot((cycle * np.cos(angles)).sum(axis=1), (cycle * np.sin(angles)).sum(axis=1))
        rows[f"harmonic{number}"] = size * 2 / CYCLE_POINTS / scale
