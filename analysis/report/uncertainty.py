"""How the errors of single readings add up in a mean, or in a difference of means."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from cuffless.analysis.report.clock import HOUR_S, Span, TimeLabels
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.pressure import Z90, Reading
from cuffless.messages.revision import RevisedReadings

UNSEEN_DIP_MMHG = np.array([18.0, 12.0])
"""The SD of a fall in sleep that the pulse does not show: 15%, the middle of a normal dip, of
120/80. The model was fitted on no night, so its own intervals leave this out."""
CUFF_REACH_S = 2 * HOUR_S
"""A cuff reading removes that error at its own time, and by a factor of e less after this."""
MISSING_SD_MMHG = np.array([12.0, 8.0])
"""How far the mean of the time without readings may be from that of the rest: 10% of 120/80."""


class ErrorModel(Protocol):
    """Margins are half the width of a 90% interval, as SBP and DBP."""

    def margins(self, weights: Floats) -> Floats:
        """The margins of a weighted sum of the readings."""

    def missing_margins(self, spans: Sequence[Span], seen_s: float, /) -> Floats:
        """What is added to the margins of a mean over `spans` if readings cover only `seen_s`."""


class LiveReadings(RevisedReadings, frozen=True, eq=False):
    """Live readings, for a recording that has no revised ones.

    Only each reading's own interval is known. So the errors within a mean are taken to be fully
    correlated, and those of two means independent: otherwise they would cancel in a difference.
    """

    @classmethod
    def of(cls, readings: list[Reading]) -> "LiveReadings":
        widths = [(r.sbp_high - r.sbp_low, r.dbp_high - r.dbp_low) for r in readings]
        return cls(readings, np.array(widths, float).reshape(-1, 2, 1) / (2 * Z90))

    def margins(self, weights: Floats) -> Floats:
        added, subtracted = np.maximum(weights, 0), np.minimum(weights, 0)
        return np.hypot(super().margins(added), super().margins(subtracted))


class EstimateErrors:
    """The errors of estimates: the model's own, an unseen dip, and time without readings.

    `cuff_times` are those of the cuff readings that were used.
    """

    def __init__(
        self, revised: RevisedReadings, cuff_times: Sequence[float], sleep: Sleep, clock: TimeLabels
    ) -> None:
        self._revised, self._clock = revised, clock
        t = np.array([(reading.t_start + reading.t_end) / 2 for reading in revised.readings])
        self._dip_shares = _unseen_dip_shares(t, np.array(cuff_times, float), sleep)
        self._dip_sd = UNSEEN_DIP_MMHG + _rise_in_sleep(revised.readings, sleep.mask(t))

    def margins(self, weights: Floats) -> Floats:
        used = np.flatnonzero(weights)
        # An hour of a week needs only its own rows of the draws.
        part = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        own = type(self._revised)([], self._revised.errors[part]).margins(weights[part])
        return np.asarray(np.hypot(own, Z90 * self._dip_sd * (weights @ self._dip_shares)))

    def missing_margins(self, spans: Sequence[Span], seen_s: float) -> Floats:
        whole_s = sum(end - start + self._clock.lost_s((start, end)) for start, end in spans)
        return np.asarray(Z90 * MISSING_SD_MMHG * max(1 - seen_s / whole_s, 0))

    def covariances(self, weights: Floats, pressure: int) -> Floats:
        """The covariance of each reading's error with that of a weighted sum. SBP is 0, DBP 1."""
        draws = self._revised.errors[:, pressure]
        by_dip = self._dip_sd[pressure] ** 2 * (weights @ self._dip_shares) * self._dip_shares
        return np.asarray(draws @ (weights @ draws) / draws.shape[1] + by_dip)


def _rise_in_sleep(readings: Sequence[Reading], asleep: Mask) -> Floats:
    """How far the estimates are higher asleep than awake. Lying down alone can cause that."""
    if asleep.all() or not asleep.any():
        return np.zeros(2)
    mmhg = np.array([(reading.sbp, reading.dbp) for reading in readings])
    return np.asarray(np.maximum(mmhg[asleep].mean(axis=0) - mmhg[~asleep].mean(axis=0), 0))


def _unseen_dip_shares(t: Floats, cuff_t: Floats, sleep: Sleep) -> Floats:
    """The share of an unseen dip by which the reading at each `t` would be wrong.

    Far from any cuff reading, an estimate returns to the level of all of them, awake and asleep
    together. A cuff reading nearby, in the same state, corrects it.
    """
    asleep, cuff_asleep = sleep.mask(t), sleep.mask(cuff_t)
    distance_s = np.full(len(t), np.inf)
    for state in (False, True):
        own = np.concatenate([[-np.inf], np.sort(cuff_t[cuff_asleep == state]), [np.inf]])
        here = t[asleep == state]
        after = np.searchsorted(own, here)
        distance_s[asleep == state] = np.minimum(own[after] - here, here - own[after - 1])
    level = cuff_asleep.mean() if len(cuff_t) else 0.0
    return np.asarray((asleep - level) * -np.expm1(-distance_s / CUFF_REACH_S))
