"""Rejects beats that break with those before them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from messages.arrays import Floats, Mask

MEMORY = 9
EARLY_SHARE = 0.8
OUTLIER_MS = 35.0
OUTLIERS_FOR_MISMATCH = 6


class Recent:
    """The `MEMORY` values before each new one. At the start, the first value stands for them."""

    def __init__(self) -> None:
        self._tail: Floats | None = None

    def before(self, values: Floats) -> Floats:
        if not len(values):
            return np.empty((0, MEMORY))
        tail = np.full(MEMORY, values[0]) if self._tail is None else self._tail
        joined = np.concatenate([tail, values])
        self._tail = joined[-MEMORY:]
        return sliding_window_view(joined[:-1], MEMORY)

    def median_before(self, values: Floats) -> Floats:
        return np.sort(self.before(values), axis=1)[:, MEMORY // 2]


class Steadiness:
    def __init__(self) -> None:
        self._intervals, self._arrivals, self._outliers = Recent(), Recent(), Recent()

    def early(self, rr_ms: Floats) -> Mask:
        """Beats that come too soon for the heart to have filled, and so for their PTT to count."""
        known = np.isfinite(rr_ms)
        early = np.zeros(len(rr_ms), bool)
        early[known] = rr_ms[known] < EARLY_SHARE * self._intervals.median_before(rr_ms[known])
        return early

    def stray(self, arrival_ms: Floats) -> tuple[Mask, Mask]:
        """Which arrivals are outliers, and which follow so many that none can be believed."""
        outlier = np.abs(arrival_ms - self._arrivals.median_before(arrival_ms)) > OUTLIER_MS
        lately = self._outliers.before(outlier.astype(np.float64)).sum(axis=1)
        return outlier, lately >= OUTLIERS_FOR_MISMATCH
