"""The indices of an ambulatory recording, for the whole of it or for one day."""

from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from cuffless.analysis.report.clock import HOUR_S, Span
from cuffless.analysis.report.series import Interval, Means, ReadingSeries, within
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Table

SHORTEST_NIGHT_S = 3 * HOUR_S
"""A shorter sleep has no morning surge."""
MORNING_S = 2 * HOUR_S
FEWEST_FOR_SPREAD = 3


class Both(Struct, frozen=True):
    """A figure for the systolic pressure, and the same for the diastolic."""

    sbp: float
    dbp: float


THRESHOLDS = {"overall": Both(130, 80), "awake": Both(135, 85), "asleep": Both(120, 70)}


class Period(Means, frozen=True):
    """The figures of one period. Load and spread are of the `spaced_readings` alone."""

    duration_s: float
    threshold: Both
    lowest: Both
    highest: Both
    spaced_readings: int
    load_percent: Both | None
    sd: Both | None
    cv_percent: Both | None
    arv: Both | None


class Indices(Struct, frozen=True):
    """The indices of a span. One is None if it lacks readings, or needs a calibration."""

    t_start: float
    t_end: float
    overall: Period | None
    awake: Period | None
    asleep: Period | None
    dip_percent: Both | None
    dip_interval: Interval | None
    weighted_sd: Both | None
    morning_surge: Both | None

    @property
    def periods(self) -> dict[str, Period | None]:
        return {"overall": self.overall, "awake": self.awake, "asleep": self.asleep}


def reaches(mmhg: float, threshold: float) -> bool:
    """Whether a pressure, rounded as it is shown, is at or above a threshold."""
    return round(mmhg) >= threshold


def compute(series: ReadingSeries, sleep: Sleep, span: Span) -> Indices:
    waking, sleeping = sleep.awake(span), sleep.asleep(span)
    awake = _period(series, sleep, waking, "awake")
    asleep = _period(series, sleep, sleeping, "asleep")
    return Indices(
        *span,
        overall=_period(series, sleep, sorted(waking + sleeping) or [span], "overall"),
        awake=awake,
        asleep=asleep,
        dip_percent=_dip(awake, asleep) if series.calibrated else None,
        dip_interval=series.dip_interval(waking, sleeping) if series.calibrated else None,
        weighted_sd=_weighted_sd(awake, asleep),
        morning_surge=_mean_surge(series, sleep, span) if series.calibrated else None,
    )


def threshold_at(sleep: Sleep, t: float) -> Both:
    if sleep.origin == "unknown":
        return THRESHOLDS["overall"]
    return THRESHOLDS["asleep" if sleep.covers(t) else "awake"]


def _both(figure: Callable[[str], float]) -> Both:
    return Both(round(float(figure("sbp")), 2), round(float(figure("dbp")), 2))


def _period(series: ReadingSeries, sleep: Sleep, spans: Sequence[Span], name: str) -> Period | None:
    if (means := series.means(spans)) is None:
        return None
    rows, spaced = within(series.rows, spans), within(series.spaced, spans)
    enough = len(spaced) >= FEWEST_FOR_SPREAD
    return Period(
        **asdict(means),
        duration_s=sum(end - start for start, end in spans),
        threshold=THRESHOLDS[name],
        lowest=_both(lambda key: rows[key].min()),
        highest=_both(lambda key: rows[key].max()),
        spaced_readings=len(spaced),
        load_percent=_load(spaced, sleep) if enough and series.calibrated else None,
        sd=_both(lambda key: spaced[key].std(ddof=1)) if enough else None,
        cv_percent=_both(lambda key: 100 * _cv(spaced[key])) if enough else None,
        arv=_arv(series, spaced),
    )


def _cv(values: Table) -> float:
    return float(values.std(ddof=1) / values.mean())


def _load(spaced: Table, sleep: Sleep) -> Both:
    """The percentage of readings at or above the threshold of their own period."""
    limits = [asdict(threshold_at(sleep, t)) for t in spaced["t"].tolist()]
    return _both(
        lambda key: 100 * fmean(map(reaches, spaced[key].tolist(), (own[key] for own in limits)))
    )


def _arv(series: ReadingSeries, spaced: Table) -> Both | None:
    """The mean absolute step between readings, but never across a missing one."""
    adjacent = np.diff(series.slots(spaced)) == 1
    if adjacent.sum() < FEWEST_FOR_SPREAD - 1:
        return None
    return _both(lambda key: np.abs(np.diff(spaced[key]))[adjacent].mean())


def _dip(awake: Period | None, asleep: Period | None) -> Both | None:
    if awake is None or asleep is None:
        return None
    return _both(lambda key: 100 * (1 - getattr(asleep, key) / getattr(awake, key)))


def _weighted_sd(awake: Period | None, asleep: Period | None) -> Both | None:
    """The SDs awake and asleep, weighted by their hours, so that the dip is left out."""
    if not (awake and awake.sd and asleep and asleep.sd):
        return None
    sds, lengths_s = (awake.sd, asleep.sd), (awake.duration_s, asleep.duration_s)
    return _both(lambda key: fmean([getattr(sd, key) for sd in sds], lengths_s))


def _mean_surge(series: ReadingSeries, sleep: Sleep, span: Span) -> Both | None:
    """The mean surge of the mornings that begin within the span."""
    nights = (night for night in sleep.spans if span[0] < night[1] <= span[1])
    surges = [surge for night in nights if (surge := _surge(series, night))]
    return _both(lambda key: fmean(getattr(surge, key) for surge in surges)) if surges else None


def _surge(series: ReadingSeries, night: Span) -> Both | None:
    """The morning's mean, less that of the hour of lowest SBP that has readings throughout."""
    start, end = night
    morning = (end, end + MORNING_S)
    if end - start < SHORTEST_NIGHT_S or min(series.covered(morning), series.covered(night)) <= 0.5:
        return None
    starts = np.arange(start, end - HOUR_S + 1, series.spacing_s).tolist()
    whole = (hour for t in starts if series.covered(hour := (t, t + HOUR_S)) == 1)
    hours = [means for hour in whole if (means := series.means([hour]))]
    if not hours:
        return None
    risen, lowest = series.means([morning]), min(hours, key=lambda means: means.sbp)
    return _both(lambda key: getattr(risen, key) - getattr(lowest, key))
