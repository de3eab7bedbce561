"""Works out what times the rows of a table: which columns, in what unit, and for which channel."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.choice import Column, find_column, listing
from cuffless.drivers.files.tables.dates import DAY_S, SPREADSHEET_EPOCH, from_epoch
from cuffless.drivers.files.tables.even_clock import SamplePeriod, pace
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.stamps import Stamps
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60.0: "min", 3600.0: "h", DAY_S: "days"}
_USUAL_RATES_HZ = (8.5, 8500.0)
"""They span a factor of 1000, so only one of s, ms, µs and ns can fit a column."""
_SAME_RATE = 0.02


class Timing(Struct, frozen=True):
    """A column of stamps in units of `unit_s`; or, with no column, the number of the row.

    With `rows_of`, only the stamps beside that column's samples count.
    """

    column: Column | None
    unit_s: float
    stride: float = 1.0
    modulus: float | None = None
    note: str = ""
    rows_of: Column | None = None

    def stamps(self) -> Stamps:
        return Stamps(self.unit_s, self.stride, self.modulus)


class Timings:
    """The clocks of a table, judged from its `opening` rows. `main` serves most channels."""

    def __init__(
        self,
        path: Path,
        grid: Grid,
        opening: Mapping[int, Floats],
        flags: Columns,
        candidates: Sequence[Column],
    ) -> None:
        self._path, self._grid, self._opening, self._flags = path, grid, opening, flags
        self._asked = find_column(path, grid.columns, "time", flags.time) if flags.time else None
        asked = [self._asked] if self._asked else []
        paces = {column: _rising(opening[column.index]) for column in (*candidates, *asked)}
        self._rising = {column: found for column, found in paces.items() if found}
        self._stamped = [
            timing for column in self._rising if (timing := self._as_stamps(column)) is not None
        ]
        self.columns = {*self._rising, *(c for c in candidates if names.is_time(c.name))}
        self.main = self._main()

    def of(self, signal: Column) -> Timing:
        """A signal's own time column is named after it, or stands just before it."""
        if self.main not in self._stamped or self.main.column is None:
            return self.main
        others = [(t.column, t) for t in self._stamped if t.column and self._keeps_step(t)]
        own_words = set(names.words(signal.name).split()) - {"raw", "s", "ms", "v", "mv"}
        for column, timing in others:
            if column.name and _share_a_name(column, signal, own_words):
                return timing
        before = [(column, timing) for column, timing in others if column.index < signal.index]
        if not before:
            return self.main
        column, timing = max(before, key=lambda pair: pair[0].index)
        low, high = sorted((column.index, self.main.column.index))
        between = (c for c in self._grid.columns if low < c.index < high and c not in self.columns)
        return timing if any(between) else self.main

    def start(self, first_t: float) -> datetime | None:
        """The date and time of the moment that the main clock calls `first_t`."""
        column = self.main.column
        if column and (midnight := self._grid.clocks.get(column.index)):
            return midnight + timedelta(seconds=first_t)
        if column and self.main.unit_s == DAY_S and 30_000 < first_t / DAY_S < 80_000:
            return SPREADSHEET_EPOCH + timedelta(seconds=first_t)
        if column and (moment := from_epoch(first_t)):
            return moment
        return self._grid.start or next(filter(None, map(self._first_moment, self._rising)), None)

    def _first_moment(self, column: Column) -> datetime | None:
        values = self._opening[column.index]
        first = float(values[np.isfinite(values)][0])
        if midnight := self._grid.clocks.get(column.index):
            return midnight + timedelta(seconds=first)
        is_time = names.is_time(column.name)
        return (from_epoch(first) or from_epoch(first / 1000)) if is_time else None

    def _main(self) -> Timing:
        rate_hz = self._flags.rate_hz or self._grid.rate_hz
        if self._asked and self._asked not in self._rising:
            raise InputError(
                f"{self._asked.label} of {self._path.name} does not rise like a clock. "
                f"Pass --rate HZ, or --time with one of: {self._choices()}."
            )
        usable = [t for t in self._stamped if self._asked in (None, t.column)]
        best = min(usable, key=self._roughness, default=None)
        if best and not (rate_hz and self._is_overruled(best, rate_hz)):
            return best
        if not rate_hz:
            raise InputError(self._no_rate())
        limits.check_rate(self._path, rate_hz)
        note = f"{'--rate' if self._flags.rate_hz else 'The header'} gives {rate_hz:.6g} Hz"
        if best and best.column:
            note += f", in place of the {self._rate_hz(best):.6g} Hz of {best.column.label}"
        for column in self._rising:
            is_counter = names.is_counter(column.name) or column == self._asked
            if is_counter and _counts_by_one(values := self._opening[column.index]):
                return Timing(column, 1 / rate_hz, 1, _modulus(values), note)
        return Timing(None, 1 / rate_hz, note=note)

    def _is_overruled(self, timing: Timing, rate_hz: float) -> bool:
        """Stamps that agree with a stated rate are kept, for their gaps and jitter."""
        return bool(self._flags.rate_hz) and abs(self._rate_hz(timing) / rate_hz - 1) > _SAME_RATE

    def _rate_hz(self, timing: Timing) -> float:
        return 1 / (timing.unit_s * (self._rising[timing.column].period if timing.column else 1))

    def _as_stamps(self, column: Column) -> Timing | None:
        found = self._rising[column]
        is_clock = column.index in self._grid.clocks
        stated = 1.0 if is_clock else names.seconds_in(column.name)
        if not stated and not self._may_be_stamps(column):
            return None
        low, high = _USUAL_RATES_HZ
        fitting = (
            u for u in (1.0, 1e-3, 1e-6, 1e-9, DAY_S) if low <= 1 / (found.period * u) < high
        )
        unit_s = stated or next(fitting, None)
        if unit_s is None:
            return None
        unit = "clock times" if is_clock else f"in {_UNITS[unit_s]}"
        return Timing(column, unit_s, found.stride, note=f"Times from {column.label} ({unit})")

    def _may_be_stamps(self, column: Column) -> bool:
        """A mere count of the samples says nothing of their rate."""
        values = self._opening[column.index]
        if names.is_counter(column.name) and not _is_fractional(values):
            return False
        if names.is_time(column.name) or column == self._asked:
            return True
        return not names.is_unrelated(column.name) and not _counts_by_one(values)

    def _roughness(self, timing: Timing) -> tuple[bool, bool, bool]:
        """A device's own timer is better than a computer's stamps, which come in bursts."""
        assert timing.column
        found = self._rising[timing.column]
        is_unnamed = not (
            names.is_time(timing.column.name) or timing.column.index in self._grid.clocks
        )
        return (
            is_unnamed,
            found.stride > 1.5 * found.period,
            timing.column.index in self._grid.clocks,
        )

    def _keeps_step(self, timing: Timing) -> bool:
        """Whether it counts from the same zero as the main clock."""
        spans = [
            np.nanpercentile(self._opening[t.column.index], [1, 99]) * t.unit_s
            for t in (timing, self.main)
            if t.column
        ]
        return bool(spans[0][0] < spans[1][1] and spans[1][0] < spans[0][1])

    def _choices(self) -> str:
        return listing([column for column in self._grid.columns if column != self._asked])

    def _no_rate(self) -> str:
        name = self._path.name
        if len(self._grid.columns) == 1 or self._grid.by_arrival:
            return f"{name} has no time column and no rate. Pass --rate HZ."
        if self._asked:
            return f"{self._asked.label} of {name} gives no rate in any unit. Pass --rate HZ."
        for column in self.columns - set(self._rising):
            return (
                f"The times in {column.label} of {name} do not rise. "
                "Sort the rows from first to last, or pass --rate HZ."
            )
        return (
            f"{name} has no time column and no rate. "
            f"Pass --rate HZ, or --time with one of: {self._choices()}."
        )


def _rising(values: Floats) -> SamplePeriod | None:
    """The pace of a column that runs like a clock, which may wrap or hold a few stray values."""
    stamps = values[np.isfinite(values)]
    steps = np.diff(stamps)
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not up or (down > up / 20 and not _counts_by_one(stamps)):
        return None
    found = pace(stamps)
    if found is None:
        return None
    in_step = steps[(steps > 0) & (steps < 20 * found.stride)]
    is_steady = np.count_nonzero(steps == 0) < 0.9 * len(steps) or up > 2
    return found if is_steady and len(in_step) >= 0.8 * up else None


def _counts_by_one(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and np.mean(steps == 1) > 0.85)


def _is_fractional(values: Floats) -> bool:
    return bool(np.any(values[np.isfinite(values)] % 1))


def _modulus(counter: Floats) -> float | None:
    """The length of the cycle of a counter that goes round many times."""
    counts = counter[np.isfinite(counter)]
    return float(np.ptp(counts) + 1) if np.count_nonzero(np.diff(counts) < 0) > 2 else None


def _share_a_name(time: Column, signal: Column, signal_words: set[str]) -> bool:
    if signal_words & set(names.words(time.name).split()):
        return True
    return any(
        names.rank(channel, signal.name) and channel in time.name.lower()
        for channel in ("ecg", "ppg", "abp")
    )
