"""Follows a cuff's pressure as it arrives, and cuts out each deflation.

Every decision is taken on the mean of a cell of `CELL_S`, at fixed signal times, so none
depends on how the samples were split into blocks.
"""

import math
from collections import deque

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats

CELL_S = 0.2
PRESSED_MMHG = 5.0
"""This far above its zero, a cuff is being pumped up or is not yet empty."""
RECOVERY_S = 5.0
"""The time allowed for the arm's pulse to return."""
EMPTY_MMHG = 20.0
"""A deflation ends here. A steady level that is within this of 0 is the sensor's zero."""
INFLATED_MMHG = 50.0
"""The lowest peak pressure of a measurement. Anything lower was only a squeeze."""
REST_CELLS = 8
REST_RANGE_MMHG = 1.0
DRIFT_MMHG = 2.0
PAUSE_S = 20.0
"""How long a jump up of the zero must last. A shorter one is a pause in pumping."""
MIN_FALL_MMHG = 30.0
REPUMP_MMHG = 20.0
REPUMP_S = 3.0
"""A rise that lasts this long is the pump, not the arm."""
STALL_S = 8.0
STALL_MMHG = 2.0
LONGEST_S = 240.0
SILENCE_S = 3.0


class Deflation(Struct, frozen=True, eq=False):
    """The samples from the highest pressure on, minus `zero_mmhg`. Its end was found at `t_end`."""

    t: Floats
    mmhg: Floats
    zero_mmhg: float
    t_end: float


class _Cell(Struct, frozen=True, eq=False):
    end: float
    level: float
    t: Floats
    mmhg: Floats


class _FallingCells:
    """The cells since the highest one."""

    def __init__(self, top: _Cell) -> None:
        self.cells = [top]
        self.top = top
        self._low = top
        self._progress = top
        self._near_low_t = top.end

    @property
    def fall_mmhg(self) -> float:
        return self.top.level - self._low.level

    def add(self, cell: _Cell) -> None:
        self.cells.append(cell)
        if cell.level < self._low.level:
            self._low = cell
        if cell.level < self._progress.level - STALL_MMHG:
            self._progress = cell
        if cell.level < self._low.level + REPUMP_MMHG:
            self._near_low_t = cell.end

    def pumped_again(self) -> bool:
        return self.cells[-1].end - self._near_low_t > REPUMP_S

    def stalled_under(self, mmhg: float) -> bool:
        return self._low.level < mmhg and self.cells[-1].end - self._progress.end > STALL_S

    def cut(self, zero_mmhg: float, t_end: float) -> Deflation:
        last = self._low if self.fall_mmhg >= MIN_FALL_MMHG else self.cells[-1]
        cells = [cell for cell in self.cells if cell.end <= last.end]
        t = np.concatenate([cell.t for cell in cells])
        mmhg = np.concatenate([cell.mmhg for cell in cells])
        return Deflation(t, mmhg - zero_mmhg, zero_mmhg, t_end)


class CuffTracker:
    """Finds deflations in arriving samples. It holds at most `LONGEST_S` of them."""

    def __init__(self) -> None:
        self.decided_t = 0.0
        """Every cell before this has been judged."""
        self._t: Floats = np.empty(0)
        self._mmhg: Floats = np.empty(0)
        self._last_t = 0.0
        self._zero = 0.0
        self._rest: deque[float] = deque(maxlen=REST_CELLS)
        self._trough = -math.inf
        self._descent: _FallingCells | None = None
        self._deflations: list[Deflation] = []
        self._pressed: list[tuple[float, float]] = []
        self._zeroed = False
        self._at_zero_t = 0.0

    def feed(self, t: Floats, mmhg: Floats, until_t: float) -> None:
        """Take samples. All those before `until_t` must now have been given."""
        known = np.isfinite(mmhg)
        self._t = np.concatenate([self._t, t[known]])
        self._mmhg = np.concatenate([self._mmhg, mmhg[known]])
        self._judge_cells(math.floor(until_t / CELL_S))
        self._notice_silence(self.decided_t)

    def finish(self) -> None:
        """End any deflation in progress, because there are no more samples."""
        if len(self._t):
            self._judge_cells(math.floor(self._t[-1] / CELL_S) + 1)
        self._close(min(self.decided_t, self._last_t + SILENCE_S + CELL_S))

    def take_deflations(self) -> list[Deflation]:
        """The deflations that have ended since the last call."""
        taken, self._deflations = self._deflations, []
        return taken

    def take_pressed(self, until_t: float) -> list[tuple[float, float]]:
        """The spans, not yet taken, in which the arm was pressed or recovering.

        A span begins a cell before the rise was seen: stay that far behind `decided_t`.
        """
        taken = [(start, min(end, until_t)) for start, end in self._pressed if start < until_t]
        self._pressed = [
            (max(start, until_t), end) for start, end in self._pressed if end > until_t
        ]
        return taken

    def _judge_cells(self, first_open: int) -> None:
        index = np.floor(self._t / CELL_S)
        count = int(np.searchsorted(index, first_open))
        self.decided_t = max(self.decided_t, first_open * CELL_S)
        if not count:
            return
        t, mmhg = self._t[:count], self._mmhg[:count]
        self._t, self._mmhg = self._t[count:], self._mmhg[count:]
        starts = [0, *(np.flatnonzero(index[1:count] != index[: count - 1]) + 1).tolist()]
        sums, ends = np.add.reduceat(mmhg, starts).tolist(), ((index[starts] + 1) * CELL_S).tolist()
        for a, b, total, end in zip(starts, [*starts[1:], count], sums, ends, strict=True):
            self._judge(_Cell(end, total / (b - a), t[a:b], mmhg[a:b]))

    def _judge(self, cell: _Cell) -> None:
        self._notice_silence(cell.end - CELL_S / 2)
        self._last_t = cell.end
        if self._descent is None:
            self._follow_zero(cell)
        above = cell.level - self._zero
        if above > (PRESSED_MMHG if self._zeroed else EMPTY_MMHG):
            self._press(cell.end)
        if self._descent is not None:
            self._descend(self._descent, cell)
            return
        self._trough = min(self._trough, cell.level)
        if above > INFLATED_MMHG and cell.level > self._trough + REPUMP_MMHG:
            self._descent = _FallingCells(cell)

    def _follow_zero(self, cell: _Cell) -> None:
        self._rest.append(cell.level)
        steady = (
            len(self._rest) == REST_CELLS and max(self._rest) - min(self._rest) < REST_RANGE_MMHG
        )
        if abs(cell.level) > EMPTY_MMHG or not steady:
            return
        level = sum(self._rest) / REST_CELLS
        waited = cell.end - self._at_zero_t > PAUSE_S
        if level < self._zero + DRIFT_MMHG or waited or not self._zeroed:
            self._zero, self._zeroed, self._at_zero_t = level, True, cell.end

    def _press(self, t: float) -> None:
        start = max(0.0, t - 2 * CELL_S)
        if self._pressed and self._pressed[-1][1] >= start:
            start = self._pressed.pop()[0]
        self._pressed.append((start, t + RECOVERY_S))

    def _descend(self, descent: _FallingCells, cell: _Cell) -> None:
        if cell.level > descent.top.level and descent.fall_mmhg < MIN_FALL_MMHG:
            self._descent = _FallingCells(cell)
            return
        descent.add(cell)
        if descent.pumped_again():
            self._close(cell.end)
            self._descent = _FallingCells(cell)
        elif (
            cell.level - self._zero < EMPTY_MMHG
            or descent.stalled_under(self._zero + INFLATED_MMHG)
            or cell.end - descent.top.end > LONGEST_S
        ):
            self._close(cell.end)

    def _notice_silence(self, t: float) -> None:
        if t > self._last_t + SILENCE_S + CELL_S:
            self._close(self._last_t + SILENCE_S + CELL_S)

    def _close(self, t_end: float) -> None:
        if self._descent is not None:
            self._deflations.append(self._descent.cut(self._zero, t_end))
            self._trough = self._descent.cells[-1].level
            self._descent = None
            self._rest.clear()
            self._at_zero_t = t_end


def find_deflations(t: Floats, mmhg: Floats) -> list[Deflation]:
    """Every attempt to measure in a whole trace, good or bad, as a live recorder would cut it."""
    tracker = CuffTracker()
    tracker.feed(t, mmhg, float(t[-1]) if len(t) else 0.0)
    tracker.finish()
    return tracker.take_deflations()
