"""A table of numbers, read a chunk of rows at a time, whichever format it came in."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
from msgspec import Struct

from cuffless.drivers.files.column import Column
from cuffless.drivers.files.marks import Marker
from cuffless.drivers.files.spool import Sliceable
from cuffless.messages.arrays import Floats, Values

CHUNK_ROWS = 2**16
LARGEST_VALUE = 1e30
"""Anything beyond it is an overflow or a garbled cell."""
_MAX_LABELS = 1000


class Chunk(Struct, frozen=True, eq=False):
    """Some rows of a table. `values` has an array for each column, with NaN for an empty cell."""

    values: Floats
    skipped_lines: int = 0

    @property
    def rows(self) -> int:
        return int(self.values.shape[1])


class LabelCells:
    """A column of words, such as the names of sensors. Each is read as its place in `texts`."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._codes: dict[object, float] = {}

    def codes(self, cells: Values) -> Floats:
        """NaN for an empty cell, and for any new word once there are very many."""
        listed = cells.tolist()
        for cell in dict.fromkeys(listed):
            if isinstance(cell, str) and cell not in self._codes and len(self._codes) < _MAX_LABELS:
                text, known = cell.strip()[:100], [own.lower() for own in self.texts]
                self._codes[cell] = [*known, text.lower()].index(text.lower())
                self.texts += [text] * (text.lower() not in known)
        return np.array([self._codes.get(cell, np.nan) for cell in listed], dtype=np.float64)


class Grid(Struct, frozen=True, eq=False):
    """A table. `read` takes the indices of columns, and starts from the first row each time.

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
    labels: dict[Column, LabelCells] = {}
    """The columns of words, which are not among `columns`."""
    other_rates_hz: Sequence[float] = ()
    """More rates that the header states, as it may for each channel."""
    units_s: dict[int, float] = {}
    """The unit of each time column for which the format fixes it."""
    first_row_t: float | None = None
    """The time of the first row on a clock that other files share, if there is no time column."""
    markers: Sequence[Marker] = ()
    """Timed from the first row."""
    marker_columns: Sequence[Column] = ()
    block_starts: Column | None = None
    """A column to `read`, with the stated start of each row's block in seconds from the first."""


def slices(arrays: Sequence[Sliceable], indices: Sequence[int]) -> Iterator[Chunk]:
    """Chunks from whole columns, which may differ in length."""
    rows = max(len(arrays[index]) for index in indices)
    for first in range(0, rows, CHUNK_ROWS):
        yield padded([arrays[index][first : first + CHUNK_ROWS] for index in indices])


def padded(parts: Sequence[Floats]) -> Chunk:
    """A chunk of these columns, with NaN after the end of the shorter ones."""
    values = np.full((len(parts), max(map(len, parts))), np.nan)
    for column, part in zip(values, parts, strict=True):
        with np.errstate(invalid="ignore"):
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
