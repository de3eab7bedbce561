"""Functions of time that are made of straight lines."""

import math
from collections.abc import Iterable

import numpy as np

from cuffless.messages.arrays import Floats


class PiecewiseLinear:
    """Straight lines between points `(t, value)`, level before the first and after the last.

    Points at an infinite time are left out. With no points, the curve is `otherwise` everywhere.
    """

    def __init__(self, points: Iterable[tuple[float, float]], otherwise: float = 0.0) -> None:
        finite = [point for point in points if math.isfinite(point[0])] or [(0.0, otherwise)]
        self._t, self._values = np.array(finite, dtype=np.float64).T.copy()
        areas = np.diff(self._t) * (self._values[1:] + self._values[:-1]) / 2
        self._areas = np.concatenate([[0.0], np.cumsum(areas)])
        self._areas -= self.integral(np.zeros(1))

    @classmethod
    def weighted_sum(cls, terms: Iterable[tuple[float, "PiecewiseLinear"]]) -> "PiecewiseLinear":
        """The sum of each curve times its weight."""
        used = [(weight, curve) for weight, curve in terms if weight]
        t = np.unique(np.concatenate([[0.0], *(curve._t for _, curve in used)]))
        values = sum((weight * curve(t) for weight, curve in used), np.zeros(len(t)))
        return cls(zip(t, values, strict=True))

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(np.interp(t, self._t, self._values))

    def integral(self, t: Floats) -> Floats:
        """The area under the curve from time 0 to each of `t`."""
        before = np.maximum(np.searchsorted(self._t, t, side="right") - 1, 0)
        mean = (self._values[before] + self(t)) / 2
        return np.asarray(self._areas[before] + mean * (t - self._t[before]))
