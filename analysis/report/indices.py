"""The indices of an ambulatory recording, for the whole of it or for one day."""

from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from cuffless.analysis.report.clock import HOUR_S, Span
from cuffless.analysis.report.course import Course, Means, within
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Table

SHORTEST_NIGHT_S = 3 * HOUR_S
"""Waking from a shorter sleep is no morning."""
MORNING_S = 2 * HOUR_S
FEWEST_FOR_SPREAD = 3


class Both(Struct, frozen=True):
    """A figure for the systolic pressure, and the same for the diastolic."""

    sbp: float
    dbp: float


THRESHOLDS = {"overall": Both(130, 80), "awake": Both(135, 85), "asleep": Both(120, 70)}


class Period(Means, frozen=True):
    """The load and the measures of spread are of the `spaced_readings` alone."""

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
    """One that the readings cannot support is None; so are those that need a calibration."""

    t_start: float
    t_end: float
    overall: Period | None
    awake: Period | None
    asleep: Period | None
    dip_percent: Both | None
    weighted_sd: Both | None
    morning_surge: Both | None

    @property
    def periods(self) -> dict[str, Period | None]:
        return {"overall": self.overall, "awake": self.awake, "asleep": self.asleep}


def reaches(mmhg: float, threshold: float) -> bool:
    """Pressures count in whole mmHg, as they are shown."""
    return round(mmhg) >= threshold


def is_raised(means: Means | Both, threshold: Both) -> bool:
    return reaches(means.sbp, threshold.sbp) or reaches(means.dbp, threshold.dbp)


def compute(course: Course, sleep: Sleep, span: Span) -> Indices:
    waking, sleeping = sleep.awake(span), sleep.asleep(span)
    awake = _period(course, sleep, waking, "awake")
    asleep = _period(course, sleep, sleeping, "asleep")
    return Indices(
        *span,
        overall=_period(course, sleep, sorted(waking + sleeping) or [span], "overall"),
        awake=awake,
        asleep=asleep,
        dip_percent=_dip(awake, asleep) if course.calibrated else None,
        weighted_sd=_weighted_sd(awake, asleep),
        morning_surge=_mean_surge(course, sleep, span) if course.calibrated else None,
    )


def threshold_at(sleep: Sleep, t: float) -> Both:
    if sleep.origin == "unknown":
        return THRESHOLDS["overall"]
    return THRESHOLDS["asleep" if sleep.covers(t) else "awake"]


def _both(figure: Callable[[str], float]) -> Both:
    return Both(round(float(figure("sbp")), 2), round(float(figure("dbp")), 2))


def _period(course: Course, sleep: Sleep, spans: Sequence[Span], name: str) -> Period | None:
    if (means := course.means(spans)) is None:
        return None
    rows, spaced = within(course.rows, spans), within(course.spaced, spans)
    enough = len(spaced) >= FEWEST_FOR_SPREAD
    return Period(
        **asdict(means),
        duration_s=sum(end - start for start, end in spans),
        threshold=THRESHOLDS[name],
        lowest=_both(lambda key: rows[key].min()),
        highest=_both(lambda key: rows[key].max()),
        spaced_readings=len(spaced),
        load_percent=_load(spaced, sleep) if enough and course.calibrated else None,
        sd=_both(lambda key: spaced[key].std(ddof=1)) if enough else None,
        cv_percent=_both(lambda key: 100 * _cv(spaced[key])) if enough else None,
        arv=_arv(course, spaced),
    )


def _cv(values: Table) -> float:
    return float(values.std(ddof=1) / values.mean())


def _load(spaced: Table, sleep: Sleep) -> Both:
    """Each reading is held to the threshold of its own period."""
    limits = [asdict(threshold_at(sleep, t)) for t in spaced["t"].tolist()]
    return _both(
        lambda key: 100 * fmean(map(reaches, spaced[key].tolist(), (own[key] for own in limits)))
    )


def _arv(course: Course, spaced: Table) -> Both | None:
    """No step is taken across a missing reading."""
    adjacent = np.diff(course.slots(spaced)) == 1
    if adjacent.sum() < FEWEST_FOR_SPREAD - 1:
        return None
    return _both(lambda key: np.abs(np.diff(spaced[key]))[adjacent].mean())


def _dip(awake: Period | None, asleep: Period | None) -> Both | None:
    if awake is None or asleep is None:
        return None
    return _both(lambda key: 100 * (1 - getattr(asleep, key) / getattr(awake, key)))


def _weighted_sd(awake: Period | None, asleep: Period | None) -> Both | None:
    """By the hours of each, which leaves the dip out of the spread."""
    if not (awake and awake.sd and asleep and asleep.sd):
        return None
    sds, lengths_s = (awake.sd, asleep.sd), (awake.duration_s, asleep.duration_s)
    return _both(lambda key: fmean([getattr(sd, key) for sd in sds], lengths_s))


def _mean_surge(course: Course, sleep: Sleep, span: Span) -> Both | None:
    """Over the mornings that begin within the span."""
    nights = (night for night in sleep.spans if span[0] < night[1] <= span[1])
    surges = [surge for night in nights if (surge := _surge(course, night))]
    return _both(lambda key: fmean(getattr(surge, key) for surge in surges)) if surges else None


def _surge(course: Course, night: Span) -> Both | None:
    """The lowest hour is the one of lowest SBP, among those with readings throughout."""
    start, end = night
    morning = (end, end + MORNING_S)
    if end - start < SHORTEST_NIGHT_S or min(course.covered(morning), course.covered(night)) <= 0.5:
        return None
    starts = np.arange(start, end - HOUR_S + 1, course.spacing_s).tolist()
    whole = (hour for t in starts if course.covered(hour := (t, t + HOUR_S)) == 1)
    hours = [means for hour in whole if (means := course.means([hour]))]
    if not hours:
        return None
    risen, lowest = course.means([morning]), min(hours, key=lambda means: means.sbp)
    return _both(lambda key: getattr(risen, key) - getattr(lowest, key))
