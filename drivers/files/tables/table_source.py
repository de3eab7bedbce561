"""A source for any grid of numbers: it finds the channels and their times, then streams them."""

from collections.abc import Generator, Iterator, Sequence
from functools import cache
from itertools import compress, islice
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits
from cuffless.drivers.files.choice import Column, choose, describe, picked, title
from cuffless.drivers.files.merge import in_step
from cuffless.drivers.files.names import names_a_channel
from cuffless.drivers.files.tables.even_clock import pace
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Chunk, Grid, regular
from cuffless.drivers.files.tables.table_pass import TablePass, TimedColumn, needed_columns
from cuffless.drivers.files.tables.timing import Timing, Timings
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.samples import Batch, Channel, SampleBlock, SourceInfo

_MAX_OPENING_CELLS = 4_000_000
_SIDE_BY_SIDE_S = 5.0
"""Time columns that stay this close, row for row, are read in one pass."""


class TableSource:
    def __init__(self, path: Path, grid: Grid, flags: Columns, wanted: Sequence[str]) -> None:
        self._path, self._grid = path, grid
        self._opening, self._whole = _read_opening(path, grid)
        given = picked(path, grid.columns, flags.picks, wanted)
        filled = [c for c in grid.columns if np.isfinite(self._opening[c.index]).any()]
        candidates = [c for c in filled if c not in given.values() and not names_a_channel(c.name)]
        timings = Timings(path, grid, self._opening, flags, candidates)
        self._opening_times = cache(self._time_opening)

        def look(column: Column) -> tuple[Floats, Floats]:
            return self._opening_times(timings.of(column)), self._opening[column.index]

        signals = [column for column in filled if column not in timings.columns]
        late = [] if self._whole else _late_starters(grid.columns, filled, wanted)
        chosen = choose(path, [*signals, *late], given, wanted, look)
        self._tracks = [
            TimedColumn(name, c.column, timings.of(c.column)) for name, c in chosen.items()
        ]
        self._tracks = [self._untangled(track) for track in self._tracks]
        blocks = self._first_blocks()
        if any(len(block.t) for block in blocks):
            used = [len(b.t) > 0 or b.channel in given for b in blocks]
            self._tracks, blocks = list(compress(self._tracks, used)), tuple(compress(blocks, used))
            chosen = {track.channel: chosen[track.channel] for track in self._tracks}
        channels = tuple(map(self._channel, self._tracks, blocks))
        self._origin_t = float(min(block.t[0] for block in blocks if len(block.t)))
        duration_s = max(batch.until_t for batch in self.batches()) if self._whole else None
        notes = (describe(chosen), self._describe_times(channels), *grid.notes)
        start = timings.start(self._origin_t)
        self.info = SourceInfo(path.name, channels, duration_s, start, notes=notes)

    def batches(self) -> Generator[Batch, None, None]:
        groups = self._side_by_side()
        passes = [self._pass(tracks, is_first=tracks is groups[0]) for tracks in groups]
        for batch in in_step(passes):
            limits.check_duration(self._path, batch.until_t)
            yield batch

    def _pass(self, tracks: Sequence[TimedColumn], *, is_first: bool) -> Iterator[Batch]:
        indices = needed_columns(tracks)
        if self._whole:
            chunks = iter([self._opening_chunk(indices, self._whole.skipped_lines)])
        else:
            chunks = regular(self._grid.read(indices))
        reader = TablePass(tracks, self._origin_t, by_arrival=self._grid.by_arrival)
        return reader.batches(chunks, count_skipped=is_first)

    def _opening_chunk(self, indices: Sequence[int], skipped_lines: int = 0) -> Chunk:
        return Chunk(np.array([self._opening[index] for index in indices]), skipped_lines)

    def _time_opening(self, timing: Timing) -> Floats:
        if timing.column is None:
            rows = len(next(iter(self._opening.values())))
            return np.arange(rows, dtype=np.float64) * timing.unit_s
        return timing.stamps().times(self._opening[timing.column.index], np.empty(0))

    def _untangled(self, track: TimedColumn) -> TimedColumn:
        """Where channels take turns down one time column, each has a clock of its own."""
        timing = track.timing
        sharing = [other.column for other in self._tracks if other.timing == timing]
        if not timing.column or timing.modulus or not all(map(self._skips_rows, sharing)):
            return track
        stamps = self._opening[timing.column.index]
        found = pace(stamps[np.isfinite(stamps + self._opening[track.column.index])])
        own = replace(timing, rows_of=track.column, stride=found.stride) if found else timing
        return replace(track, timing=own)

    def _skips_rows(self, column: Column) -> bool:
        rows = np.flatnonzero(np.isfinite(self._opening[column.index]))
        return bool(np.count_nonzero(np.diff(rows) > 1) > len(rows) / 10)

    def _first_blocks(self) -> tuple[SampleBlock, ...]:
        """The first samples of each channel, on the table's own clock."""
        reader = TablePass(self._tracks, 0.0, by_arrival=self._grid.by_arrival)
        chunk = self._opening_chunk(needed_columns(self._tracks))
        blocks = next(reader.batches([chunk], count_skipped=False)).blocks
        return tuple(
            block if len(block.t) > 1 or self._whole else self._first_later(track)
            for track, block in zip(self._tracks, blocks, strict=True)
        )

    def _first_later(self, track: TimedColumn) -> SampleBlock:
        """Empty for a column that stays empty."""
        reader = TablePass([track], 0.0, by_arrival=self._grid.by_arrival)
        chunks = regular(self._grid.read(needed_columns([track])))
        blocks = (batch.blocks[0] for batch in reader.batches(chunks, count_skipped=False))
        nothing = SampleBlock(track.channel, np.empty(0), np.empty(0))
        return next((block for block in blocks if len(block.t) > 1), nothing)

    def _channel(self, track: TimedColumn, block: SampleBlock) -> Channel:
        found = pace(block.t)
        if found is None:
            raise InputError(
                f"{track.column.label} of {self._path.name} has too few samples to be the "
                f"{title(track.channel)}. Check the file, or pass --{track.channel}."
            )
        rate_hz = float(f"{1 / found.period:.7g}")
        limits.check_rate(self._path, rate_hz)
        return Channel(track.channel, rate_hz, track.column.unit, label=track.column.label)

    def _side_by_side(self) -> list[list[TimedColumn]]:
        groups: list[list[TimedColumn]] = []
        for track in self._tracks:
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
        for timing in dict.fromkeys(track.timing for track in self._tracks):
            own = [c for c, t in zip(channels, self._tracks, strict=True) if t.timing == timing]
            rates = {f"{channel.rate_hz:.4g} Hz" for channel in own}
            if len(rates) > 1 or len(own) < len(channels):
                found = ", ".join(f"{title(c.name)} at {c.rate_hz:.4g} Hz" for c in own)
                sentences.append(f"{timing.note}: {found}.")
            elif " Hz" in timing.note:
                sentences.append(f"{timing.note}.")
            else:
                sentences.append(f"{timing.note}: {rates.pop()}.")
        return " ".join(sentences)


def _late_starters(
    columns: Sequence[Column], filled: Sequence[Column], wanted: Sequence[str]
) -> list[Column]:
    """Columns that are empty at first, and named for a channel that no other column is."""
    lacking = [name for name in wanted if not any(names_a_channel(c.name, [name]) for c in filled)]
    return [column for column in columns if names_a_channel(column.name, lacking)]


def _read_opening(path: Path, grid: Grid) -> tuple[dict[int, Floats], Chunk | None]:
    """The first rows of each column; and the chunk that held them, if there are no more."""
    indices = [column.index for column in grid.columns]
    limits.check_columns(path, len(indices))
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
