"""Whether a recording is valid, and the categories that its intervals allow."""

from typing import Literal

from msgspec import Struct

from cuffless.analysis.report.clock import HOUR_S, TimeLabels
from cuffless.analysis.report.indices import Both, Indices, Period, reaches
from cuffless.analysis.report.series import PRESSURES, Interval, ReadingSeries
from cuffless.analysis.report.sleep import Sleep
from cuffless.config.durations import format_duration

SHORTEST_S = 20 * HOUR_S
LEAST_GOOD_PERCENT = 70
FEWEST_AWAKE, FEWEST_ASLEEP = 20, 7
NON_DIPPER_TO_PERCENT, DIPPER_TO_PERCENT = 10, 20
WAKEFUL_BPM = 3.0
"""A heart this much faster in the assumed night than by day was not asleep then."""
UNDATED = "it has no start date"
WAKEFUL = "the heart ran faster in the assumed night than by day"

Level = Literal["raised", "normal"]


class Validity(Struct, frozen=True):
    """Counts are of calibrated readings at the spacing. `reasons` say why it is not `valid`."""

    valid: bool
    reasons: tuple[str, ...]
    expected: int
    good: int
    good_percent: float
    awake: int
    asleep: int


def validate(indices: Indices, series: ReadingSeries, sleep: Sleep, clock: TimeLabels) -> Validity:
    """Time that was lost between runs counts as missing readings."""
    span = indices.t_start, indices.t_end
    lost_s, (tried, found) = clock.lost_s(span), series.attempts(span)
    expected, good = max(tried + round(lost_s / series.spacing_s), 1), found * series.calibrated
    awake, asleep = (
        series.count(spans) * series.calibrated for spans in (sleep.awake(span), sleep.asleep(span))
    )
    percent, length_s = 100 * good / expected, span[1] - span[0] + lost_s
    reasons = []
    if indices.overall is None:
        reasons.append("it has no readings")
    elif not series.calibrated:
        reasons.append("it is uncalibrated")
    if clock.timeline and not clock.is_known:
        reasons.append("the clock of a run is unknown")
    elif length_s < SHORTEST_S:
        length, least = format_duration(length_s), format_duration(SHORTEST_S)
        reasons.append(f"it is too short ({length}, where {least} are needed)")
    elif good:
        reasons += _shortfalls(percent, awake, asleep, sleep)
    if clock.timeline is None:
        reasons.append(UNDATED)
    if sleep.origin == "assumed" and _is_wakeful(indices.awake, indices.asleep):
        reasons.append(WAKEFUL)
    return Validity(not reasons, tuple(reasons), expected, good, round(percent, 1), awake, asleep)


def level(interval: Interval, threshold: Both) -> Level | None:
    """Raised if either pressure's whole interval reaches its threshold; normal if neither's does.

    None if it cannot be told.
    """
    if reaches(interval.sbp_low, threshold.sbp) or reaches(interval.dbp_low, threshold.dbp):
        return "raised"
    return None if crossing(interval, threshold) else "normal"


def crossing(interval: Interval, threshold: Both) -> list[str]:
    """The pressures, of `sbp` and `dbp`, whose interval lies on both sides of the threshold."""
    return [
        name
        for name in PRESSURES
        if len({reaches(end, getattr(threshold, name)) for end in interval.ends(name)}) > 1
    ]


def pressure_category(levels: dict[str, Level | None]) -> str | None:
    """A category says something of both the day and the night, so it needs both levels."""
    match levels["awake"], levels["asleep"], levels["overall"]:
        case "raised", "raised", _:
            return "day and night hypertension"
        case "raised", "normal", _:
            return "daytime hypertension"
        case "normal", "raised", _:
            return "nocturnal hypertension"
        case "normal", "normal", "raised":
            return "24 h hypertension"
        case "normal", "normal", "normal":
            return "normal"
    return None


def dip_class(interval: Interval) -> str | None:
    """The class that holds the whole interval of the systolic dip, if one does."""
    low, high = map(dip_category, interval.ends("sbp"))
    return low if low == high else None


def dip_category(sbp_dip_percent: float) -> str:
    """The class of a dip, to one decimal as it is shown. Exactly 10% is a non-dipper."""
    shown = round(sbp_dip_percent, 1)
    if shown < 0:
        return "riser"
    if shown <= NON_DIPPER_TO_PERCENT:
        return "non-dipper"
    return "dipper" if shown <= DIPPER_TO_PERCENT else "extreme dipper"


def _shortfalls(percent: float, awake: int, asleep: int, sleep: Sleep) -> list[str]:
    found = []
    if percent < LEAST_GOOD_PERCENT:
        found.append(
            f"only {int(percent)}% of its readings are good ({LEAST_GOOD_PERCENT}% needed)"
        )
    if sleep.origin != "unknown":
        counts = (("awake", awake, FEWEST_AWAKE), ("asleep", asleep, FEWEST_ASLEEP))
        found += [
            f"it has too few readings {name} ({count} of the {fewest} needed)"
            for name, count, fewest in counts
            if count < fewest
        ]
    return found


def _is_wakeful(awake: Period | None, asleep: Period | None) -> bool:
    if not (awake and asleep) or min(awake.spaced_readings, asleep.spaced_readings) < FEWEST_ASLEEP:
        return False
    return asleep.hr > awake.hr + WAKEFUL_BPM
