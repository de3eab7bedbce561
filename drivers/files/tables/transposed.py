"""A table on its side: each channel is one line, however long.

The lines are parsed once into a scratch file, from which all of them can be read in step.
"""

import re
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.choice import Column
from cuffless.drivers.files.tables.cells import Dialect, is_missing, is_number, sniff
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Chunk, Grid, padded
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import read_preamble
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

_MIN_CELLS = 100
_SNIFFED_CHARS = 4000
_MAX_CHANNELS = 64


def is_sideways(lines: Sequence[str]) -> bool:
    """Whether the opening lines are few, and far longer than they are many."""
    filled = list(islice(filter(re.compile(r"\w").search, lines), _MAX_CHANNELS + 1))
    if not filled or len(filled) > _MAX_CHANNELS:
        return False
    longest = max(filled, key=len)
    return sum(map(is_number, _dialect([longest]).split(longest[:20_000]))) >= _MIN_CELLS


def open_sideways(path: Path, text: Text, lines: Sequence[str]) -> Grid:
    long = [line for line in lines if len(line) > 2 * _MIN_CELLS - 2 and re.search(r"\d", line)]
    preamble = read_preamble(lines[: lines.index(long[0])])
    rows = _Rows(path, _dialect(long))
    for part, ends_line in _parts(path, text, rows.dialect.delimiter):
        rows.add(part, ends_line=ends_line)
    return Grid(rows.columns, rows.read, preamble.rate_hz, preamble.start)


def _dialect(lines: Sequence[str]) -> Dialect:
    return sniff([line[:_SNIFFED_CHARS] for line in lines])


def _parts(path: Path, text: Text, delimiter: str) -> Iterator[tuple[str, bool]]:
    """Parts of lines, cut between cells, and whether each ends its line."""
    rest = ""
    for piece in text():
        *whole, rest = (rest + piece).split("\n")
        yield from ((line, True) for line in whole)
        cut = rest.rfind(delimiter)
        if rest.count('"', 0, max(cut, 0)) % 2:
            cut = rest.rfind(delimiter, 0, rest.rfind('"', 0, cut))
        if cut > 0:
            yield rest[:cut], False
            rest = rest[cut + 1 :]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise InputError(f"{path.name} has a cell that never ends. Check that it is a table.")
    yield rest, True


class _Rows:
    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.dialect = dialect
        self.columns: list[Column] = []
        self._path = path
        self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._scratch.close)
        self._spans: list[range] = []
        self._name: str | None = None
        self._first = self._count = self._numbers = 0

    def add(self, part: str, *, ends_line: bool) -> None:
        cells = self.dialect.plain(part).split(",")
        if self._name is None:
            labels = next((i for i, cell in enumerate(cells[:3]) if not _is_label(cell)), 0)
            self._name, cells = " ".join(cells[:labels]).strip(), cells[labels:]
        values = _floats(cells)
        self._scratch.write(values.tobytes())
        self._count += len(values)
        self._numbers += int(np.isfinite(values).sum())
        if ends_line:
            self._end_line(self._name)

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        spans = [self._spans[index] for index in indices]
        for first in range(0, max(map(len, spans)), CHUNK_ROWS):
            yield padded([self._values(span[first : first + CHUNK_ROWS]) for span in spans])

    def _end_line(self, name: str) -> None:
        if self._numbers >= _MIN_CELLS / 4:
            self.columns.append(Column(len(self.columns), name, names.unit_in(name), "row"))
            self._spans.append(range(self._first, self._count))
        if len(self.columns) > _MAX_CHANNELS:
            raise InputError(
                f"{self._path.name} has more than {_MAX_CHANNELS} rows of more than {_MIN_CELLS} "
                "numbers. Save one recording, with a column or a row for each signal."
            )
        self._name, self._first, self._numbers = None, self._count, 0

    def _values(self, span: range) -> Floats:
        self._scratch.seek(8 * span.start)
        return np.frombuffer(self._scratch.read(8 * len(span)))


def _is_label(cell: str) -> bool:
    return not is_number(cell.strip()) and not is_missing(cell.strip())


def _floats(cells: Sequence[str]) -> Floats:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        values = np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            with suppress(ValueError):
                values[place] = float(cell)
        return values
