"""What became of each cuff reading, and how well it was predicted: live, and revised."""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import fmean

from msgspec import Struct

from cuffless.analysis.report.indices import Both
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.revision import Revision

OLDEST_S = 300.0
"""An older estimate is not compared, unless readings were taken further apart than this."""
_LIVE_OUTCOMES = {"cuff_unused": "unused", "cuff_questioned": "questioned"}
_REVISED_OUTCOMES = {"used": "used", "set_aside": "questioned", "unused": "unused"}
_SAME_TIME_S = 0.01


class CheckedCuff(Struct, frozen=True):
    """One cuff reading. `outcome` is `used`, `questioned` or `unused`.

    `estimate` is the last live reading before it, and `error` is that less the cuff. `status`,
    `predicted` and `baseline` are those of the revision's `CuffCheck`, or None without one.
    """

    t: float
    sbp: float
    dbp: float
    outcome: str
    detail: str
    estimate: Reading | None
    error: Both | None
    within_interval: bool | None
    status: str | None = None
    predicted: Both | None = None
    baseline: Both | None = None

    @property
    def is_used(self) -> bool:
        return self.outcome == "used"


class LiveAgreement(Struct, frozen=True):
    """The errors of the calibrated live estimates at the cuff readings.

    `held_mae` is the error of simply repeating the cuff reading before.
    """

    checks: int
    within_interval: int
    mean_error: Both
    mae: Both
    held_mae: Both


def check_cuffs(
    cuffs: Sequence[CuffReading],
    live: Sequence[Reading],
    events: Sequence[Event],
    revision: Revision | None,
    every_s: float | None,
) -> list[CheckedCuff]:
    """The revision, if there is one, decides each reading's outcome."""
    ends = [reading.t_end for reading in live]
    doubts = [event for event in events if event.kind in _LIVE_OUTCOMES]
    revised = {(own.t, own.sbp, own.dbp): own for own in revision.cuffs} if revision else {}
    checks = []
    for cuff in cuffs:
        place = bisect_right(ends, cuff.t + _SAME_TIME_S) - 1
        recent = place >= 0 and cuff.t - ends[place] <= max(OLDEST_S, every_s or 0)
        estimate = live[place] if recent else None
        doubt = next((event for event in doubts if abs(event.t - cuff.t) <= _SAME_TIME_S), None)
        outcome = _LIVE_OUTCOMES[doubt.kind] if doubt else "used"
        own = revised.get((cuff.t, cuff.sbp, cuff.dbp))
        if revision:
            before, outcome = outcome, _REVISED_OUTCOMES[own.status] if own else "unused"
            doubt = doubt if outcome == before else None
        checks.append(
            CheckedCuff(
                cuff.t,
                cuff.sbp,
                cuff.dbp,
                outcome=outcome,
                detail=doubt.detail if doubt else "",
                estimate=estimate,
                error=_difference(estimate, cuff) if estimate else None,
                within_interval=_holds(estimate, cuff) if estimate else None,
                status=own.status if own else None,
                predicted=Both(*own.predicted) if own and own.predicted else None,
                baseline=Both(*own.baseline) if own and own.baseline else None,
            )
        )
    return checks


def live_agreement(checks: Sequence[CheckedCuff]) -> LiveAgreement | None:
    """None if no cuff reading follows a calibrated estimate. Those set aside do not count."""
    errors, held, inside, last = [], [], 0, None
    for check in (check for check in checks if check.status != "set_aside"):
        if last and check.error and check.estimate and check.estimate.calibrated:
            errors.append(check.error)
            held.append(_difference(last, check))
            inside += bool(check.within_interval)
        if check.outcome != "unused":
            last = check
    if not errors:
        return None
    return LiveAgreement(len(errors), inside, _mean(errors), _mean_size(errors), _mean_size(held))


def _holds(estimate: Reading, cuff: CuffReading) -> bool:
    holds_sbp = estimate.sbp_low <= cuff.sbp <= estimate.sbp_high
    return holds_sbp and estimate.dbp_low <= cuff.dbp <= estimate.dbp_high


def _difference(one: Reading | CheckedCuff, other: CuffReading | CheckedCuff) -> Both:
    return Both(round(one.sbp - other.sbp, 2), round(one.dbp - other.dbp, 2))


def _mean(errors: Sequence[Both]) -> Both:
    return Both(round(fmean(e.sbp for e in errors), 2), round(fmean(e.dbp for e in errors), 2))


def _mean_size(errors: Sequence[Both]) -> Both:
    return _mean([Both(abs(error.sbp), abs(error.dbp)) for error in errors])
