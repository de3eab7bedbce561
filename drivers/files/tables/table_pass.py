"""One pass over the rows of a table, giving each chosen column its times."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
from msgspec import Struct

from cuffless.config.plurals import counted
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.even_clock import true_times
from cuffless.drivers.files.tables.grid import Chunk
from cuffless.drivers.files.tables.stamps import LOOK_AHEAD, restart_events
from cuffless.drivers.files.tables.timing import Timing
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.events import Event
from cuffless.messages.samples import Batch, SampleBlock

_ARRIVAL_SLACK_S = 5.0
"""Evening out a slow channel can move its next sample a little way back."""


class TimedColumn(Struct, frozen=True):
    """A channel, its column and its clock."""

    channel: str
    column: Column
    timing: Timing


def needed_columns(tracks: Sequence[TimedColumn]) -> list[int]:
    """The indices of the columns that hold the tracks and their times."""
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
            moved = {timing: self._from_origin(t) for timing, t in times.items()}
            blocks = tuple(
                self._block(t, chunk, times[t.timing], moved[t.timing]) for t in self._tracks
            )
            if following is None:
                summary = skipped_event(self._end_t, self._skipped * count_skipped)
                yield Batch(blocks, self._end_t, self._restarts() + summary)
                return
            reached = [last for t in times.values() if np.isfinite(last := np.fmax.reduce(t))]
            until_t = (
                min(reached, default=0.0) - self._origin_t - _ARRIVAL_SLACK_S * self._by_arrival
            )
            yield Batch(blocks, min(float(until_t), self._end_t), self._restarts())

    def _times(self, timing: Timing, chunk: Chunk, following: Chunk | None) -> Floats:
        if timing.column is None:
            rows = np.arange(self._rows, self._rows + chunk.rows, dtype=np.float64)
            rows /= 1 / timing.unit_s
            return rows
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
            if track.timing.column:
                values = chunk.values[self._places[track.column.index]]
                lost |= np.isnan(times[track.timing]) & ~np.isnan(values)
        return int(np.count_nonzero(lost))

    def _from_origin(self, times: Floats) -> Floats:
        t = times - self._origin_t
        np.round(t, 9, out=t)
        t += 0.0  # Adding zero turns -0.0 into 0.0.
        return t

    def _block(self, track: TimedColumn, chunk: Chunk, times: Floats, t: Floats) -> SampleBlock:
        """`times` are the rows' times on the table's clock, and `t` the same from the origin."""
        values = chunk.values[self._places[track.column.index]]
        if (absent := np.isnan(values) | np.isnan(t)).any():
            times, t, values = times[~absent], t[~absent], values[~absent]
        if self._by_arrival and 1 < len(t) < 0.9 * chunk.rows:
            even = true_times(times, self._arrived.get(track.channel), steady=True)
            self._arrived[track.channel] = times[-1], even[-1]
            t = self._from_origin(even)
        last_t = self._last_t[track.channel]
        if len(t) and not (t[0] > last_t and (t[1:] > t[:-1]).all()):
            rising = t > np.maximum.accumulate(np.concatenate([[last_t], t]))[:-1]
            t, values = t[rising], values[rising]
        if len(t):
            self._last_t[track.channel] = t[-1]
            step = np.median(np.diff(t[-100:])) if len(t) > 1 else 1e-6
            self._end_t = max(self._end_t, round(float(t[-1] + step), 9))
        return SampleBlock(track.channel, t, _as_counts(values))

    def _restarts(self) -> tuple[Event, ...]:
        times = [max(0.0, t - self._origin_t) for t in next(iter(self._stamps.values())).restarts]
        for stamps in self._stamps.values():
            stamps.restarts.clear()
        return restart_events(times)


def skipped_event(t: float, count: int) -> tuple[Event, ...]:
    """The event that counts the lines which could not be read, if there were any."""
    detail = f"Skipped {counted(count, 'line')} that could not be read."
    return (Event(t, "skipped_lines", detail, count),) if count else ()


def _as_counts(values: Floats) -> Values:
    if len(values) and max(values.max(), -values.min()) < 2**31:
        counts = values.astype(np.int32)
        if np.array_equal(counts, values):
            return counts
    return values
