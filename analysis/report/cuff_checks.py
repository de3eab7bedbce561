"""Each cuff reading beside the estimate just before it, which had not yet learnt from it."""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import fmean

from msgspec import Struct

from cuffless.analysis.report.indices import Both
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading, Reading

OLDEST_S = 300.0
"""An older estimate is not compared, unless readings were taken further apart than this."""
_OUTCOMES = {"cuff_unused": "unused", "cuff_questioned": "questioned"}
_SAME_TIME_S = 0.01


class CuffCheck(Struct, frozen=True):
    """`error` is the estimate less the cuff. `outcome` is `used`, `questioned` or `unused`."""

    t: float
    sbp: float
    dbp: float
    outcome: str
    detail: str
    estimate: Reading | None
    error: Both | None
    within_interval: bool | None


class Agreement(Struct, frozen=True):
    """Over the checks of a calibrated estimate. `held_mae` is the error that simply repeating the
    cuff reading before would have had."""

    checks: int
    within_interval: int
    mean_error: Both
    mae: Both
    held_mae: Both


def check_cuffs(
    cuffs: Sequence[CuffReading],
    readings: Sequence[Reading],
    events: Sequence[Event],
    every_s: float | None,
) -> list[CuffCheck]:
    ends = [reading.t_end for reading in readings]
    doubts = [event for event in events if event.kind in _OUTCOMES]
    checks = []
    for cuff in cuffs:
        place = bisect_right(ends, cuff.t + _SAME_TIME_S) - 1
        recent = place >= 0 and cuff.t - ends[place] <= max(OLDEST_S, every_s or 0)
        estimate = readings[place] if recent else None
        doubt = next((event for event in doubts if abs(event.t - cuff.t) <= _SAME_TIME_S), None)
        checks.append(
            CuffCheck(
                cuff.t,
                cuff.sbp,
                cuff.dbp,
                outcome=_OUTCOMES[doubt.kind] if doubt else "used",
                detail=doubt.detail if doubt else "",
                estimate=estimate,
                error=_difference(estimate, cuff) if estimate else None,
                within_interval=_holds(estimate, cuff) if estimate else None,
            )
        )
    return checks


def agreement(checks: Sequence[CuffCheck]) -> Agreement | None:
    errors, held, inside, last = [], [], 0, None
    for check in checks:
        if last and check.error and check.estimate and check.estimate.calibrated:
            errors.append(check.error)
            held.append(_difference(last, check))
            inside += bool(check.within_interval)
        if check.outcome != "unused":
            last = check
    if not errors:
        return None
    return Agreement(len(errors), inside, _mean(errors), _mean_size(errors), _mean_size(held))


def _holds(estimate: Reading, cuff: CuffReading) -> bool:
    holds_sbp = estimate.sbp_low <= cuff.sbp <= estimate.sbp_high
    return holds_sbp and estimate.dbp_low <= cuff.dbp <= estimate.dbp_high


def _difference(one: Reading | CuffCheck, other: CuffReading | CuffCheck) -> Both:
    return Both(round(one.sbp - other.sbp, 2), round(one.dbp - other.dbp, 2))


def _mean(errors: Sequence[Both]) -> Both:
    return Both(round(fmean(e.sbp for e in errors), 2), round(fmean(e.dbp for e in errors), 2))


def _mean_size(errors: Sequence[Both]) -> Both:
    return _mean([Both(abs(error.sbp), abs(error.dbp)) for error in errors])
