"""Clock times and dates, in the ways that people and programs write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from msgspec import Struct

DAY_S = 86400
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTHS = (
    "jan|oca", "feb|şub|sub|fév", "mar|mär", "apr|nis|avr", "may|mai", "jun|haz|juin",
    "jul|tem|juil", "aug|ağu|agu|aoû", "sep|eyl", "oct|eki|okt", "nov|kas", "dec|ara|dez|déc",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,3}):(\d\d?)(?::(\d\d?))?(?:[.,:_](\d{1,9}))?"
    r"(?:\s*([ap])\.?m\b\.?)?(?:\s*(z|utc|gmt)?([+-]\d\d:?(?:\d\d)?)?)"
)
_HOUR_ONLY = re.compile(r"(?<![\d:.])(\d\d?)(?:\.(\d\d))?\s*([ap]\.?m\b)")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")

Fields = tuple[int, int, int]


class WrittenTime(Struct, frozen=True):
    """A time as it was written. `dates` holds a day-first and a month-first reading, or nothing.

    A reading that is impossible is None. The two are the same where the form leaves no doubt.
    """

    seconds: float | None
    dates: tuple[date | None, ...] = ()
    zone: tzinfo | None = None

    @property
    def day(self) -> date | None:
        """The date, if it can be read in only one way."""
        readings = set(filter(None, self.dates))
        return readings.pop() if len(readings) == 1 else None

    def on(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone) + timedelta(seconds=self.seconds or 0)


def parse_written(text: str, *, minutes_first: bool = False) -> WrittenTime | None:
    """A clock time, a date or both. `3:25` is an hour and minutes, unless `minutes_first`."""
    text = text[:80].strip(" []'").lower()
    if ":" not in text:
        text = _HOUR_ONLY.sub(lambda found: f"{found[1]}:{found[2] or '00'} {found[3]}", text)
    clock = _CLOCK.search(text)
    rest = f"{text[: clock.start()].removesuffix('t')} {text[clock.end() :]}" if clock else text
    dates = _dates(rest) if rest.strip(" ,") else ()
    if dates is None or not (clock or dates):
        return None
    if not clock:
        return WrittenTime(None, dates)
    seconds = _seconds(clock, minutes_first and not dates)
    return None if seconds is None else WrittenTime(seconds, dates, _zone(clock[6], clock[7]))


def possible_orders(times: Iterable[WrittenTime]) -> list[int]:
    """Which entries of `Written.dates` fit all of these. Two means that it cannot be told."""
    dated = [written.dates for written in times if written.dates]
    if all(dates[0] == dates[1] for dates in dated):
        return [0]
    return [order for order in (0, 1) if all(dates[order] for dates in dated)]


def from_epoch(seconds: float) -> datetime | None:
    """The moment in local time, if the number is a plausible Unix time (2001 to 2096)."""
    return datetime.fromtimestamp(seconds, UTC).astimezone() if 1e9 <= seconds < 4e9 else None


def _seconds(clock: re.Match[str], minutes_first: bool) -> float | None:
    parts = [int(part) for part in clock.group(1, 2, 3) if part]
    if len(parts) == 2:
        parts = [0, *parts] if clock[4] or (minutes_first and not clock[5]) else [*parts, 0]
    elif parts[1] > 59:
        return None
    hours, minutes, seconds = parts
    if seconds > 60 or (clock[5] and hours > 12) or int(clock[2]) > 59:
        return None
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5] == "p")
    return hours * 3600 + minutes * 60 + seconds + float(f"0.{clock[4] or 0}")


def _zone(name: str | None, offset: str | None) -> tzinfo | None:
    if not offset:
        return UTC if name else None
    digits = offset[1:].replace(":", "").ljust(4, "0")
    minutes = min(int(digits[:2]) * 60 + int(digits[2:]), 1439)
    return timezone(timedelta(minutes=-minutes if offset[0] == "-" else minutes))


def _dates(text: str) -> tuple[date | None, ...] | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bat\b", "", _WEEKDAY.sub("", text))
    numbers = re.findall(r"[0-9]+", text)
    names = re.findall(r"[^\W\d_]+", text)
    if len(names) == 1 and len(numbers) == 2:
        month = next((n for n, name in enumerate(_MONTHS, 1) if re.match(name, names[0])), 0)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        readings = [(int(year), month, int(day))] * 2
    elif names or len(numbers) != 3:
        return None
    else:
        readings = _orders(numbers, dotted="." in text)
    dates = tuple(map(_date, readings))
    return dates if any(dates) else None


def _orders(numbers: list[str], *, dotted: bool) -> list[Fields]:
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return [(first, second, third)] * 2
    if dotted:  # No country that writes dots puts the month first.
        return [(third, second, first)] * 2
    return [(third, second, first), (third, first, second)]


def _date(fields: Fields) -> date | None:
    year, month, day = fields
    year += 2000 if year < 70 else 1900 if year < 100 else 0
    try:
        return date(year, month, day) if 1900 <= year < 2200 else None
    except (ValueError, OverflowError):
        return None
