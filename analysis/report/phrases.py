"""How a report writes its numbers."""

from collections.abc import Sequence
from math import isnan
from typing import Protocol

from cuffless.analysis.report.series import Interval

NOTHING = "–"


class HasPressures(Protocol):
    @property
    def sbp(self) -> float: ...

    @property
    def dbp(self) -> float: ...


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    """A number with a true minus sign, and no sign on a zero."""
    if value is None or isnan(value):
        return NOTHING
    sign = "+" if signed and round(value, digits) else ""
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def both(value: HasPressures | None, digits: int = 0, *, signed: bool = False) -> str:
    """Systolic over diastolic."""
    if value is None:
        return NOTHING
    return "/".join(number(each, digits, signed=signed) for each in (value.sbp, value.dbp))


def interval_text(interval: Interval) -> str:
    """`90% interval: 128–141/78–86`."""
    sbp, dbp = ("–".join(map(number, interval.ends(name))) for name in ("sbp", "dbp"))
    return f"90% interval: {sbp}/{dbp}"


def margins_text(interval: Interval | None, digits: int = 0) -> str:
    """Half the width of an interval: `±6/4`."""
    if interval is None:
        return NOTHING
    halves = ((high - low) / 2 for low, high in map(interval.ends, ("sbp", "dbp")))
    return "±" + "/".join(number(half, digits) for half in halves)


def share(part: float, whole: float) -> str:
    """A percentage that is never rounded to 0 or 100."""
    percent = 100 * part / whole if whole else 0
    if 0 < percent < 0.1:
        return "<0.1%"
    return ">99.9%" if 99.9 < percent < 100 else f"{percent:.1f}%".replace(".0%", "%")


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
