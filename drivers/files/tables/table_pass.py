"""One pass over the rows of a table, giving each chosen column its times."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
from msgspec import Struct

from cuffless.config.plurals import counted
from cuffless.drivers.files.choice import Column
from cuffless.drivers.files.tables.even_clock import true_times
from cuffless.drivers.files.tables.grid import Chunk
from cuffless.drivers.files.tables.stamps import LOOK_AHEAD
from cuffless.drivers.files.tables.timing import Timing
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.events import Event
from cuffless.messages.samples import Batch, SampleBlock

_MAX_RESTART_EVENTS = 20
_ARRIVAL_SLACK_S = 5.0
"""Evening out a slow channel can move its next sample a little way back."""


class TimedColumn(Struct, frozen=True):
    """A channel, its column and its clock."""

    channel: str
    column: Column
    timing: Timing


def needed_columns(tracks: Sequence[TimedColumn]) -> list[int]:
    columns = (column for track in tracks for column in (track.column, track.timing.column))
    return sorted({column.index for column in columns if column})


class TablePass:
    """Times are counted from `origin_t` on the table's own clock."""

    def __init__(self, tracks: Sequence[TimedColumn], origin_t: float, *, by_arrival: bool) -> None:
        self._tracks = tracks
        self._origin_t = origin_t
        self._by_arrival = by_arrival
        self._places = {index: place for place, index in enumerate(needed_columns(tracks))}
        self._stamps = {track.timing: track.timing.stamps() for track in tracks}
        self._last_t = {track.channel: -np.inf for track in tracks}
        self._arrived: dict[str, tuple[float, float]] = {}
        self._rows = 0
        self._skipped = 0
        self._end_t = 0.0

    def batches(self, chunks: Iterable[Chunk], *, count_skipped: bool) -> Iterator[Batch]:
        """`chunks` hold the `needed_columns`."""
        for chunk, following in pairwise(chain(chunks, [None])):
            assert chunk
            times = {timing: self._times(timing, chunk, following) for timing in self._stamps}
            self._rows += chunk.rows
            self._skipped += chunk.skipped_lines + self._untimed(chunk, times)
            blocks = tuple(self._block(track, chunk, times[track.timing]) for track in self._tracks)
            if following is None:
                summary = self._summary() if count_skipped else ()
                yield Batch(blocks, self._end_t, self._restarts() + summary)
                return
            reached = [np.nanmax(t) for t in times.values() if np.isfinite(t).any()]
            until_t = (
                min(reached, default=0.0) - self._origin_t - _ARRIVAL_SLACK_S * self._by_arrival
            )
            yield Batch(blocks, min(float(until_t), self._end_t), self._restarts())

    def _times(self, timing: Timing, chunk: Chunk, following: Chunk | None) -> Floats:
        if timing.column is None:
            return (self._rows + np.arange(chunk.rows)) / (1 / timing.unit_s)
        ahead = self._own_stamps(timing, following)[:LOOK_AHEAD] if following else np.empty(0)
        return self._stamps[timing].times(self._own_stamps(timing, chunk), ahead)

    def _own_stamps(self, timing: Timing, chunk: Chunk) -> Floats:
        assert timing.column
        stamps: Floats = chunk.values[self._places[timing.column.index]]
        if timing.rows_of is None:
            return stamps
        return np.where(np.isnan(chunk.values[self._places[timing.rows_of.index]]), np.nan, stamps)

    def _untimed(self, chunk: Chunk, times: dict[Timing, Floats]) -> int:
        """How many rows have a sample, and a stamp for it that cannot be used."""
        lost = np.zeros(chunk.rows, dtype=bool)
        for track in self._tracks:
            values = chunk.values[self._places[track.column.index]]
            lost |= np.isnan(times[track.timing]) & ~np.isnan(values)
        return int(lost.sum())

    def _block(self, track: TimedColumn, chunk: Chunk, times: Floats) -> SampleBlock:
        values = chunk.values[self._places[track.column.index]]
        present = ~np.isnan(values + times)
        t, values = times[present], values[present]
        if self._by_arrival and 1 < len(t) < 0.9 * len(times):
            arrived = t[-1]
            t = true_times(t, self._arrived.get(track.channel), steady=True)
            self._arrived[track.channel] = arrived, t[-1]
        t = np.round(t - self._origin_t, 9) + 0.0  # Adding zero turns -0.0 into 0.0.
        latest = np.maximum.accumulate(np.concatenate([[self._last_t[track.channel]], t]))
        rising = t > latest[:-1]
        if not rising.all():
            t, values = t[rising], values[rising]
        if len(t):
            self._last_t[track.channel] = t[-1]
            step = np.median(np.diff(t[-100:])) if len(t) > 1 else 1e-6
            self._end_t = max(self._end_t, round(float(t[-1] + step), 9))
        return SampleBlock(track.channel, t, _as_counts(values))

    def _restarts(self) -> tuple[Event, ...]:
        times = next(iter(self._stamps.values())).restarts[:_MAX_RESTART_EVENTS]
        for stamps in self._stamps.values():
            stamps.restarts.clear()
        detail = "The time stamps jump back here. How long the break lasted is unknown."
        return tuple(Event(max(0.0, t - self._origin_t), "clock_restart", detail) for t in times)

    def _summary(self) -> tuple[Event, ...]:
        if not self._skipped:
            return ()
        detail = f"Skipped {counted(self._skipped, 'line')} that could not be read."
        return (Event(self._end_t, "skipped_lines", detail, self._skipped),)


def _as_counts(values: Floats) -> Values:
    if len(values) and np.abs(values).max() < 2**31:
        counts = values.astype(np.int32)
        if np.array_equal(counts, values):
            return counts
    return values
