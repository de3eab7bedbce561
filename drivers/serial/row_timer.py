"""Gives a board's rows their times, across resets, pauses and pulled cables."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.drivers.files.tables.table_pass import TimedColumn, needed_columns
from cuffless.drivers.files.tables.timing import Timing
from cuffless.drivers.serial.board_clock import BoardClock
from cuffless.drivers.serial.port import PAUSE_S
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import SampleBlock

LOOK_AHEAD_S = 0.5
"""Rows wait this long, since only later ones show a garbled stamp or a lasting pause."""
_SHORTEST_BREAK_S = 0.3
_LONGEST_JUMP_S = 60.0
"""Stamps that jump ahead by this much more than the time that has passed have started anew."""


class SerialRows(Struct, frozen=True, eq=False):
    """`values` has an array for each needed column. The other fields are those of `Lines`."""

    values: Floats
    arrived: float
    after_pause: bool = False
    after_break: bool = False


class RowTimer:
    """Rows are timed by the board's stamps or, without those, by their number and the rate."""

    def __init__(self, tracks: Sequence[TimedColumn]) -> None:
        self._tracks = tracks
        self._places = {index: place for place, index in enumerate(needed_columns(tracks))}
        self._main = tracks[0].timing
        self.clock = BoardClock()
        self._waiting: deque[SerialRows] = deque()
        self._last_t = self._last_arrived = -math.inf
        self._delays_s: deque[float] = deque(maxlen=10)
        self._restart()

    def add(self, rows: SerialRows) -> None:
        self._waiting.append(rows)

    def blocks(self, now: float) -> Iterator[SampleBlock]:
        """The samples that have waited long enough at the time `now`."""
        while self._waiting and self._waiting[0].arrived <= now - LOOK_AHEAD_S:
            rows = self._waiting.popleft()
            ahead = list(takewhile(lambda later: not later.after_break, self._waiting))[:10]
            if rows.after_break or (rows.after_pause and self._has_lost_rows([rows, *ahead])):
                self._restart()
            if rows.values.size:
                yield from self._timed(rows, ahead)

    def _restart(self) -> None:
        """The next rows are placed by their arrival."""
        self._stamps = {track.timing: track.timing.stamps() for track in self._tracks}
        self._count = 0
        self._is_running = False
        self._delays_s.clear()

    def _has_lost_rows(self, following: Sequence[SerialRows]) -> bool:
        """Whether rows without stamps stay late after a pause. Rows that were held up do not."""
        if not self._delays_s or (self._main.column and not self._main.modulus):
            return False
        counts = np.cumsum([rows.values.shape[1] for rows in following])
        delay_s = min(
            rows.arrived - self._last_t - count * self._main.unit_s
            for rows, count in zip(following, counts, strict=True)
        )
        return bool(delay_s > min(self._delays_s) + PAUSE_S)

    def _timed(self, rows: SerialRows, ahead: Sequence[SerialRows]) -> Iterator[SampleBlock]:
        times = {timing: self._board_times(timing, rows, ahead) for timing in self._stamps}
        self._count += rows.values.shape[1]
        end = self._first_row_after_reset(times, rows.arrived)
        if end is not None:
            self._waiting.appendleft(
                SerialRows(rows.values[:, end:], rows.arrived, after_break=True)
            )
            rows = replace(rows, values=rows.values[:, :end])
        values = {track: rows.values[self._places[track.column.index]] for track in self._tracks}
        board_t = {track: times[track.timing][:end] for track in self._tracks}
        present = {track: np.isfinite(values[track] + board_t[track]) for track in self._tracks}
        used = np.concatenate([board_t[track][present[track]] for track in self._tracks])
        if not len(used):
            return
        if not self._is_running:
            earliest = self._last_t + _SHORTEST_BREAK_S
            self.clock.restart(float(used.min()), max(rows.arrived - float(np.ptp(used)), earliest))
            self._is_running = True
        for track, kept in present.items():
            t = self.clock.times(board_t[track][kept])
            yield SampleBlock(track.channel, t, values[track][kept])
        self._last_t, self._last_arrived = self.clock.time(float(used.max())), rows.arrived
        self._delays_s.append(rows.arrived - self._last_t)
        self.clock.observe(float(used.max()), rows.arrived)

    def _board_times(self, timing: Timing, rows: SerialRows, ahead: Sequence[SerialRows]) -> Floats:
        if timing.column is None:
            return (self._count + np.arange(rows.values.shape[1], dtype=np.float64)) * timing.unit_s
        place = self._places[timing.column.index]
        values = np.hstack([part.values for part in (rows, *ahead)])
        stamps = values[place]
        if timing.rows_of:
            stamps = np.where(np.isnan(values[self._places[timing.rows_of.index]]), np.nan, stamps)
        return self._stamps[timing].times(*np.split(stamps, [rows.values.shape[1]]))

    def _first_row_after_reset(self, times: dict[Timing, Floats], arrived: float) -> int | None:
        """Where the stamps jump back, or ahead by far more than the time that has passed."""
        found = []
        for timing, board_t in times.items():
            limit = min(self._stamps[timing].restarts, default=math.inf) - 0.5
            is_after = board_t >= limit
            if self._is_running:
                t = self.clock.times(board_t)
                before = np.fmax.accumulate(np.append(self._last_t, t[:-1]))
                is_after |= t - before > arrived - self._last_arrived + _LONGEST_JUMP_S
            found += np.flatnonzero(is_after)[:1].tolist()
        return min(found, default=None)
