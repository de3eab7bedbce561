"""A source for any grid of numbers. It finds the channels and their times, then streams them."""

import re
from collections.abc import Generator, Iterator, Sequence
from functools import cache
from itertools import compress, islice
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.acceleration import in_g, with_shared_times
from cuffless.drivers.files.choice import choose, describe, title
from cuffless.drivers.files.column import Column, picked
from cuffless.drivers.files.marks import MarkerColumn, as_marks, with_events
from cuffless.drivers.files.merge import in_step
from cuffless.drivers.files.tables.even_clock import sample_period
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Chunk, Grid, regular
from cuffless.drivers.files.tables.side_columns import BLOCK_START, at_block_starts, with_marks
from cuffless.drivers.files.tables.table_pass import TablePass, TimedColumn, needed_columns
from cuffless.drivers.files.tables.timing import Timing, Timings
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, Batch, Channel, SampleBlock, SourceInfo

_MAX_OPENING_CELLS = 4_000_000
_RATE_TITLE = r"(fs|srate|sfreq|sampl(e|ing) ?(rate|freq\w*))( hz)?"
_SIDE_BY_SIDE_S = 5.0
"""Time columns that stay this close, row for row, are read in one pass."""


class TableSource:
    """The `wanted` channels of a grid. `tracks` has the column and the clock of each."""

    def __init__(self, path: Path, grid: Grid, flags: Columns, wanted: Sequence[str]) -> None:
        self._path, self._grid = path, grid
        self._opening, self._whole = _read_opening(path, grid)
        grid = _with_rate_column(grid, self._opening)
        given = picked(path, grid.columns, flags.picks, wanted)
        filled = [c for c in grid.columns if np.isfinite(self._opening[c.index]).any()]
        candidates = [
            c for c in filled if c not in given.values() and not names.names_a_channel(c.name)
        ]
        timings = Timings(path, grid, self._opening, flags, candidates)
        self._opening_times = cache(self._time_opening)

        def look(column: Column) -> tuple[Floats, Floats]:
            return self._opening_times(timings.of(column)), self._opening[column.index]

        signals = [column for column in filled if column not in timings.columns]
        late = [] if self._whole else _empty_at_first(grid.columns, filled, wanted)
        notes: list[str] = []
        chosen = choose(path, [*signals, *late], given, wanted, look, notes.append)
        self.tracks = [
            TimedColumn(name, c.column, timings.of(c.column)) for name, c in chosen.items()
        ]
        self.tracks = [self._with_own_clock(track) for track in self.tracks]
        blocks = self._first_blocks()
        if any(len(block.t) for block in blocks):
            moves = all(len(b.t) > 1 for b in blocks if b.channel in ACCELERATION)
            used = [
                moves if b.channel in ACCELERATION else len(b.t) > 0 or b.channel in given
                for b in blocks
            ]
            self.tracks, blocks = list(compress(self.tracks, used)), tuple(compress(blocks, used))
            chosen = {track.channel: chosen[track.channel] for track in self.tracks}
        channels = tuple(map(self._channel, self.tracks, blocks))
        self._origin_t = float(min(block.t[0] for block in blocks if len(block.t)))
        self._main_timing = timings.main
        self._marks: Sequence[Event] = ()
        duration_s = max(batch.until_t for batch in self.batches()) if self._whole else None
        self._marks, mark_notes = as_marks(grid.markers, self._origin_t, duration_s)
        notes += [self._describe_times(channels), *timings.notes, *grid.notes, *mark_notes]
        self.clock = timings.clock(self._origin_t)
        self.info = SourceInfo(
            path.name,
            channels,
            duration_s,
            timings.start(self._origin_t),
            simulated=any(_says_simulated(c, self._opening[c.index]) for c in filled),
            notes=(describe(chosen), *notes),
        )

    def batches(self) -> Generator[Batch, None, None]:
        groups = self._side_by_side([*self.tracks, *self._side_tracks()])
        batches = in_step([self._pass(tracks, is_first=tracks is groups[0]) for tracks in groups])
        if self._grid.block_starts:
            batches = at_block_starts(batches)
        markers = {
            str(column.index): MarkerColumn(column.name, self._opening[column.index])
            for column in self._grid.marker_columns
        }
        for batch in with_events(with_marks(batches, markers), self._marks):
            limits.check_duration(self._path, batch.until_t)
            yield with_shared_times(batch)

    def _side_tracks(self) -> list[TimedColumn]:
        columns = {str(column.index): column for column in self._grid.marker_columns}
        if self._grid.block_starts:
            columns[BLOCK_START] = self._grid.block_starts
        return [TimedColumn(name, column, self._main_timing) for name, column in columns.items()]

    def _pass(self, tracks: Sequence[TimedColumn], *, is_first: bool) -> Iterator[Batch]:
        indices = needed_columns(tracks)
        # The opening's count of bad lines includes those with a word in a column that is not used.
        if self._whole and not self._whole.skipped_lines:
            chunks = iter([self._opening_chunk(indices)])
        else:
            chunks = regular(self._grid.read(indices))
        reader = TablePass(tracks, self._origin_t, by_arrival=self._grid.by_arrival)
        return reader.batches(chunks, count_skipped=is_first)

    def _opening_chunk(self, indices: Sequence[int]) -> Chunk:
        return Chunk(np.array([self._opening[index] for index in indices]))

    def _time_opening(self, timing: Timing) -> Floats:
        if timing.column is None:
            rows = len(next(iter(self._opening.values())))
            return np.arange(rows, dtype=np.float64) * timing.unit_s
        return timing.stamps().times(self._opening[timing.column.index], np.empty(0))

    def _with_own_clock(self, track: TimedColumn) -> TimedColumn:
        """Where the channels of one time column fill different rows, each gets its own clock."""
        timing = track.timing
        sharing = [other.column for other in self.tracks if other.timing == timing]
        if not timing.column or timing.modulus or not all(map(self._skips_rows, sharing)):
            return track
        stamps = self._opening[timing.column.index]
        found = sample_period(stamps[np.isfinite(stamps + self._opening[track.column.index])])
        own = replace(timing, rows_of=track.column, stride=found.stride) if found else timing
        return replace(track, timing=own)

    def _skips_rows(self, column: Column) -> bool:
        rows = np.flatnonzero(np.isfinite(self._opening[column.index]))
        return bool(np.count_nonzero(np.diff(rows) > 1) > len(rows) / 10)

    def _first_blocks(self) -> tuple[SampleBlock, ...]:
        """The first samples of each channel, on the table's own clock."""
        reader = TablePass(self.tracks, 0.0, by_arrival=self._grid.by_arrival)
        chunk = self._opening_chunk(needed_columns(self.tracks))
        blocks = next(reader.batches([chunk], count_skipped=False)).blocks
        return tuple(
            block if len(block.t) > 1 or self._whole else self._first_later(track)
            for track, block in zip(self.tracks, blocks, strict=True)
        )

    def _first_later(self, track: TimedColumn) -> SampleBlock:
        """Empty for a column that stays empty."""
        reader = TablePass([track], 0.0, by_arrival=self._grid.by_arrival)
        chunks = regular(self._grid.read(needed_columns([track])))
        blocks = (batch.blocks[0] for batch in reader.batches(chunks, count_skipped=False))
        nothing = SampleBlock(track.channel, np.empty(0), np.empty(0))
        return next((block for block in blocks if len(block.t) > 1), nothing)

    def _channel(self, track: TimedColumn, block: SampleBlock) -> Channel:
        found = sample_period(block.t)
        if found is None:
            raise InputError(
                f"{track.column.label} of {self._path.name} has too few samples to be the "
                f"{title(track.channel)}. Check the file, or pass --{track.channel}."
            )
        rate_hz = float(f"{1 / found.period:.7g}")
        if track.channel not in ACCELERATION:
            limits.check_rate(self._path, rate_hz)
        column = track.column
        return in_g(Channel(track.channel, rate_hz, column.unit, label=column.label), column)

    def _side_by_side(self, tracks: Sequence[TimedColumn]) -> list[list[TimedColumn]]:
        groups: list[list[TimedColumn]] = []
        for track in tracks:
            together = (group for group in groups if self._run_together(group[0], track))
            if group := next(together, None):
                group.append(track)
            else:
                groups.append([track])
        return groups

    def _run_together(self, one: TimedColumn, other: TimedColumn) -> bool:
        apart_s = np.abs(self._opening_times(one.timing) - self._opening_times(other.timing))
        return not np.any(apart_s > _SIDE_BY_SIDE_S)

    def _describe_times(self, channels: Sequence[Channel]) -> str:
        sentences = []
        for timing in dict.fromkeys(track.timing for track in self.tracks):
            own = [c for c, t in zip(channels, self.tracks, strict=True) if t.timing == timing]
            rates = {f"{channel.rate_hz:.4g} Hz" for channel in own}
            if len(rates) > 1 or len(own) < len(channels):
                found = ", ".join(
                    dict.fromkeys(f"{title(c.name)} at {c.rate_hz:.4g} Hz" for c in own)
                )
                sentences.append(f"{timing.note}: {found}.")
            elif " Hz" in timing.note:
                sentences.append(f"{timing.note}.")
            else:
                sentences.append(f"{timing.note}: {rates.pop()}.")
        return " ".join(sentences)


def _says_simulated(column: Column, values: Floats) -> bool:
    return column.name.lower() == "simulated" and bool(np.any(values == 1))


def _with_rate_column(grid: Grid, opening: dict[int, Floats]) -> Grid:
    """A column such as `sampling_rate`, with one value in all rows, states the rate."""
    for column in grid.columns if not grid.rate_hz else ():
        if re.fullmatch(_RATE_TITLE, names.words(column.name)):
            rates_hz = np.unique((values := opening[column.index])[np.isfinite(values)])
            if len(rates_hz) == 1 and rates_hz[0] > 0:
                return replace(grid, rate_hz=float(rates_hz[0]))
    return grid


def _empty_at_first(
    columns: Sequence[Column], filled: Sequence[Column], wanted: Sequence[str]
) -> list[Column]:
    """Columns that are empty at first, and named for a channel that no other column is."""
    lacking = [
        name for name in wanted if not any(names.names_a_channel(c.name, [name]) for c in filled)
    ]
    return [column for column in columns if names.names_a_channel(column.name, lacking)]


def _read_opening(path: Path, grid: Grid) -> tuple[dict[int, Floats], Chunk | None]:
    """The first rows of each column; and the chunk that held them, if there are no more."""
    indices = [column.index for column in grid.columns]
    limits.check_columns(path, len(indices))
    indices += [grid.block_starts.index] if grid.block_starts and indices else []
    taken: list[Chunk] = []
    chunks = grid.read(indices) if indices else iter(())
    most_rows = min(2 * CHUNK_ROWS, _MAX_OPENING_CELLS // max(1, len(indices)))
    is_whole = True
    for chunk in chunks:
        taken.append(chunk)
        if sum(chunk.rows for chunk in taken) >= most_rows:
            is_whole = False
            break
    first, *more = list(islice(regular(taken), 2)) or [Chunk(np.empty((len(indices), 0)))]
    if first.rows < 2:
        raise InputError(
            f"{path.name} has too few rows of numbers. Check that it was saved in full."
        )
    return dict(zip(indices, first.values, strict=True)), first if is_whole and not more else None
