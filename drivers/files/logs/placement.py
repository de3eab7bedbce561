"""Places the times of a log's rows on a recording, as seconds from its start.

Where a log can be read in two ways, the way that puts its rows inside the recording is taken,
and a note says so.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.drivers.clock import local_zone
from cuffless.drivers.files import limits
from cuffless.drivers.files.logs.sheet import line_error
from cuffless.drivers.files.logs.time_cells import When, elapsed_s, next_showing
from cuffless.drivers.files.tables.dates import (
    DAY_S,
    SPREADSHEET_EPOCH,
    WrittenTime,
    parse_written,
    possible_orders,
)
from cuffless.storage.timeline import Timeline

EARLIEST_S = -60.0
"""A time that is written to the minute may seem to be this far before the start."""
_SAME_DAY_S = 1800
"""A clock time this little before the start belongs to the same day, and not to the next."""
_LONGEST_STEP_S = 20 * 3600
"""Clock times that would be further apart than this are taken to be out of order."""
_SHORTEST_STEP_S = 30
"""No cuff measures twice within this time."""
_USUAL_DURATION_S = 14.0 * DAY_S


class RowTime(Struct, frozen=True):
    """The time on one line of a log.

    `day_number` is from a column that counts days. `or_seconds` is set if the cell, `text`,
    could be a number of seconds as well as the clock time `when`: `2131` or `21.31`.
    """

    line: int
    when: When
    day_number: int | None = None
    date_without_year: str = ""
    text: str = ""
    or_seconds: float | None = None


class Placement:
    """The times of one log on one recording. `notes` says what had to be assumed.

    A `timeline` places clock times in a recording of several runs, whose time axis may not be
    the clock's.
    """

    def __init__(
        self,
        path: Path,
        start: datetime | None,
        duration_s: float | None,
        timeline: Timeline | None = None,
    ) -> None:
        self._timeline = timeline
        self._path, self._start, self._duration_s = path, start, duration_s
        self.notes: list[str] = []

    def seconds(self, rows: Sequence[RowTime], *, may_begin_earlier: bool = False) -> list[float]:
        """Seconds from the start, for each row.

        Clock times without a date follow the row before, across any number of midnights. With
        `may_begin_earlier`, the first of them may be up to a day before the start.
        """
        rows = self._clock_or_seconds(self._with_serial_dates(list(map(self._with_year, rows))))
        written = [(row, row.when) for row in rows if isinstance(row.when, WrittenTime)]
        clock_times = iter(self._clock_times(written, may_begin_earlier) if written else ())
        return [
            next(clock_times) if isinstance(row.when, WrittenTime) else row.when for row in rows
        ]

    def _inside(self, times: Sequence[float], usual_s: float = _USUAL_DURATION_S) -> int:
        return sum(EARLIEST_S <= t <= (self._duration_s or usual_s) for t in times)

    def _with_year(self, row: RowTime) -> RowTime:
        """A date without a year is in the year that puts it nearest to the start."""
        if not row.date_without_year or self._start is None or isinstance(row.when, float):
            return row
        first = self._start.date()
        years = (parse_written(f"{row.date_without_year} {first.year + n}") for n in (-1, 0, 1))
        dates = tuple(
            min(filter(None, days), key=lambda day: abs(day - first), default=None)
            for days in zip(*(written.dates for written in years if written), strict=True)
        )
        return replace(row, when=replace(row.when, dates=dates))

    def _with_serial_dates(self, rows: Sequence[RowTime]) -> Sequence[RowTime]:
        """A spreadsheet may save a date and time as a number of days. Some are near the start."""
        days = [row.when for row in rows if isinstance(row.when, float)]
        if self._start is None or len(days) < len(rows) or all(day.is_integer() for day in days):
            return rows
        first = (self._start.date() - SPREADSHEET_EPOCH.date()).days
        is_near = any(-1 < day - first < 15 for day in days)
        if not is_near or any(abs(day - first) > 10_000 for day in days):
            return rows
        dates = [(SPREADSHEET_EPOCH + timedelta(days=int(day))).date() for day in days]
        return [
            RowTime(row.line, WrittenTime(round(day % 1 * DAY_S, 3), (on, on)))
            for row, day, on in zip(rows, days, dates, strict=True)
        ]

    def _clock_or_seconds(self, rows: Sequence[RowTime]) -> Sequence[RowTime]:
        """Decides for the whole column whether `2131` and `21.31` are clock times or seconds."""
        unsure = [row for row in rows if row.or_seconds is not None]
        if not unsure:
            return rows
        if any(isinstance(row.when, float) for row in rows):
            is_clock = False
        else:
            is_clock = any(row.text and row.or_seconds is None for row in rows)
            is_clock = is_clock or self._fits_clock_better(unsure)
            if is_clock or self._inside(self._trial(unsure), DAY_S):
                kind = "a clock time" if is_clock else "seconds from the start"
                remedy = "" if is_clock else " Write a clock time with a colon."
                self.notes.append(f"Read {unsure[0].text} in {self._path.name} as {kind}.{remedy}")
        if is_clock:
            return rows
        return [r if r.or_seconds is None else RowTime(r.line, r.or_seconds) for r in rows]

    def _fits_clock_better(self, rows: Sequence[RowTime]) -> bool:
        seconds = sorted({row.or_seconds or 0.0 for row in rows})
        as_clock, as_seconds = self._inside(self._trial(rows)), self._inside(seconds)
        is_dated = any(isinstance(row.when, WrittenTime) and row.when.dates for row in rows)
        if not all(row.text.isdecimal() for row in rows):
            return bool(is_dated or as_clock or len(seconds) > 1 or seconds[0] % 1)
        too_close = any(later - t < _SHORTEST_STEP_S for t, later in pairwise(seconds))
        if is_dated:
            return bool(as_clock or too_close or not as_seconds)
        return as_clock > 0 and (as_clock > as_seconds or too_close)

    def _trial(self, rows: Sequence[RowTime]) -> list[float]:
        """Where the rows would be as clock times, with their dates read in either order."""
        written = [(row, row.when) for row in rows if isinstance(row.when, WrittenTime)]
        if self._start is None:
            return []
        orders = possible_orders(when for _, when in written)
        options = [_times(written, order, self._start, -_SAME_DAY_S) for order in orders]
        return max(options, key=self._inside, default=[])

    def _clock_times(
        self, rows: Sequence[tuple[RowTime, WrittenTime]], may_begin_earlier: bool
    ) -> list[float]:
        if self._start is None:
            raise line_error(
                self._path,
                rows[0][0].line,
                "this is a clock time, but the signal has no start time. "
                "Give seconds from the start instead.",
            )
        order = self._date_order(rows, self._start)
        start = self._start_with_zone(rows, order, self._start)
        earliest = (-_SAME_DAY_S, -DAY_S)[: 1 + may_begin_earlier]
        options = [_times(rows, order, start, from_s) for from_s in earliest]
        times = max(options, key=lambda times: self._inside(times, DAY_S))
        return [self._on_timeline(t, self._start) for t in times]

    def _on_timeline(self, t: float, start: datetime) -> float:
        """The signal time that is `t` seconds after the start by the clock."""
        if self._timeline is None or not 0 < t < limits.MAX_DURATION_S:
            return t
        exact_start = start.astimezone(UTC) if start.tzinfo else start
        return self._timeline.t_of(exact_start + timedelta(seconds=t))

    def _date_order(self, rows: Sequence[tuple[RowTime, WrittenTime]], start: datetime) -> int:
        orders = possible_orders(when for _, when in rows)
        if len(orders) == 1:
            return orders[0]
        inside = {
            order: [t for t in _times(rows, order, start, -_SAME_DAY_S) if self._is_near(t)]
            for order in orders
        }
        fitting = [order for order in orders if inside[order]]
        row, when = next(pair for pair in rows if len(set(pair[1].dates)) > 1)
        if len(fitting) == 1 or (fitting and inside[0] == inside[1]):
            day = when.dates[fitting[0]]
            self.notes.append(
                f"The dates in {self._path.name} can be read in two ways. "
                f"To fit the recording, line {row.line} was read as {day}."
            )
            return fitting[0]
        raise line_error(
            self._path,
            row.line,
            "the date is ambiguous: it could be day first or month first. "
            "Write dates like 2025-03-04.",
        )

    def _is_near(self, t: float) -> bool:
        return -DAY_S / 2 < t < (self._duration_s or _USUAL_DURATION_S) + DAY_S / 2

    def _start_with_zone(
        self, rows: Sequence[tuple[RowTime, WrittenTime]], order: int, start: datetime
    ) -> datetime:
        """The start, with a zone if the log has one."""
        name = self._path.name
        if start.tzinfo:
            if start.tzinfo == UTC and not all(when.zone for _, when in rows):
                self.notes.append(
                    f"{name} gives no time zone, so it was read in UTC, as the start."
                )
            return start
        if not any(when.zone for _, when in rows):
            return start
        here = start.astimezone()
        chosen, source = here, f"this machine's zone, {local_zone() or here.tzname()}"
        times = _times(rows, order, here, -_SAME_DAY_S)
        zone = _local_zone_of(rows, times)
        if zone and not self._inside(times):
            there = start.replace(tzinfo=zone)
            if self._inside(_times(rows, order, there, -_SAME_DAY_S)):
                chosen, source = there, f"that of {name}, {zone}, as no row fits in {source}"
        self.notes.append(
            f"{name} has a time zone, and the recording's start has none. The start was taken "
            f"to be in {source}: {chosen:%H:%M %z}. If that is wrong, pass --zone."
        )
        return chosen


def _local_zone_of(
    rows: Sequence[tuple[RowTime, WrittenTime]], times: Sequence[float]
) -> tzinfo | None:
    """The zone of the row nearest to the start. UTC says nothing of where a person was."""
    zone = rows[min(range(len(rows)), key=lambda place: abs(times[place]))][1].zone
    return None if zone == UTC else zone


def _times(
    rows: Sequence[tuple[RowTime, WrittenTime]], order: int, start: datetime, from_s: float
) -> list[float]:
    in_order = all(
        ((later.seconds or 0) - (earlier.seconds or 0)) % DAY_S <= _LONGEST_STEP_S
        for (_, earlier), (_, later) in pairwise(rows)
    )
    first_day = _first_day_number([row for row, _ in rows], start)
    times: list[float] = []
    for row, when in rows:
        if day := when.dates[order] if when.dates else None:
            times.append(elapsed_s(when, day, start))
            continue
        earliest = times[-1] if times and in_order else from_s
        if row.day_number is not None and row.day_number > first_day:
            day = start.date() + timedelta(days=row.day_number - first_day)
            earliest = max(earliest, elapsed_s(replace(when, seconds=0), day, start))
        times.append(next_showing(when, earliest, start))
    return times


def _first_day_number(rows: Sequence[RowTime], start: datetime) -> int:
    """The number that a column of days gives to the first day: 0, 1, or its day of the month."""
    lowest = min((row.day_number for row in rows if row.day_number is not None), default=1)
    return start.day if lowest >= start.day else min(lowest, 1)
