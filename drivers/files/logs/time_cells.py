"""The `time` cells of a cuff file or a diary, as seconds from the start of a recording."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from cuffless.config.durations import parse_duration
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.logs.sheet import Sheet, SheetRow
from cuffless.drivers.files.tables.dates import (
    DAY_S,
    SPREADSHEET_EPOCH,
    WrittenTime,
    from_epoch,
    parse_written,
    possible_orders,
)
from cuffless.messages.errors import UsageError

TIME_WORDS = r"t|\w*time\w*|elapsed|seconds|minutes|when|clock|zaman\w*|saat\w*|\w*zeit|heure|hora"
DATE_WORDS = r"date|day|tarih\w*|datum|fecha"
_EARLY_S = 1800
"""A clock time this little before the start belongs to the same day, and not to the next."""
_LONGEST_STEP_S = 20 * 3600

When = float | WrittenTime


def parse_when(text: str, title: str = "") -> When | None:
    """A number is in seconds, unless `title`, the head of its column, gives another unit."""
    if not re.fullmatch(r"[-+]?(\d{1,15}[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        return parse_written(text) or _duration(text)
    number = float(text.replace(",", "."))
    if moment := from_epoch(number) or from_epoch(number / 1000):
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return WrittenTime((moment - midnight).total_seconds(), (moment.date(),) * 2, moment.tzinfo)
    return number * (names.seconds_in(title) or 1.0)


def places_without_header(sheet: Sheet, *roles: str) -> dict[str, int]:
    """The columns are the time (after a date, perhaps), and then `roles`."""
    cells = next((row.cells for row in sheet.rows if row.cells[0][:1].isdigit()), [""])
    first = parse_written(cells[0])
    dated = ["date"] if first and first.seconds is None else []
    return {role: place for place, role in enumerate([*dated, "time", *roles])}


def when_of(sheet: Sheet, row: SheetRow, role: str = "time") -> When | None:
    """The time in a row, joined with the date from another column if there is one."""
    text, day = sheet.cell(row, role), sheet.cell(row, "date").removesuffix(" 00:00:00")
    joined = parse_written(f"{day} {text}") if day else None
    if joined and joined.seconds is not None:
        return joined
    place = sheet.places.get(role, len(sheet.titles))
    when = parse_when(text, sheet.titles[place] if place < len(sheet.titles) else "")
    return None if isinstance(when, WrittenTime) and when.seconds is None else when


def seconds_from_start(
    sheet: Sheet, entries: Sequence[tuple[SheetRow, When]], start: datetime | None
) -> list[float]:
    """Clock times without a date follow on from the row before, across any number of midnights."""
    entries = _with_serial_dates(entries, start)
    written = [(row, when) for row, when in entries if isinstance(when, WrittenTime)]
    if written and start is None:
        raise sheet.fault(
            written[0][0],
            "this is a clock time, but the signal has no start time. "
            "Give seconds from the start instead.",
        )
    clock_times = iter(_clock_times(sheet, written, start) if start and written else ())
    times = [next(clock_times) if isinstance(when, WrittenTime) else when for _, when in entries]
    for (row, _), t in zip(entries, times, strict=True):
        if abs(t) > limits.MAX_DURATION_S:
            raise sheet.fault(
                row, f"this is {abs(t) / DAY_S:,.0f} days from the start. Check the time and date."
            )
    return times


def _with_serial_dates(
    entries: Sequence[tuple[SheetRow, When]], start: datetime | None
) -> Sequence[tuple[SheetRow, When]]:
    """A spreadsheet may save dates as its count of days. Then all fall close to the start's."""
    first = (start.date() - SPREADSHEET_EPOCH.date()).days if start else math.inf
    days = [when for _, when in entries if isinstance(when, float) and -1 < when - first < 15]
    if len(days) < len(entries) or all(day.is_integer() for day in days):
        return entries
    dates = [(SPREADSHEET_EPOCH + timedelta(days=int(day))).date() for day in days]
    return [
        (row, WrittenTime(round(day % 1 * DAY_S, 3), (on, on)))
        for (row, _), day, on in zip(entries, days, dates, strict=True)
    ]


def _duration(text: str) -> float | None:
    try:
        return parse_duration(text[:40].replace(",", "."))
    except UsageError:
        return None


def _clock_times(
    sheet: Sheet, entries: Sequence[tuple[SheetRow, WrittenTime]], start: datetime
) -> list[float]:
    whens = [when for _, when in entries]
    orders = possible_orders(whens)
    if len(orders) != 1:
        row = next(row for row, when in entries if when.dates and when.dates[0] != when.dates[1])
        raise sheet.fault(
            row,
            "the date is ambiguous: it could be day first or month first. "
            "Write dates like 2025-03-04.",
        )
    in_order = all(
        (later.seconds - earlier.seconds) % DAY_S <= _LONGEST_STEP_S
        for earlier, later in pairwise(whens)
        if earlier.seconds is not None and later.seconds is not None
    )
    times: list[float] = []
    for when in whens:
        day = when.dates[orders[0]] if when.dates else None
        earliest = times[-1] if times and in_order else -_EARLY_S
        times.append(elapsed_s(when, day, start) if day else next_showing(when, earliest, start))
    return times


def next_showing(when: WrittenTime, earliest: float, start: datetime) -> float:
    """The first time from `earliest` on that a clock shows `when`."""
    first = start.date() + timedelta(days=min(max(earliest // DAY_S - 1, -999), 999))
    days = (elapsed_s(when, first + timedelta(days=count), start) for count in range(4))
    return next((t for t in days if t >= earliest), earliest)


def elapsed_s(when: WrittenTime, day: date, start: datetime) -> float:
    """Real seconds, so a night on which the clocks change is an hour longer or shorter."""
    moment = when.on(day)
    if start.tzinfo is None:
        return (moment.replace(tzinfo=None) - start).total_seconds()
    aware = moment.replace(tzinfo=moment.tzinfo or start.tzinfo)
    return round(aware.timestamp() - start.timestamp(), 6)
