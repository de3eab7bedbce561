"""Vectorised steps that both detectors use: one row for each beat."""

import numpy as np

from cuffless.messages.arrays import Floats, Indices, Mask, Values


def around(values: Values, centres: Indices, before: int, after: int, step: int = 1) -> Values:
    """For each centre, the points from `before` earlier to `after` later, both included."""
    # Live, sliding_window_view and np.clip would spend more on their checks than on the work.
    values, last = np.ascontiguousarray(values), len(values) - 1 - before - after
    shape, size = (last + 1, (before + after) // step + 1), values.itemsize
    windows: Values = np.ndarray(shape, values.dtype, values, strides=(size, size * step))
    return windows[np.minimum(np.maximum(centres - before, 0), last)]


def local_maxima(values: Floats, reach: int) -> Indices:
    """The points higher than all within `reach`. Of equals, the first counts."""
    inner = values[1:-1]
    found = np.flatnonzero((inner > values[:-2]) & (inner >= values[2:])) + 1
    found = found[(found >= reach) & (found < len(values) - reach)]
    return np.asarray(found[around(values, found, reach, reach).argmax(axis=1) == reach])


def parabolic_offset(before: Floats, at: Floats, after: Floats) -> Floats:
    """Where a parabola through three neighbours turns, in points from the middle one."""
    bend = before - 2 * at + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(at)), where=bend != 0)
    return np.asarray(shift.clip(-0.5, 0.5))


def earlier(positions: Values, count: int, reach: float) -> tuple[Indices, Mask]:
    """For each position, the rows of the `count` before it, and which lie within `reach`."""
    rows = np.arange(len(positions))[:, None] - np.arange(1, count + 1)
    exists = rows >= 0
    rows = np.maximum(rows, 0)
    return rows, exists & (positions[:, None] - positions[rows] <= reach)


def unit_rows(rows: Values) -> tuple[Values, Values]:
    """Each row centred and scaled to a length of 1, and a column of the lengths that they had."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    length = np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None] + np.finfo(rows.dtype).tiny
    return centred / length, length


def correlation(shapes: Floats, positions: Indices, count: int, reach: int) -> Floats:
    """Each shape's correlation with the `count` before it, best first; 0 where there is none."""
    unit, _ = unit_rows(shapes)
    scores = np.zeros((len(unit), count))
    for back in range(1, count + 1):
        scores[back:, back - 1] = np.einsum("ij,ij->i", unit[back:], unit[:-back])
    _, near = earlier(positions, count, reach)
    return -np.sort(-scores * near, axis=1)


def polarity_score(rows: Floats, level: Floats | float = 0.0) -> Floats:
    """From -1 to 1: how much further each row reaches above its `level` than below."""
    high, low = rows.max(axis=1) - level, rows.min(axis=1) - level
    share: Floats = np.divide(high + low, high - low, out=np.zeros(len(rows)), where=high > low)
    return share.clip(-1, 1)
