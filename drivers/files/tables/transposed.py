"""A transposed table, in which each channel is one long line.

The lines are parsed once into scratch files, from which they can be read in step.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.spool import Spool
from cuffless.drivers.files.tables.cells import Dialect, is_missing, is_number, sniff
from cuffless.drivers.files.tables.grid import Grid, slices
from cuffless.drivers.files.tables.lines import Text, long_line_error
from cuffless.drivers.files.tables.preamble import read_preamble
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError

_MIN_CELLS = 100
_SNIFFED_CHARS = 4000


def is_transposed(lines: Sequence[str]) -> bool:
    """Whether the opening lines are few, and far longer than they are many."""
    filled = list(islice(filter(re.compile(r"\w").search, lines), limits.MAX_SENSORS + 1))
    if not filled or len(filled) > limits.MAX_SENSORS:
        return False
    longest = max(filled, key=len)
    return sum(map(is_number, _dialect([longest]).split(longest[:20_000]))) >= _MIN_CELLS


def open_transposed(path: Path, text: Text, lines: Sequence[str]) -> Grid:
    long = [line for line in lines if len(line) > 2 * _MIN_CELLS - 2 and re.search(r"\d", line)]
    above = lines[: lines.index(long[0])]
    _check_size(path, text, above)
    preamble = read_preamble(above)
    rows = _Rows(path, _dialect(long))
    for part, ends_line in _parts(path, text, rows.dialect.delimiter):
        rows.add(part, ends_line=ends_line)
    return Grid(rows.columns, partial(slices, rows.spools), preamble.rate_hz, preamble.start)


def _check_size(path: Path, text: Text, above: Sequence[str]) -> None:
    """Refuse a line that is too long, or too many lines, before the slow work of parsing them."""
    length = long_lines = widest = cells = 0
    for piece in text():
        for number, part in enumerate(piece.split("\n")):
            if number:
                long_lines += cells >= _MIN_CELLS
                length = cells = 0
            length += len(part)
            cells += sum(map(part.count, ",;\t|")) if length < limits.MAX_LINE_BYTES * 20 else 0
            widest = max(widest, cells + 1)
        if length > limits.MAX_ROW_BYTES:
            raise long_line_error(path, limits.MAX_ROW_BYTES)
        if long_lines > limits.MAX_SENSORS + len(above):
            limits.check_columns(path, widest)
            return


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
            raise InputError(
                f"{path.name} has a line with a cell of more than {limits.MAX_LINE_BYTES:,} "
                "characters. Check that it is a table."
            )
    yield rest, True


class _Rows:
    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.dialect = dialect
        self.columns: list[Column] = []
        self._path = path
        self.spools: list[Spool] = []
        self._spool = Spool()
        self._name: str | None = None
        self._numbers = 0

    def add(self, part: str, *, ends_line: bool) -> None:
        cells = self.dialect.plain(part).split(",")
        if self._name is None:
            labels = next((i for i, cell in enumerate(cells[:3]) if not _is_label(cell)), 0)
            self._name, cells = " ".join(cells[:labels]).strip(), cells[labels:]
        values = _floats(cells)
        self._spool.append(values)
        self._numbers += int(np.isfinite(values).sum())
        if ends_line:
            self._end_line(self._name)

    def _end_line(self, name: str) -> None:
        if self._numbers >= _MIN_CELLS / 4:
            self.columns.append(Column(len(self.columns), name, names.unit_in(name), "row"))
            self.spools.append(self._spool)
        if len(self.columns) > limits.MAX_SENSORS:
            raise InputError(
                f"{self._path.name} has more than {limits.MAX_SENSORS} rows of more than "
                f"{_MIN_CELLS} numbers. Save one recording, with a column for each signal."
            )
        self._name, self._spool, self._numbers = None, Spool(), 0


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
