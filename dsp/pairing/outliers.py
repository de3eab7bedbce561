"""Rejects beats that break with those before them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats, Mask

MEMORY = 9
EARLY_SHARE = 0.8
SUDDEN_SHARE = 0.87
OUTLIER_MS = 35.0
TREND_MS = 28.0
OUTLIERS_FOR_MISMATCH = 6
MISSES_FOR_DOUBT = 4


class Recent:
    """The `MEMORY` values before each new one.

    At the start `usual` stands for them, or else the first value does.
    """

    def __init__(self, usual: float | None = None) -> None:
        self._tail: Floats | None = None if usual is None else np.full(MEMORY, usual)

    def before(self, values: Floats) -> Floats:
        if not len(values):
            return np.empty((0, MEMORY))
        tail = np.full(MEMORY, values[0]) if self._tail is None else self._tail
        joined = np.concatenate([tail, values])
        self._tail = joined[-MEMORY:]
        return sliding_window_view(joined[:-1], MEMORY)


def _middle(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


class OutlierFilter:
    def __init__(self) -> None:
        self._intervals, self._arrivals = Recent(), Recent()
        self._outliers, self._misses = Recent(0), Recent(0)

    def early(self, rr_ms: Floats) -> Mask:
        """Beats that come too soon for the heart to have filled, and so for their PTT to count."""
        known = np.isfinite(rr_ms)
        early = np.zeros(len(rr_ms), bool)
        before = self._intervals.before(rr_ms[known])
        # Breathing shortens the interval as much, but by degrees.
        limit = np.minimum(EARLY_SHARE * _middle(before), SUDDEN_SHARE * before[:, -1])
        early[known] = rr_ms[known] < limit
        return early

    def stray(self, arrival_ms: Floats) -> tuple[Mask, Mask]:
        """Which arrivals are outliers, and which follow so many that none can be believed."""
        before = self._arrivals.before(arrival_ms)
        outlier = np.abs(arrival_ms - _middle(before)) > OUTLIER_MS
        # Straining moves the PTT further than that, but the last three beats show it coming.
        outlier &= np.abs(arrival_ms - _middle(before[:, -3:])) > TREND_MS
        lately = self._outliers.before(outlier.astype(np.float64)).sum(axis=1)
        return outlier, lately >= OUTLIERS_FOR_MISMATCH

    def doubtful(self, absent: Mask, outlier: Mask) -> Mask:
        """Where many pulses before came at the wrong time, one at the right time may be chance.

        An outlier counts as half a miss, since straining makes some too.
        """
        return np.asarray(self._misses.before(absent + outlier / 2).sum(axis=1) >= MISSES_FOR_DOUBT)
