"""Finds the table in the opening lines of a text: its header, its first row and its columns."""

import re
import statistics
from collections.abc import Sequence
from itertools import filterfalse, pairwise
from pathlib import Path

from msgspec import Struct, structs

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.cells import (
    COMMENT,
    UNIT_IN_CELL,
    Dialect,
    is_missing,
    is_number,
    most_common,
    sniff,
)
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.drivers.files.tables.header import find_header, is_message, with_units
from cuffless.drivers.files.tables.preamble import Preamble, read_preamble
from cuffless.messages.errors import InputError

_SAMPLED_LINES = 400
_RUN_OF_ROWS = 3


class Layout(Struct, frozen=True):
    """The form of a text table.

    `cells` holds some opening cells of each column. A `ragged` table leaves out empty ends.
    """

    dialect: Dialect
    first_row: int
    columns: Sequence[Column]
    cells: Sequence[Sequence[str]]
    numeric: frozenset[int]
    clocks: frozenset[int]
    ragged: bool
    preamble: Preamble
    skipped_lines: int


def find_layout(path: Path, lines: Sequence[str], stated: Preamble | None = None) -> Layout:
    """The layout of the table in `lines`. With a `stated` preamble, no header is looked for."""
    all_lines, lines = lines, lines[stated.first_row if stated else 0 :]
    body = list(filterfalse(COMMENT.match, filter(re.compile(r"\d").search, lines)))
    sample = body[:: len(body) // _SAMPLED_LINES + 1]
    dialect = _dialect(sample, lines)
    rows = [row for row in map(dialect.split, sample) if any(map(is_number, row))]
    if not rows:
        limits.check_columns(path, max(len(dialect.split(line)) for line in all_lines[:5]))
        raise InputError(f"{path.name} has no rows of numbers. Check that it is the right file.")
    width, ragged = _width(rows)
    limits.check_columns(path, width)
    cells = [[row[i] for row in rows if i < len(row) <= width] for i in range(width)]
    clocks = frozenset(i for i in range(width) if mostly_clocks(cells[i]))
    numeric = frozenset(i for i in range(width) if _mostly_numbers(cells[i])) - clocks
    if stated:
        last = max(len(stated.column_names) - 1, *(i for i in range(width) if any(cells[i])))
        numeric = frozenset(i for i in numeric if i <= last)  # A row may end with a delimiter.
        titles = [*stated.column_names, *[""] * width]
        columns = [Column(i, titles[i], names.unit_in(titles[i])) for i in range(width)]
        return Layout(dialect, stated.first_row, columns, cells, numeric, clocks, ragged, stated, 0)
    run = _first_run(lines, dialect, numeric, range(1 if ragged else max(numeric | {0}) + 1, 999))
    first_row, titles = find_header(lines[:run], dialect, cells)
    preamble = read_preamble(lines[:run])
    titles = [*titles, *[""] * width]
    if dialect.has_units and run < len(lines):
        titles = _with_cell_units(titles, Dialect(dialect.delimiter).split(lines[run]))
    _check_readable(path, titles, cells, numeric | clocks)
    columns = [Column(i, titles[i], names.unit_in(titles[i])) for i in range(width)]
    first_row = first_row or run
    above = sum(bool(line.strip()) and not COMMENT.match(line) for line in lines[:first_row])
    skipped = 0 if any(titles) or preamble.rate_hz else above
    return Layout(dialect, first_row, columns, cells, numeric, clocks, ragged, preamble, skipped)


def _dialect(sample: Sequence[str], lines: Sequence[str]) -> Dialect:
    """`0,25` on each line is one column with a decimal comma if the header or zeros show it."""
    dialect = sniff(sample)
    pairs = [found for line in sample if (found := re.fullmatch(r" *-?\d+,(\d+)([eE].*)? *", line))]
    if dialect.delimiter != "," or len(pairs) <= len(sample) / 2:
        return dialect
    titles = [line for line in lines[:20] if re.match(r"\W*[^\W\d]", line)]
    lone_title = bool(titles) and "," not in titles[-1] and len(titles[-1].split()) <= 2
    lone_title = lone_title and not is_message(titles[-1]) and not _are_two_signals(lines)
    padded = any(re.match(r" *-0,|.*,0\d", pair[0]) for pair in pairs)
    trimmed = len(pairs) < len(sample) - 5 and not any(pair[1].endswith("0") for pair in pairs)
    firsts = [int(pair[0].split(",")[0][:20]) for pair in pairs]
    is_clock = firsts == sorted(set(firsts))
    if not is_clock and (padded or trimmed or lone_title):
        return structs.replace(dialect, delimiter=";", decimal=",")
    return dialect


def _are_two_signals(lines: Sequence[str]) -> bool:
    """Decimals jump when the whole part of their number changes. A second signal does not."""
    pairs = [found for line in lines[:2000] if (found := re.fullmatch(r" *(-?\d+),(\d+) *", line))]
    jumps = [
        abs(float(f"0.{one[2]}") - float(f"0.{other[2]}"))
        for one, other in pairwise(pairs)
        if one[1] != other[1]
    ]
    return len(jumps) > 20 and statistics.median(jumps) < 0.05


def _with_cell_units(titles: Sequence[str], row: Sequence[str]) -> list[str]:
    units = [found[1] if (found := UNIT_IN_CELL.search(cell)) else "" for cell in row]
    return with_units(titles, units)


def _check_readable(
    path: Path, titles: Sequence[str], cells: Sequence[Sequence[str]], readable: frozenset[int]
) -> None:
    """A signal whose numbers cannot be read must not be taken for one that the file lacks."""
    for index, column in enumerate(cells):
        odd = [cell for cell in column if re.match(r"\W?\d", cell) and not is_number(cell)]
        if index not in readable and odd and names.names_a_channel(titles[index]):
            raise InputError(
                f"{titles[index]} of {path.name} holds {odd[0][:30]!r}, which is not a number. "
                "Save the column as plain numbers."
            )


def _width(rows: Sequence[Sequence[str]]) -> tuple[int, bool]:
    counts = [len(row) for row in rows]
    usual = most_common(counts)
    common = {count for count in counts if counts.count(count) > max(4, len(counts) / 60)}
    return max(common | {usual}), len(common) > 1


def _mostly_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, filled)) >= len(filled) / 2


def mostly_clocks(cells: Sequence[str]) -> bool:
    """Whether most of the cells are clock times or date-times."""
    times = [parse_written(cell, minutes_first=True) for cell in cells if ":" in cell]
    return sum(time is not None for time in times) > len(cells) / 2


def _first_run(
    lines: Sequence[str], dialect: Dialect, numeric: frozenset[int], widths: range
) -> int:
    """Where rows of numbers begin to follow one another."""
    run: list[int] = []
    for place, line in enumerate(lines):
        row = dialect.split(line)
        if not any(row):
            continue
        values = [cell for i, cell in enumerate(row) if i in numeric and not is_missing(cell)]
        if len(row) in widths and all(map(is_number, values)) and not COMMENT.match(line):
            run.append(place)
        elif len(run) < 2 or not re.match(r"\W*\d", line):
            run.clear()
        if len(run) == _RUN_OF_ROWS:
            break
    return run[0] if run else len(lines)
