"""Finds the time columns of a table, their units, and the one that belongs to each channel."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from cuffless.config.columns import Columns
from cuffless.config.zones import parse_zone
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column, find_column, listing
from cuffless.drivers.files.file_source import FileClock
from cuffless.drivers.files.tables.clock_columns import (
    clock_period,
    counter_modulus,
    counts_by_one,
    has_jitter,
    is_fractional,
    share_a_name,
    skipped_hour_t,
    time_after,
)
from cuffless.drivers.files.tables.dates import DAY_S, SPREADSHEET_EPOCH, from_epoch
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.stamps import Timing
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

__all__ = ["NoRateError", "Timing", "Timings"]

_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60.0: "min", 3600.0: "h", DAY_S: "days"}
_USUAL_RATES_HZ = (8.5, 8500.0)
"""They span a factor of 1000, so only one of s, ms, µs and ns can fit a column."""
_SAME_RATE = 0.02
_SLOW_LOOP = 0.25
"""A board's loop may miss its stated rate by this much. Its stamps, with their jitter, show it."""


class NoRateError(InputError):
    """The file has neither times nor a stated rate."""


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
        periods = {column: clock_period(opening[column.index]) for column in (*candidates, *asked)}
        self._rising = {column: found for column, found in periods.items() if found}
        self._stamped = [
            timing for column in self._rising if (timing := self._as_stamps(column)) is not None
        ]
        self.columns = {*self._rising, *(c for c in candidates if names.is_time(c.name))}
        self.notes: list[str] = []
        self.main = self._main()

    def of(self, signal: Column) -> Timing:
        """A signal's own time column is named after it, or stands just before it."""
        if self.main not in self._stamped or self.main.column is None:
            return self.main
        others = [(t.column, t) for t in self._stamped if t.column and self._shares_zero(t)]
        for column, timing in others:
            if column.name and share_a_name(column, signal):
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
        others = filter(None, map(self._first_moment, self._rising))
        return self._stamped_start(first_t) or self._grid.start or next(others, None)

    def clock(self, first_t: float) -> FileClock:
        """How the file can be joined to another."""
        if self.main not in self._stamped or self.main.column is None:
            return FileClock(self._grid.first_row_t)
        is_stamped = bool(self._stamped_start(first_t) or not self.start(first_t))
        return FileClock(first_t, is_stamped, self.main.column.index in self._grid.clocks)

    def _stamped_start(self, first_t: float) -> datetime | None:
        column = self.main.column
        if column is None or not abs(first_t) < 1e10:
            return None
        if midnight := self._grid.clocks.get(column.index):
            return time_after(midnight, first_t)
        if self.main.unit_s == DAY_S and 30_000 < first_t / DAY_S < 80_000:
            return SPREADSHEET_EPOCH + timedelta(seconds=first_t)
        return from_epoch(first_t)

    def _first_moment(self, column: Column) -> datetime | None:
        values = self._opening[column.index]
        first = float(values[np.isfinite(values)][0])
        if midnight := self._grid.clocks.get(column.index):
            return time_after(midnight, first)
        is_time = names.is_time(column.name)
        return (from_epoch(first) or from_epoch(first / 1000)) if is_time else None

    def _main(self) -> Timing:
        rate_hz = self._flags.rate_hz or self._grid.rate_hz
        if self._asked and self._asked not in self._rising:
            raise InputError(
                f"{self._asked.label} of {self._path.name} does not rise like a clock. "
                f"{self._remedy()}"
            )
        usable = [t for t in self._stamped if self._asked in (None, t.column)]
        best = min(usable, key=self._roughness, default=None)
        if best and not (rate_hz and self._is_overruled(best, rate_hz)):
            self.notes += self._doubts(best, rate_hz)
            return best
        if not rate_hz:
            raise NoRateError(self._no_rate())
        limits.check_rate(self._path, rate_hz)
        note = f"{'--rate' if self._flags.rate_hz else 'The header'} gives {rate_hz:.6g} Hz"
        if best and best.column:
            note += f", in place of the {self._rate_hz(best):.6g} Hz of {best.column.label}"
        for column in self._rising:
            is_counter = names.is_counter(column.name) or names.is_time(column.name)
            values = self._opening[column.index]
            if (is_counter or column == self._asked) and counts_by_one(values):
                return Timing(column, 1 / rate_hz, 1, counter_modulus(values), note)
        if best and best.column and not self._flags.rate_hz:
            self.notes.append(f"To use those times instead, pass --time {best.column.index + 1}.")
            ticks = self._rising[best.column]
            return Timing(best.column, 1 / (rate_hz * ticks.period), ticks.stride, note=note)
        return Timing(None, 1 / rate_hz, note=note)

    def _is_overruled(self, timing: Timing, rate_hz: float) -> bool:
        """Whether the stated rate is used in place of the stamps.

        Stamps that agree with it are kept, for their gaps and jitter. The header's rate overrules
        only stamps whose unit is a guess.
        """
        assert timing.column
        values = self._opening[timing.column.index]
        mismatch = abs(self._rate_hz(timing) / rate_hz - 1)
        is_guess = not self._stated_unit_s(timing.column)
        if is_guess and counts_by_one(values) and mismatch > 1e-6:
            return True
        if self._flags.rate_hz:
            return mismatch > _SAME_RATE
        if not is_guess or self._asked or self._agrees_with_header(timing):
            return False
        if from_epoch(float(np.nanmin(values)) * timing.unit_s):
            return False  # Unix time leaves no doubt about its unit.
        return not (mismatch < _SLOW_LOOP and has_jitter(values))

    def _agrees_with_header(self, timing: Timing) -> bool:
        """A stated rate may be that of one channel, which has its own stamps or empty cells."""
        shares = {float(np.isfinite(values).mean()) for values in self._opening.values()}
        found_hz = [self._rate_hz(timing) * share for share in shares]
        found_hz += [
            self._rate_hz(other) for other in self._stamped if other.unit_s == timing.unit_s
        ]
        stated_hz = filter(None, [self._grid.rate_hz, *self._grid.other_rates_hz])
        return any(abs(hz / stated - 1) <= _SAME_RATE for stated in stated_hz for hz in found_hz)

    def _doubts(self, timing: Timing, rate_hz: float | None) -> list[str]:
        """Notes on stamps that were used, although something speaks against them."""
        assert timing.column
        label = timing.column.label
        if rate_hz and not self._flags.rate_hz and not self._agrees_with_header(timing):
            return [
                f"The header gives {rate_hz:.6g} Hz, but the times in {label} were used. "
                f"To overrule them, pass --rate {rate_hz:.6g}."
            ]
        is_guess = not rate_hz and not self._stated_unit_s(timing.column)
        if is_guess and counts_by_one(self._opening[timing.column.index]):
            return [f"{label} rises by 1 in each row. If it only counts samples, pass --rate HZ."]
        return []

    def _stated_unit_s(self, column: Column) -> float | None:
        if column.index in self._grid.clocks:
            return 1.0
        return self._grid.units_s.get(column.index) or names.seconds_in(column.name)

    def _rate_hz(self, timing: Timing) -> float:
        return 1 / (timing.unit_s * (self._rising[timing.column].period if timing.column else 1))

    def _as_stamps(self, column: Column) -> Timing | None:
        found = self._rising[column]
        is_clock = column.index in self._grid.clocks
        stated = self._stated_unit_s(column)
        if not stated and not self._may_be_stamps(column):
            return None
        low, high = _USUAL_RATES_HZ
        fitting = (
            u for u in (1.0, 1e-3, 1e-6, 1e-9, DAY_S) if low <= 1 / (found.period * u) < high
        )
        unit_s = stated or next(fitting, None)
        if unit_s is None:
            return None
        unit = "clock times" if is_clock else f"in {_UNITS.get(unit_s, 'ticks')}"
        midnight, zone = self._grid.clocks.get(column.index), self._flags.zone
        skipped_t = (
            skipped_hour_t(midnight, parse_zone(zone))
            if zone and midnight and not midnight.tzinfo
            else None
        )
        note = f"Times from {column.label} ({unit})"
        return Timing(column, unit_s, found.stride, note=note, skipped_hour_t=skipped_t)

    def _is_count(self, column: Column) -> bool:
        return names.is_counter(column.name) and not is_fractional(self._opening[column.index])

    def _may_be_stamps(self, column: Column) -> bool:
        """False for a count of the samples, which gives no rate."""
        values = self._opening[column.index]
        if self._is_count(column):
            return False
        if names.is_time(column.name) or column == self._asked:
            return True
        return not names.is_unrelated(column.name) and not counts_by_one(values)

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

    def _shares_zero(self, timing: Timing) -> bool:
        """Whether it counts from the same zero as the main clock."""
        spans = [
            np.nanpercentile(self._opening[t.column.index], [1, 99]) * t.unit_s
            for t in (timing, self.main)
            if t.column
        ]
        return bool(spans[0][0] < spans[1][1] and spans[1][0] < spans[0][1])

    def _remedy(self) -> str:
        """Offers only the columns that rise, and so could be times."""
        choices = listing([column for column in self._rising if not self._is_count(column)])
        return (
            f"Pass --rate HZ, or --time with one of: {choices}." if choices else "Pass --rate HZ."
        )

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
        return f"{name} has no time column and no rate. {self._remedy()}"
