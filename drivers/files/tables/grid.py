"""A table of numbers, read a chunk of rows at a time, whichever format it came in."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
from msgspec import Struct

from cuffless.drivers.files.choice import Column
from cuffless.messages.arrays import Floats

CHUNK_ROWS = 2**16
LARGEST_VALUE = 1e30
"""Anything beyond it is an overflow or a garbled cell."""


class Chunk(Struct, frozen=True, eq=False):
    """`values` has an array for each column, with NaN for an empty cell."""

    values: Floats
    skipped_lines: int = 0

    @property
    def rows(self) -> int:
        return int(self.values.shape[1])


class Grid(Struct, frozen=True, eq=False):
    """`read` takes the indices of columns, and starts from the first row each time.

    `clocks` names the columns that held clock times. They are given as seconds from a midnight,
    which is the entry's value where the date is known. In a `by_arrival` grid, the rows are only
    the order in which the samples of several steady channels came in.
    """

    columns: Sequence[Column]
    read: Callable[[Sequence[int]], Iterator[Chunk]]
    rate_hz: float | None = None
    start: datetime | None = None
    clocks: dict[int, datetime | None] = {}
    by_arrival: bool = False
    notes: tuple[str, ...] = ()


def slices(arrays: Sequence[Floats], indices: Sequence[int]) -> Iterator[Chunk]:
    """Chunks from whole columns, which may differ in length."""
    rows = max(len(arrays[index]) for index in indices)
    for first in range(0, rows, CHUNK_ROWS):
        yield padded([arrays[index][first : first + CHUNK_ROWS] for index in indices])


def padded(parts: Sequence[Floats]) -> Chunk:
    values = np.full((len(parts), max(map(len, parts))), np.nan)
    for column, part in zip(values, parts, strict=True):
        column[: len(part)] = part
    values[np.abs(values) > LARGEST_VALUE] = np.nan
    return Chunk(values)


def regular(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Chunks of `CHUNK_ROWS`, so that no result depends on how wide the lines of a file are.

    The last takes the remainder with it, and so is never too short to fit a clock to.
    """
    held: list[Floats] = []
    rows = skipped = 0
    for chunk in chunks:
        held.append(chunk.values)
        rows += chunk.rows
        skipped += chunk.skipped_lines
        while rows >= CHUNK_ROWS * 3 // 2:
            values = np.hstack(held) if len(held) > 1 else held[0]
            yield Chunk(values[:, :CHUNK_ROWS], skipped)
            held, rows, skipped = [values[:, CHUNK_ROWS:]], rows - CHUNK_ROWS, 0
    if held:
        yield Chunk(np.hstack(held), skipped)
