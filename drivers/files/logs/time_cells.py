"""One written time, and its distance in seconds from the start of a recording."""

import re
from datetime import date, datetime, timedelta

from cuffless.config.durations import parse_duration
from cuffless.drivers.files import names
from cuffless.drivers.files.tables.dates import DAY_S, WrittenTime, from_epoch, parse_written
from cuffless.messages.errors import UsageError

NUMBER = re.compile(r"[-+]?(\d{1,15}[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_COMPACT_DATE_TIME = re.compile(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?")

When = float | WrittenTime


def parse_when(text: str, title: str = "") -> When | None:
    """Seconds from the start, or a clock time or date; None if `text` is neither.

    A number is in seconds, unless it is a Unix time or its column's `title` gives another unit.
    """
    if not NUMBER.fullmatch(text) or _COMPACT_DATE_TIME.fullmatch(text):
        return parse_written(text) or _duration(text)
    number = float(text.replace(",", "."))
    if moment := from_epoch(number) or from_epoch(number / 1000):
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return WrittenTime((moment - midnight).total_seconds(), (moment.date(),) * 2, moment.tzinfo)
    return number * (names.seconds_in(title) or 1.0)


def next_showing(when: WrittenTime, earliest: float, start: datetime) -> float:
    """The first time, from `earliest` seconds on, at which a clock shows `when`."""
    first = start.date() + timedelta(days=min(max(earliest // DAY_S - 1, -999), 999))
    days = (elapsed_s(when, first + timedelta(days=count), start) for count in range(4))
    return next((t for t in days if t >= earliest), earliest)


def elapsed_s(when: WrittenTime, day: date, start: datetime) -> float:
    """Real seconds from `start`: a night on which the clocks change is longer or shorter.

    A time without a zone is in the zone of `start`. If only `when` has a zone, `start` is taken
    to be in this machine's.
    """
    moment = when.on(day)
    if start.tzinfo is None and moment.tzinfo is None:
        return (moment - start).total_seconds()
    aware = moment.replace(tzinfo=moment.tzinfo or start.tzinfo)
    return round(aware.timestamp() - start.timestamp(), 6)


def _duration(text: str) -> float | None:
    try:
        return parse_duration(text[:40].replace(",", "."))
    except UsageError:
        return None
