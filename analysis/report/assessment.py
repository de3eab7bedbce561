"""Judges a recording, or one day of it, by its estimates or by its cuff readings alone."""

from collections.abc import Sequence
from typing import Literal

from msgspec.structs import asdict, replace

from cuffless.analysis.report import verdict
from cuffless.analysis.report.clock import Span, TimeLabels
from cuffless.analysis.report.cuff_checks import CheckedCuff
from cuffless.analysis.report.cuff_series import CuffSeries
from cuffless.analysis.report.indices import Indices, Period, compute
from cuffless.analysis.report.series import PRESSURES, ReadingSeries, within
from cuffless.analysis.report.sleep import Sleep

Basis = Literal["revised", "live", "cuff"]
UNCOVERED_S = 1800.0
"""A cuff reading with no estimate within this time covers time that the estimates do not."""


class Assessed(Indices, frozen=True):
    """The indices and their verdicts. A verdict is None if it cannot be told, or if not valid.

    `basis` names the readings behind the indices. If that is `cuff`, `estimates` holds the indices
    of our own readings. `levels` has `raised`, `normal` or None for each period. `no_cuff` names
    the periods, of `awake` and `asleep`, in which no cuff reading was used.
    """

    validity: verdict.Validity
    category: str | None
    dip_category: str | None
    levels: dict[str, verdict.Level | None]
    no_cuff: list[str]
    basis: Basis
    estimates: Indices | None = None


def assess(
    series: ReadingSeries,
    basis: Basis,
    cuffs: Sequence[CheckedCuff],
    sleep: Sleep,
    clock: TimeLabels,
    span: Span,
) -> Assessed:
    """Uses the cuff readings alone if they are valid by themselves, and tell more in any way."""
    used = [cuff.t for cuff in cuffs if cuff.is_used and span[0] <= cuff.t <= span[1]]
    ours = _judged(series, basis, used, sleep, clock, span)
    if len(cuffs) < verdict.FEWEST_AWAKE + verdict.FEWEST_ASLEEP:
        return ours
    table = CuffSeries(cuffs, sleep, span)
    alone = _judged(table, "cuff", table.rows["t"].tolist(), sleep, clock, span)
    heart_contradicts_sleep = verdict.WAKEFUL in ours.validity.reasons
    if not alone.validity.valid or heart_contradicts_sleep:
        return ours
    near = ((t - UNCOVERED_S, t + UNCOVERED_S) for t in table.rows["t"].tolist())
    covers_more = not all(len(within(series.rows, [each])) for each in near)
    if not (covers_more or _is_surer(alone, ours)):
        return ours
    periods = {name: _with_pulse(own, ours.periods[name]) for name, own in alone.periods.items()}
    estimates = Indices(*(getattr(ours, name) for name in Indices.__struct_fields__))
    return replace(alone, **periods, estimates=estimates if ours.overall else None)


def _judged(
    series: ReadingSeries,
    basis: Basis,
    cuff_times: Sequence[float],
    sleep: Sleep,
    clock: TimeLabels,
    span: Span,
) -> Assessed:
    """Nothing is said of sleep without a cuff reading in both sleep and waking."""
    indices = compute(series, sleep, span)
    if clock.timeline and not clock.is_known:
        indices = replace(indices, dip_percent=None, dip_interval=None, morning_surge=None)
    validity = verdict.validate(indices, series, sleep, clock)
    seen = {"asleep" if sleep.covers(t) else "awake" for t in cuff_times}
    no_cuff = [name for name in ("awake", "asleep") if indices.periods[name] and name not in seen]
    levels = {
        name: verdict.level(period, period.threshold) if period and validity.valid else None
        for name, period in indices.periods.items()
    }
    if no_cuff:
        levels["asleep"] = None
    dip = indices.dip_interval if validity.valid and not no_cuff else None
    return Assessed(
        **asdict(indices),
        validity=validity,
        category=verdict.pressure_category(levels),
        dip_category=verdict.dip_class(dip) if dip else None,
        levels=levels,
        no_cuff=no_cuff,
        basis=basis,
    )


def _is_surer(one: Assessed, other: Assessed) -> bool:
    """Whether `one` has a verdict that `other` lacks, or any narrower interval."""
    if not other.validity.valid:
        return True
    verdicts = ([each.dip_category, *each.levels.values()] for each in (one, other))
    if any(own and not theirs for own, theirs in zip(*verdicts, strict=True)):
        return True
    return any(own < theirs for own, theirs in zip(_widths(one), _widths(other), strict=True))


def _widths(valid: Indices) -> list[float]:
    intervals = filter(None, [*valid.periods.values(), valid.dip_interval])
    return [high - low for each in intervals for low, high in map(each.ends, PRESSURES)]


def _with_pulse(by_cuff: Period | None, ours: Period | None) -> Period | None:
    """A period of the cuff readings, with what only the estimates have."""
    if not (by_cuff and ours):
        return by_cuff
    return replace(by_cuff, hr=ours.hr, sbp_margin=ours.sbp_margin, dbp_margin=ours.dbp_margin)
