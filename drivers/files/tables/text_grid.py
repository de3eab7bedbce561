"""Opens a text as a grid: a table, a transposed table, or a serial plotter's log."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.drivers.files.tables.grid import Chunk, Grid, LabelCells
from cuffless.drivers.files.tables.layout import Layout, find_layout
from cuffless.drivers.files.tables.lines import (
    OPENING_CHARS,
    Text,
    line_at,
    long_line_error,
    opening_lines,
    pieces,
    whole_lines,
)
from cuffless.drivers.files.tables.preamble import CLOCK_LINE, Preamble, read_moment
from cuffless.drivers.files.tables.serial_log import is_serial_log, open_serial_log
from cuffless.drivers.files.tables.text_rows import parse_rows
from cuffless.drivers.files.tables.transposed import is_transposed, open_transposed
from cuffless.messages.errors import InputError

AMBIGUOUS_DATE = (
    "The date is ambiguous: it could be day first or month first, so the start is left unknown. "
    "Write dates like 2025-03-04."
)
_SAMPLED_LINES = 1000
_TITLES = re.compile(r'(?m)^"?[^\W\d][^\n]{1,200}(?<![\d\r])(?=\r?$)')
"""A line that begins with a letter, and does not end with a number."""
_LONGEST_COUNTED_LINE = 20 * limits.MAX_LINE_BYTES


def open_text(path: Path, text: Text | None = None) -> Grid:
    """A text of unknown layout. `text` is read in place of the file, if it is given."""
    text = text or partial(pieces, path)
    lines = opening_lines(path, text)
    if is_transposed(lines):
        return open_transposed(path, text, lines)
    _check_last_line(path, text, lines)
    whole = _whole(lines)
    if is_serial_log(whole[:: len(whole) // _SAMPLED_LINES | 1]):
        return open_serial_log(path, text, whole)
    return open_table(path, text, lines)


def open_table(
    path: Path, text: Text, lines: Sequence[str], stated: Preamble | None = None
) -> Grid:
    """A table with a sample in each row. A known layout gives its `stated` preamble."""
    layout = find_layout(path, _whole(lines), stated)
    clocks = {index: ClockCells(layout.cells[index], _dates(layout)) for index in layout.clocks}
    numbers = [c for c in layout.columns if c.index in layout.numeric | layout.clocks]
    labels = {column: LabelCells() for column in layout.columns if column not in numbers}
    decoders: dict[int, ClockCells | LabelCells] = {c.index: own for c, own in labels.items()}
    preamble = layout.preamble
    return Grid(
        numbers,
        partial(_chunks, path, text, layout, decoders | clocks),
        preamble.rate_hz,
        preamble.start,
        {index: clock.midnight for index, clock in clocks.items()},
        notes=(AMBIGUOUS_DATE,) * any(clock.is_ambiguous for clock in clocks.values()),
        labels=labels,
        other_rates_hz=preamble.other_rates_hz,
        block_starts=Column(len(layout.columns)) if preamble.start_key else None,
    )


def _check_last_line(path: Path, text: Text, lines: Sequence[str]) -> None:
    """Refuse a line that fills the opening, for its number of cells or else for its length."""
    if len(lines[-1]) < OPENING_CHARS / 2:
        return
    line = line_at(text, len(lines) - 1, _LONGEST_COUNTED_LINE)
    if len(line) <= _LONGEST_COUNTED_LINE:
        limits.check_columns(path, max(map(line.count, ",;\t|")) + 1)
    if len(line) > limits.MAX_LINE_BYTES:
        raise long_line_error(path, limits.MAX_LINE_BYTES)
    limits.check_columns(path, len(line.split()))


def _whole(lines: Sequence[str]) -> Sequence[str]:
    """Without the last line, which may be cut off, unless there are few."""
    return lines[:-1] if len(lines) > 50 else lines


def _dates(layout: Layout) -> Sequence[str]:
    """The cells of a column that holds only the date."""
    for cells in layout.cells:
        first = parse_written(cells[0]) if cells else None
        if first and first.seconds is None:
            return cells
    return ()


def _chunks(
    path: Path,
    text: Text,
    layout: Layout,
    decoders: Mapping[int, ClockCells | LabelCells],
    indices: Sequence[int],
) -> Iterator[Chunk]:
    """The index after the last column stands for `Grid.block_starts`, and must come last."""
    in_file = [index for index in indices if index < len(layout.columns)]
    skipped = layout.skipped_lines
    for start_s, rows in _blocks(_rows(path, text, layout.first_row), layout.preamble):
        chunk = parse_rows(rows, layout, decoders, in_file)
        if chunk.skipped_lines:
            _check_later_headers(path, rows, layout)
        values = chunk.values
        if len(in_file) < len(indices):
            values = np.vstack([values, np.full(chunk.rows, start_s)])
        yield Chunk(values, chunk.skipped_lines + skipped)
        skipped = 0


def _check_later_headers(path: Path, rows: str, layout: Layout) -> None:
    """Refuse a table in which a column goes on with another signal, under a header of its own."""
    for line in set(_TITLES.findall(rows)):
        titles = layout.dialect.split(line)
        if len(titles) != len(layout.columns) or (len(titles) == 1 and " " in titles[0]):
            continue
        for title, column in zip(titles, layout.columns, strict=True):
            first, later = (
                {signal for signal in ("ecg", "ppg", "abp") if names.rank(signal, name)}
                for name in (column.name, title)
            )
            if first and later and not first & later:
                raise InputError(
                    f"In {path.name}, the column {column.name} goes on as {title} further down. "
                    "Save each signal in its own column, or in its own file for --with."
                )


def _rows(path: Path, text: Text, above: int) -> Iterator[str]:
    for piece in whole_lines(path, text()):
        *passed, rows = piece.split("\n", above)
        above -= len(passed)
        if not above:
            yield rows


def _blocks(texts: Iterator[str], preamble: Preamble) -> Iterator[tuple[float, str]]:
    """The text, cut wherever the preamble's start line comes again, with the seconds it states."""
    key, start_s = preamble.start_key, 0.0
    for text in texts:
        if not (key and preamble.start and key in text):
            yield start_s, text
            continue
        first, *rest = re.split(rf"(?m)^{re.escape(key)}(.*(?:\n{CLOCK_LINE}.*)?)\n", text)
        yield start_s, first
        for written, rows in zip(rest[::2], rest[1::2], strict=True):
            start = read_moment(written.partition("\n")[0]) or read_moment(written)
            if start and (start.tzinfo is None) == (preamble.start.tzinfo is None):
                start_s = (start - preamble.start).total_seconds()
            yield start_s, rows
