"""Clock times and dates, in the ways that people and programs write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from msgspec import Struct

from cuffless.config.zones import ZONE_NAME, find_zone
from cuffless.drivers.files import names
from cuffless.drivers.files.tables.month_names import is_weekday, months_named

DAY_S = 86400
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,3}):(\d\d?)(?::(\d\d?))?(?:[.,:_](\d{1,9}))?"
    r"(?:\s*([ap])\.? ?m\b\.?)?(?:\s*((?:z|utc|gmt)? ?[+-]\d\d?(?::?\d\d)?(?![\d./-])|z\b))?"
)
_HOUR_ONLY = re.compile(r"(?<![\d:.])(\d\d?)(?:\.(\d\d))?\s*([ap]\.? ?m\b)")
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d)?)?(?![\d:])")
_CLOCK_AFTER_DATE = re.compile(
    r"^(\D*\d+\D+\d+\D+\d+\D*?[ t]|\D*\d+\W*[^\W\d]{3,}\D+\d{4}\D*? "
    r"|[^\W\d]{3,}\W+\d+\D+\d{4}\D*? )"
    r"(\d\d?)(?:\.| ?h ?)?(\d\d)(?:\.?(\d\d))?(?![\d.])"
)
"""A whole date, then a time without a colon: `21.31`, `21h31` or `0932`."""
_REMARK_ON_OFFSET = re.compile(r"(?<=[+-]\d{4}) \(.*")
"""As JavaScript writes it: `GMT+0100 (Central European Standard Time)`."""
_OTHER_HALF_DAYS = {"a": r"öö|π\.?μ\.?|午前|上午|오전", "p": r"ös|μ\.?μ\.?|午後|下午|오후"}
_FILLERS = re.compile(
    r"st|nd|rd|th|er|at|of|a|as|am|um|om|uhr|uur|kl|klo|h|hs|hrs|alle|ore|las?|del?|d|o|r|g|m"
    r"|godz|saat|г|р|в|ч|года|στις|[年月日]|년|월|일"  # noqa: RUF001
)
"""Words that stand between the parts of a date, such as `14 de marzo de 2025, a las 09:31`."""

Fields = tuple[int, int, int]


class WrittenTime(Struct, frozen=True):
    """A time as it was written. `seconds` count from midnight.

    `dates` is empty, or holds two interpretations: day first and month first, or the two meanings
    of a month's name. An impossible one is None. They are equal if the date is unambiguous.
    """

    seconds: float | None
    dates: tuple[date | None, ...] = ()
    zone: tzinfo | None = None

    @property
    def day(self) -> date | None:
        """The date, if it can be read in only one way."""
        possible = set(filter(None, self.dates))
        return possible.pop() if len(possible) == 1 else None

    def on(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone) + timedelta(seconds=self.seconds or 0)


def parse_written(text: str, *, minutes_first: bool = False) -> WrittenTime | None:
    """A clock time, a date or both. `3:25` is an hour and minutes, unless `minutes_first`."""
    text, zone = _without_zone_name(_REMARK_ON_OFFSET.sub("", text[:80]).strip(" []'"))
    text = _with_colons(text.lower())
    clock = _CLOCK.search(text)
    rest = text
    if clock:
        before = re.sub(r"(?<=\d)t$", "", text[: clock.start()])
        rest = f"{before} {text[clock.end() :]}"
    dates = _dates(rest)
    if dates is None or not (clock or dates):
        return None
    if not clock:
        return WrittenTime(None, dates, zone)
    seconds = _seconds(clock, minutes_first and not dates)
    if clock[6]:
        zone = find_zone(clock[6])
    return None if seconds is None or (clock[6] and not zone) else WrittenTime(seconds, dates, zone)


def possible_orders(times: Iterable[WrittenTime]) -> list[int]:
    """The indices of `WrittenTime.dates` that fit all these times. Two means ambiguous."""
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


def _without_zone_name(text: str) -> tuple[str, tzinfo | None]:
    """Takes out a zone that is given by its name, such as `CET` or `Europe/Berlin`."""
    for found in re.finditer(rf"{ZONE_NAME.pattern}|(?<![A-Za-z])[A-Za-z]{{3,4}}(?![\w+-])", text):
        if zone := find_zone(found[0]):
            return text[: found.start()] + text[found.end() :], zone
    return text, None


def _with_colons(text: str) -> str:
    """Rewrites the other forms of a clock time as `9:31 pm`."""
    if not text.isascii():
        for half, words in _OTHER_HALF_DAYS.items():
            clock = r"\d\d?[:.]\d\d(?::\d\d)?"
            text = re.sub(
                rf"(?:{words}) ?({clock})|({clock}) ?(?:{words})", rf" \1\2 {half}m", text
            )
    text = _COMPACT.sub(
        lambda found: "-".join(found.groups()[:3]) + " " + _joined(found.groups()[3:]), text
    )
    if ":" not in re.sub(r"[+-]\d\d:\d\d$", "", text):
        text = _CLOCK_AFTER_DATE.sub(lambda found: found[1] + _joined(found.groups()[1:]), text)
    if ":" not in text:
        text = _HOUR_ONLY.sub(lambda found: f"{found[1]}:{found[2] or '00'} {found[3]}", text)
    return text


def _joined(parts: Iterable[str | None]) -> str:
    return ":".join(filter(None, parts))


def _dates(text: str) -> tuple[date | None, ...] | None:
    """Empty if `text` says nothing, and None if it is not a date."""
    numbers = re.findall(r"[0-9]+", text)
    words = [
        word
        for word in re.findall(r"[^\W\d_]+", text)
        if not _FILLERS.fullmatch(names.words(word)) and not _FILLERS.fullmatch(word)
    ]
    if not numbers:
        return None if words or re.search(r"[^\w\s,.()\[\]]", text) else ()
    if len(numbers) == 2 and (months := _months(words)):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        possible = [(int(year), month, int(day)) for month in (months[0], months[-1])]
    elif len(numbers) == 3 and all(map(_is_day_name, words)):
        possible = _orders(numbers, dotted=bool(re.search(r"\d\. ?\d", text)))
    else:
        return None
    dates = tuple(map(_date, possible))
    return dates if any(dates) else None


def _months(words: list[str]) -> tuple[int, ...]:
    """The month among words that may also name the weekday, as in `mar. 14 janv. 2025`."""
    for word in reversed(words):
        others = list(words)
        others.remove(word)
        if (months := months_named(word)) and all(map(_is_day_name, others)):
            return months
    return ()


def _is_day_name(word: str) -> bool:
    return word == "feira" or is_weekday(word)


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
