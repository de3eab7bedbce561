"""Turns a column of time stamps into seconds that always increase."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.drivers.files.tables.even_clock import true_times
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.events import Event

LOOK_AHEAD = 64
_STRAY_STRIDES = 12
"""A stamp this many usual steps from its neighbours is garbled, or begins something new."""
_HOUR_S = 3600
_MAX_RESTART_EVENTS = 20
_BINARY = [2.0**bits * scale for bits in range(8, 41) for scale in (1, 1e-3, 1e-6)]
_MODULI = np.array([*_BINARY, *(10.0**digits for digits in range(10)), 60, 6e4, DAY_S, 864e5])


def restart_events(times: Sequence[float]) -> tuple[Event, ...]:
    """An event for each of the first few times at which the stamps jumped back."""
    detail = "The time stamps jump back here. How long the break lasted is unknown."
    return tuple(Event(t, "clock_restart", detail) for t in times[:_MAX_RESTART_EVENTS])


class Stamps:
    """Undoes wraps and restarts, drops stray stamps, and evens out rounding and bursts.

    `stride` is the usual step in the column's own unit. `modulus` is that of a short counter.
    `skipped_hour_t` is the stamp at which clocks are put forward for the summer.
    """

    def __init__(
        self,
        unit_s: float,
        stride: float,
        modulus: float | None = None,
        skipped_hour_t: float | None = None,
    ) -> None:
        self._skipped_hour_t = skipped_hour_t
        self._unit_s = unit_s
        self._stride = stride
        self._modulus = modulus
        self._recent = np.empty(0)
        self._shift = 0.0
        self._before: tuple[float, float] | None = None
        self.restarts: list[float] = []
        """The times at which the stamps jumped back."""

    def times(self, stamps: Floats, ahead: Floats) -> Floats:
        """NaN for a row that has no usable stamp. `ahead` are the stamps of the next rows."""
        if (even := self._if_even(stamps, ahead)) is not None:
            return even
        rows = np.flatnonzero(np.isfinite(stamps))
        if len(rows) and not self._modulus:
            rows = rows[self._in_line(stamps[rows], ahead[np.isfinite(ahead)])]
        times = np.full(len(stamps), np.nan)
        if not len(rows):
            return times
        seconds = self._unwrapped(stamps[rows])
        floor = -np.inf if self._before is None else self._before[0]
        in_order = seconds >= np.maximum(np.maximum.accumulate(seconds), floor)
        if in_order.any():
            rows, seconds = rows[in_order], seconds[in_order]
            times[rows] = true_times(seconds, self._before, steady=False)
            self._before = seconds[-1], times[rows[-1]]
        return times

    def _if_even(self, stamps: Floats, ahead: Floats) -> Floats | None:
        """A shortcut for the usual case: evenly spaced stamps, which need no correction."""
        if self._before is None or len(self._recent) < 2 or len(stamps) < 2:
            return None
        steps = np.diff(np.concatenate([self._recent, stamps, ahead]))
        shortest, longest = steps.min(), steps.max()
        if not (longest - shortest < 1e-4 * shortest and longest <= _STRAY_STRIDES * self._stride):
            return None
        seconds: Floats = (stamps + self._shift) * self._unit_s
        if seconds[0] <= self._before[0]:
            return None
        self._recent, self._before = stamps[-2:].copy(), (seconds[-1], seconds[-1])
        return seconds

    def _in_line(self, stamps: Floats, ahead: Floats) -> Mask:
        limit = _STRAY_STRIDES * self._stride
        joined = np.concatenate([self._recent, stamps, ahead])
        own = np.arange(len(stamps)) + len(self._recent)
        if len(joined) < 5 or np.abs(np.diff(joined)).max() <= limit:
            return np.ones(len(stamps), dtype=bool)
        around = np.median(sliding_window_view(np.pad(joined, 2, mode="reflect"), 5), axis=1)
        in_line: Mask = np.abs(joined - around)[own] <= limit
        return in_line

    def _unwrapped(self, stamps: Floats) -> Floats:
        previous = self._recent[-1] if len(self._recent) else stamps[0]
        steps = np.diff(stamps, prepend=previous)
        added = np.zeros(len(stamps))
        limit = 0 if self._modulus else _STRAY_STRIDES * self._stride
        backwards = np.flatnonzero(steps < -limit)
        restarts = []
        for row in backwards:
            added[row] = self._modulus or self._wrap(stamps[row] - steps[row], -steps[row])
            if not added[row]:
                # Whole seconds keep apart, by as much as before, two clocks that restart together.
                added[row] = math.ceil(1.5 - steps[row] * self._unit_s) / self._unit_s
                restarts.append(row)
        if self._skipped_hour_t is not None:
            is_before = stamps - steps < self._skipped_hour_t
            added -= _HOUR_S * (is_before & (stamps >= self._skipped_hour_t + _HOUR_S))
        shifts = self._shift + np.cumsum(added)
        self._recent, self._shift = np.append(self._recent, stamps)[-2:], shifts[-1]
        seconds: Floats = (stamps + shifts) * self._unit_s
        self.restarts += seconds[restarts].tolist()
        return seconds

    def _wrap(self, previous: float, drop: float) -> float:
        """The modulus of a counter that would fall by `drop` after `previous`, or 0."""
        steps = _MODULI - drop
        fits = (steps >= 0) & (steps <= 4 * self._stride) & (previous < _MODULI)
        if fits.any():
            return float(_MODULI[fits][np.argmin(np.abs(steps[fits] - self._stride))])
        if self._unit_s == 1 and 0 <= _HOUR_S - drop <= 4 * self._stride:
            return _HOUR_S  # The clocks were put back for the winter.
        passed_midnight = self._unit_s == 1 and DAY_S - _HOUR_S < drop < previous < DAY_S
        return DAY_S if passed_midnight else 0.0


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
    skipped_hour_t: float | None = None

    def stamps(self) -> Stamps:
        return Stamps(self.unit_s, self.stride, self.modulus, self.skipped_hour_t)
