"""A running median and a cubic spline. Importing scipy's would take a sixth of a report's time."""

from bisect import bisect_left, insort

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats

_WIDEST_SORTED = 64
"""Up to this width, sorting every window is faster than keeping one window sorted."""


def sliding_medians(values: Floats, width: int) -> Floats:
    """The median of each `width` values in a row. `width` is odd, and no value is NaN."""
    middle = width // 2
    if width <= _WIDEST_SORTED:
        return np.sort(sliding_window_view(values, width))[:, middle]
    items = values.tolist()
    window = sorted(items[:width])
    medians = [window[middle]]
    for leaving, entering in zip(items, items[width:], strict=False):
        del window[bisect_left(window, leaving)]
        insort(window, entering)
        medians.append(window[middle])
    return np.array(medians)


def natural_spline(t: Floats, values: Floats, at: Floats) -> Floats:
    """The natural cubic spline through the points, at times within their range."""
    steps = np.diff(t)
    slopes = np.diff(values) / steps
    curvatures = _curvatures(steps, slopes)
    piece = np.clip(np.searchsorted(t, at, "right") - 1, 0, len(steps) - 1)
    x, step, left, right = at - t[piece], steps[piece], curvatures[piece], curvatures[piece + 1]
    bend = (x - step) * (2 * left + right + (right - left) * x / step) / 6
    return np.asarray(values[piece] + x * (slopes[piece] + bend))


def _curvatures(steps: Floats, slopes: Floats) -> Floats:
    """The second derivative at each point, by Thomas's algorithm. It is zero at both ends."""
    eliminated, ratio, value = [], 0.0, 0.0
    rows = np.column_stack([steps[:-1], steps[1:], 6 * np.diff(slopes)]).tolist()
    for before, after, change in rows:
        pivot = 2 * (before + after) - before * ratio
        ratio, value = after / pivot, (change - before * value) / pivot
        eliminated.append((ratio, value))
    found = [0.0]
    for ratio, value in reversed(eliminated):
        found.append(value - ratio * found[-1])
    return np.array([0.0, *reversed(found)])
