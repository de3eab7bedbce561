"""Turns the lines of a text table into numbers, whatever is wrong with them."""

import csv
import io
import re
from collections.abc import Mapping, Sequence

import numpy as np

from cuffless.drivers.files.tables.cells import COMMENT, MISSING
from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.grid import LARGEST_VALUE, Chunk, LabelCells
from cuffless.drivers.files.tables.layout import Layout
from cuffless.drivers.files.tables.plain_numbers import parse_plain
from cuffless.messages.arrays import Floats, Indices, Mask

_MISSING = sorted({form for word in MISSING for form in (word, word.upper(), word.title())})
_MIN_GAP_ROWS = 10
"""Fewer empty rows than this are a spreadsheet's spacing. More are missing samples."""
_LOST_SAMPLE = re.compile(r"\s*([-+]?\.?\d|!\s*$)|.*\d\s*$")
"""A garbled row, or the `!` that the AD8232's usual sketch prints while a lead is off."""
_NEWLINE, _COMMA, _SPACE = b"\n, "

Decoders = Mapping[int, ClockCells | LabelCells]
"""What turns each column that holds no numbers into numbers."""


def parse_rows(text: str, layout: Layout, decoders: Decoders, indices: Sequence[int]) -> Chunk:
    """The columns `indices` of these lines.

    A line that held a sample keeps its place even if it cannot be read. A remark does not.
    """
    width = len(layout.columns)
    if width == 1 and '"' in text:
        text = text.replace('""', "nan")
    text, cut_off = _ended(layout.dialect.plain(text))
    raw = text.encode(errors="replace")
    if not decoders.keys() & indices and (plain := parse_plain(raw, width, indices)) is not None:
        return Chunk(plain, cut_off)
    letters = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(letters == _NEWLINE)
    if not len(ends):
        return Chunk(np.empty((len(indices), 0)), cut_off)
    starts = np.concatenate([[0], ends[:-1] + 1])
    cells = np.diff(np.searchsorted(np.flatnonzero(letters == _COMMA), ends), prepend=0) + 1
    values, unreadable = _numbers(raw, width, decoders, indices)
    misshapen = _misshapen(raw, starts, ends, cells, layout)
    values[:, misshapen] = np.nan
    empty = np.isnan(values).all(axis=0)
    if not (empty.any() or unreadable.any()):
        return Chunk(values, cut_off)
    blank = ~np.logical_or.reduceat((letters > _SPACE) & (letters != _COMMA), starts)
    bad = (misshapen | unreadable) & ~blank
    dropped = blank & ~_in_long_run(blank & (cells > 1))
    for row in np.flatnonzero(bad & empty):
        line = raw[starts[row] : ends[row]][:200].decode(errors="replace")
        is_comment = bool(COMMENT.match(line))
        dropped[row] = is_comment or not _held_a_sample(line)
        bad[row] = not is_comment
    return Chunk(values[:, ~dropped], int(bad.sum()) + cut_off)


def _held_a_sample(line: str) -> bool:
    return bool(_LOST_SAMPLE.match(line)) and not re.search(
        r"[A-Za-z]{3}|^\W*[A-Za-z]{2} ?[=:]", line
    )


def _ended(text: str) -> tuple[str, int]:
    """The text up to the end of its last whole line, and how many lines were cut off."""
    if text.endswith("\n") or not text:
        return text, 0
    *before, last = text[-4000:].split("\n")
    recent = [line.rpartition(",")[2] for line in before[1:]]
    if _is_cut(last.rpartition(",")[2].strip(), [cell.strip() for cell in recent]):
        return text[: text.rfind("\n") + 1], 1
    return text + "\n", 0


def _is_cut(cell: str, recent: Sequence[str]) -> bool:
    """Whether a last number, with no line end after it, is shorter than all those above it."""
    return bool(recent) and len(cell) < min(map(len, recent))


def _numbers(
    raw: bytes, width: int, decoders: Decoders, indices: Sequence[int]
) -> tuple[Floats, Mask]:
    import pandas as pd

    try:
        return _read_numbers(raw, width, decoders, indices)
    except pd.errors.ParserError:
        # pandas 2 can overflow its buffer when it fills out many short rows.
        return _read_numbers(raw.replace(b"\n", b"," * width + b"\n"), width, decoders, indices)


def _read_numbers(
    raw: bytes, width: int, decoders: Decoders, indices: Sequence[int]
) -> tuple[Floats, Mask]:
    """The values, and which rows have a cell that is neither a number nor empty."""
    import pandas as pd

    frame = pd.read_csv(
        io.BytesIO(b"nan," * width + b"\n" + raw),
        header=None,
        names=range(width + 1),
        usecols=indices,
        index_col=False,
        dtype={index: object for index in indices if index in decoders},
        na_values=_MISSING,
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        skipinitialspace=True,
        lineterminator="\n",
        low_memory=False,
    ).iloc[1:]
    values = np.empty((len(indices), len(frame)))
    unreadable = np.zeros(len(frame), dtype=bool)
    for place, index in enumerate(indices):
        column = frame[index]
        if column.dtype.kind == "f":
            values[place] = column
            continue
        if isinstance(decoder := decoders.get(index), ClockCells):
            values[place] = decoder.seconds(column.to_numpy())
        elif decoder:
            values[place] = decoder.codes(column.to_numpy())
        else:
            values[place] = pd.to_numeric(column.astype(str), errors="coerce")
        unreadable |= np.isnan(values[place]) & column.notna().to_numpy()
    values[np.abs(values) > LARGEST_VALUE] = np.nan
    return values, unreadable


def _misshapen(raw: bytes, starts: Indices, ends: Indices, cells: Indices, layout: Layout) -> Mask:
    """Rows with too few cells, or with something beyond the last column: two run together."""
    width = len(layout.columns)
    filled = (column.index for column in layout.columns if any(layout.cells[column.index]))
    needed = 1 if layout.ragged else max(layout.numeric.intersection(filled), default=0) + 1
    misshapen: Mask = cells < needed
    for row in np.flatnonzero(cells > width):
        beyond = raw[starts[row] : ends[row]].split(b",", width)[-1]
        misshapen[row] = bool(re.match(rb"[ ,]*[-+.\d]", beyond))
    return misshapen


def _in_long_run(rows: Mask) -> Mask:
    run = np.cumsum(~rows)
    long: Mask = np.bincount(run, weights=rows)[run] >= _MIN_GAP_ROWS
    return rows & long
