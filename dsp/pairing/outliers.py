"""Finds beats whose interval or arrival time is far from those of the beats before."""

import numpy as np

from cuffless.messages.arrays import Floats, Labels, Mask
from cuffless.messages.beats import LABEL

MEMORY, TREND = 9, 3
EARLY_SHARE = 0.8
SUDDEN_SHARE = 0.87
OUTLIER_MS = 35.0
TREND_MS = 28.0
IRREGULAR_FACTOR = 2.0
"""In an irregular rhythm the heart's filling, and with it the PTT, changes from beat to beat."""
RUNNING_RR_MS, RUNNING_STEP_MS = 500.0, 10.0
"""At a runner's heart rate, steps can be taken for pulses. A real PTT then changes by about 2 ms
from beat to beat, since a breath spans many beats. Larger changes show movement."""
OUTLIERS_FOR_MISMATCH = 6
MISSES_FOR_DOUBT = 4


class RecentValues:
    """Gives the `MEMORY` values before each new one."""

    def __init__(self) -> None:
        self._last: Floats | None = None

    def before(self, values: Floats, first: Floats | None = None) -> Floats:
        """A row for each value. At the start, `first` or zeros fill the memory."""
        if not len(values):
            return np.empty((0, MEMORY))
        if self._last is None:
            self._last = np.zeros(MEMORY) if first is None else first
        both = np.concatenate([self._last, values])
        self._last = both[-MEMORY:]
        return np.ndarray((len(values), MEMORY), both.dtype, both, strides=both.strides * 2)


def _medians(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


class OutlierFilter:
    """Each method takes the next beats in order, and remembers the last few."""

    def __init__(self) -> None:
        self._intervals, self._arrivals = RecentValues(), RecentValues()
        self._outliers, self._misses = RecentValues(), RecentValues()

    def early(self, rr_ms: Floats) -> Mask:
        """Beats that come too soon for the heart to have filled, so that their PTT is not usual."""
        known = np.isfinite(rr_ms)
        early, rr_ms = np.zeros(len(rr_ms), bool), rr_ms[known]
        before = self._intervals.before(rr_ms, rr_ms[:1].repeat(MEMORY))
        # Breathing shortens the interval as much, but gradually.
        limit = np.minimum(EARLY_SHARE * _medians(before), SUDDEN_SHARE * before[:, -1])
        early[known] = rr_ms < limit
        return early

    def arrival_faults(
        self, arrival_ms: Floats, expected_ms: Floats, rr_ms: Floats, irregular: Mask
    ) -> Labels:
        """For each beat, the reason to reject its arrival time, or "" if there is none."""
        # At the start, the expected arrival is the usual one, and the first beat is the trend.
        first = np.append(expected_ms[:1].repeat(MEMORY - TREND), arrival_ms[:1].repeat(TREND))
        before = self._arrivals.before(arrival_ms, first)
        widened = np.where(irregular, IRREGULAR_FACTOR, 1.0)
        outlier = np.abs(arrival_ms - _medians(before)) > OUTLIER_MS * widened
        # Straining moves the PTT further than that, but the last three beats show the trend.
        outlier &= np.abs(arrival_ms - _medians(before[:, -TREND:])) > TREND_MS * widened
        faults = np.zeros(len(arrival_ms), LABEL)
        if len(fast := np.flatnonzero((rr_ms < RUNNING_RR_MS) & ~irregular)):
            steps_ms = np.abs(np.diff(np.column_stack([before[fast], arrival_ms[fast]])))
            faults[fast[_medians(steps_ms) > RUNNING_STEP_MS]] = "noise"
        faults[outlier] = "outlier"
        recent = self._outliers.before(outlier.astype(np.float64)).sum(axis=1)
        faults[recent >= OUTLIERS_FOR_MISMATCH] = "mismatch"
        return faults

    def doubtful(self, absent: Mask, outlier: Mask) -> Mask:
        """Where many pulses before came at the wrong time, one at the right time may be chance.

        An outlier counts as half a miss, since straining makes some too.
        """
        return np.asarray(self._misses.before(absent + outlier / 2).sum(axis=1) >= MISSES_FOR_DOUBT)
