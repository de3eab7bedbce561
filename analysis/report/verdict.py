"""Whether a recording is valid, and the categories that only a valid one gets."""

from math import ceil

import numpy as np
from msgspec import Struct

from cuffless.analysis.report.clock import HOUR_S
from cuffless.analysis.report.course import Course, within
from cuffless.analysis.report.indices import Indices, Period, is_raised
from cuffless.analysis.report.sleep import Sleep
from cuffless.config.durations import format_duration

SHORTEST_S = 20 * HOUR_S
LEAST_GOOD_PERCENT = 70
FEWEST_AWAKE, FEWEST_ASLEEP = 20, 7
NON_DIPPER_TO_PERCENT, DIPPER_TO_PERCENT = 10, 20
WAKEFUL_BPM = 3.0
"""A heart this much faster in the assumed night than by day was not asleep then."""
_LEAST_SLOT_S = 60.0


class Validity(Struct, frozen=True):
    """Counts are of calibrated readings at the spacing. `reasons` say why it is not `valid`."""

    valid: bool
    reasons: tuple[str, ...]
    expected: int
    good: int
    good_percent: float
    awake: int
    asleep: int


def validate(indices: Indices, course: Course, sleep: Sleep, *, dated: bool) -> Validity:
    start, end = span = indices.t_start, indices.t_end
    slots = course.slots(within(course.spaced, [span]))
    due = np.arange(ceil(start / course.spacing_s), ceil((end - _LEAST_SLOT_S) / course.spacing_s))
    expected, good = max(len(np.union1d(due, slots)), 1), len(slots) * course.calibrated
    awake, asleep = (
        period.spaced_readings if period and course.calibrated else 0
        for period in (indices.awake, indices.asleep)
    )
    percent = 100 * good / expected
    reasons = []
    if indices.overall is None:
        reasons.append("it has no readings")
    elif not course.calibrated:
        reasons.append("it is uncalibrated")
    if end - start < SHORTEST_S:
        length, least = format_duration(end - start), format_duration(SHORTEST_S)
        reasons.append(f"it is too short ({length}, where {least} are needed)")
    elif good:
        reasons += _shortfalls(percent, awake, asleep, sleep)
    if not dated:
        reasons.append("it has no start date")
    if sleep.origin == "assumed" and _is_wakeful(indices.awake, indices.asleep):
        reasons.append("the heart ran faster in the assumed night than by day")
    return Validity(not reasons, tuple(reasons), expected, good, round(percent, 1), awake, asleep)


def pressure_category(indices: Indices) -> str:
    overall, awake, asleep = (
        period is not None and is_raised(period, period.threshold)
        for period in indices.periods.values()
    )
    if awake and asleep:
        return "day and night hypertension"
    if awake or asleep:
        return "daytime hypertension" if awake else "nocturnal hypertension"
    return "24 h hypertension" if overall else "normal"


def dip_category(sbp_dip_percent: float) -> str:
    """By the dip to one decimal, as it is shown. Exactly 10% is not yet a dip."""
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
