"""Finds the table in the opening lines of a text: its header, its first row and its columns."""

import re
from collections.abc import Sequence
from itertools import filterfalse
from pathlib import Path

from msgspec import Struct, structs

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.choice import Column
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
from cuffless.drivers.files.tables.preamble import Preamble, read_bare_preamble, read_preamble
from cuffless.messages.errors import InputError

_SAMPLED_LINES = 400
_RUN_OF_ROWS = 3
_UNIT = re.compile(
    r"|[(\[].*[)\]]|[mµμun]?(s|sec|v)|(milli|micro)?(seconds?|volts?)|mm ?hg|kpa|a\.? ?u\.?|nu|adc"
    r"|adu|lsb|counts?|raw|bpm|%|-|hz|units?|sn|min|ohm|h*:?mm:ss\S*",
    re.IGNORECASE,
)


class Layout(Struct, frozen=True):
    """`cells` holds the opening cells of each column. A `ragged` table leaves out empty ends."""

    dialect: Dialect
    first_row: int
    columns: Sequence[Column]
    cells: Sequence[Sequence[str]]
    numeric: frozenset[int]
    clocks: frozenset[int]
    ragged: bool
    preamble: Preamble
    skipped_lines: int


def find_layout(path: Path, lines: Sequence[str]) -> Layout:
    body = list(filterfalse(COMMENT.match, filter(re.compile(r"\d").search, lines)))
    sample = body[:: len(body) // _SAMPLED_LINES + 1]
    dialect = _dialect(sample, lines)
    rows = [row for row in map(dialect.split, sample) if any(map(is_number, row))]
    if not rows:
        raise InputError(f"{path.name} has no rows of numbers. Check that it is the right file.")
    width, ragged = _width(rows)
    limits.check_columns(path, width)
    cells = [[row[i] for row in rows if i < len(row) <= width] for i in range(width)]
    clocks = frozenset(i for i in range(width) if _mostly_clocks(cells[i]))
    numeric = frozenset(i for i in range(width) if _mostly_numbers(cells[i])) - clocks
    run = _first_run(lines, dialect, numeric, range(1 if ragged else max(numeric | {0}) + 1, 999))
    first_row, titles = _header(lines[:run], dialect, width)
    preamble = read_preamble(lines[:run])
    if width == 1 and not run and (stated := read_bare_preamble(lines[:3])):
        first_row, preamble = 2, stated
    titles = [*(preamble.column_names or titles), *[""] * width]
    if dialect.has_units and run < len(lines):
        titles = _with_units(titles, Dialect(dialect.delimiter).split(lines[run]))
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
    padded = any(re.match(r" *-0,|.*,0\d", pair[0]) for pair in pairs)
    trimmed = len(pairs) < len(sample) - 5 and not any(pair[1].endswith("0") for pair in pairs)
    firsts = [int(pair[0].split(",")[0][:20]) for pair in pairs]
    is_clock = firsts == sorted(set(firsts))
    if not is_clock and (padded or trimmed or lone_title):
        return structs.replace(dialect, delimiter=";", decimal=",")
    return dialect


def _with_units(titles: Sequence[str], row: Sequence[str]) -> list[str]:
    units = [found[1] if (found := UNIT_IN_CELL.search(cell)) else "" for cell in row]
    return _joined(titles, units)


def _joined(titles: Sequence[str], units: Sequence[str]) -> list[str]:
    bare = [*(unit.strip("()[]") for unit in units), *[""] * len(titles)]
    return [f"{t} ({u})".strip() if u else t for t, u in zip(titles, bare, strict=False)]


def _check_readable(
    path: Path, titles: Sequence[str], cells: Sequence[Sequence[str]], readable: frozenset[int]
) -> None:
    """A signal whose numbers cannot be read must not pass for one that the file lacks."""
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


def _mostly_clocks(cells: Sequence[str]) -> bool:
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


def _header(above: Sequence[str], dialect: Dialect, width: int) -> tuple[int, list[str]]:
    """The line after the header, and the names, with the units from a row below them."""
    rows = [(place, _titles(line, dialect, width)) for place, line in enumerate(above)]
    rows = [(place, titles) for place, titles in rows if titles]
    if not rows:
        return 0, []
    place, titles = max(rows, key=lambda row: (_worth(row[1]), row[0]))
    for below, units in rows:
        if below > place and all(map(_UNIT.fullmatch, units)):
            titles = _joined(titles, units)
            break
    return rows[-1][0] + 1, titles


def _titles(line: str, dialect: Dialect, width: int) -> list[str]:
    """The line as a name for each column, if it can be that."""
    text = line[:20_000].lstrip("#%/ ")
    if " -> " in text:
        text = "time -> " + text.partition(" -> ")[2]
    splits = [dialect.split(text)]
    if dialect.delimiter == " " or len(splits[0]) == 1:
        splits += [re.split(r"\s{2,}|\t", text.strip()), re.split(r"\s+(?![(\[])", text.strip())]
        splits += [Dialect(delimiter).split(text) for delimiter in ",;"]
    for titles in splits:
        filled = len(titles) - next((i for i, cell in enumerate(titles[::-1]) if cell), 0)
        worded = sum(not is_missing(cell) and not is_number(cell) for cell in titles)
        fits = filled <= width <= len(titles) + 1 and (len(titles) > 1 or width == 1)
        if fits and worded > sum(map(is_number, titles)) and worded >= min(width - 1, 2):
            return [" ".join(title.split()) for title in titles[:width]]
    return []


def _worth(titles: Sequence[str]) -> tuple[bool, bool, int]:
    """A row of names beats a title, a row of units and a note such as `Rate: 250`."""
    named = [title for title in titles if not _UNIT.fullmatch(title)]
    is_note = len(titles) == 1 and bool(re.search(r"[:=]|\S+ \S+ \S+ ", titles[0]))
    known = sum(names.names_a_channel(title) or names.is_time(title) for title in named)
    return not is_note, len(named) > len(titles) / 2 or known > 1, known
