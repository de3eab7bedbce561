"""A column of clock times or date-times, turned into seconds a block at a time."""

import re
from collections.abc import Sequence
from datetime import datetime, time

import numpy as np

from cuffless.drivers.files.tables.dates import DAY_S, WrittenTime, parse_written, possible_orders
from cuffless.messages.arrays import Floats, Values

_WIDTH = 48
_ZERO, _COLON = b"0:"


class ClockCells:
    """Gives seconds from `midnight`, or from each day's own midnight where the date is unknown."""

    def __init__(self, opening: Sequence[str], dates: Sequence[str] = ()) -> None:
        """`dates` are the cells of a separate column of dates, if there is one."""
        times = [written for cell in opening if (written := _parse(cell))]
        dated = [written for written in (*times, *map(_parse, dates)) if written and written.dates]
        orders = possible_orders(dated)
        self._order = orders[0] if dated and len(orders) == 1 else None
        day = None if self._order is None else dated[0].dates[self._order]
        self.is_ambiguous = bool(dated) and self._order is None
        self.midnight = datetime.combine(day, time(), times[0].zone) if day and times else None

    def seconds(self, cells: Values) -> Floats:
        """NaN for a cell that is no time.

        Only the seconds change within a minute, so one cell in each minute is parsed in full.
        """
        try:
            text = cells.astype(f"S{_WIDTH}")
        except UnicodeEncodeError:
            text = np.array([str(cell).encode() for cell in cells], dtype=f"S{_WIDTH}")
        letters = text.view(np.uint8).reshape(-1, _WIDTH)
        colons = np.strings.find(text, b":")
        seconds = np.full(len(text), np.nan)
        for colon in np.unique(colons[(colons > 0) & (colons < _WIDTH - 16)]):
            rows = np.flatnonzero(colons == colon)
            has_hours = letters[rows, colon + 3] == _COLON
            for some, first in ((rows[has_hours], colon + 4), (rows[~has_hours], colon + 1)):
                if len(some):
                    seconds[some] = self._same_form(letters[some], first)
        return seconds

    def _same_form(self, letters: Values, first: int) -> Floats:
        """For cells whose seconds all begin at `first`."""
        digits = letters[:, first : first + 12] - np.uint8(_ZERO)
        is_digit = digits < 10
        is_digit[:, 2] = np.isin(letters[:, first + 2], list(b".:_"))
        in_seconds = np.logical_and.accumulate(is_digit, axis=1)
        weights = np.array([10, 1, 0, *(0.1**place for place in range(1, 10))])
        within_minute = (digits * in_seconds) @ weights
        in_seconds[:, 2] = False
        letters[:, first : first + 12][in_seconds] = _ZERO
        minutes = letters.view(f"S{_WIDTH}")[:, 0]
        distinct, which = np.unique(minutes[_changes(minutes)], return_inverse=True)
        starts = np.array([self._of(_parse(cell.decode(errors="replace"))) for cell in distinct])
        whole: Floats = starts[which][np.cumsum(_changes(minutes)) - 1] + within_minute
        return np.where(is_digit[:, 1], whole, np.nan)

    def _of(self, written: WrittenTime | None) -> float:
        if written is None or written.seconds is None:
            return np.nan
        if self._order is None or self.midnight is None or not written.dates:
            return written.seconds
        day = written.dates[self._order]
        if day is None:
            return np.nan
        if written.zone and self.midnight.tzinfo:
            return (written.on(day) - self.midnight).total_seconds()
        return (day - self.midnight.date()).days * DAY_S + written.seconds


def _parse(cell: str) -> WrittenTime | None:
    """An underscore stands for a comma, which before a fraction of a second is a decimal one."""
    return parse_written(re.sub(r"(?<!:\d\d)_|_(?!\d)", " ", cell), minutes_first=True)


def _changes(values: Values) -> Values:
    return np.concatenate([[True], values[1:] != values[:-1]])
