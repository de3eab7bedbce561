"""The text exports of BIOPAC AcqKnowledge and Student Lab."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from cuffless.drivers.files import names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.spool import EvenTimes, Spool
from cuffless.drivers.files.tables.cells import Dialect
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import Preamble, read_moment
from cuffless.drivers.files.tables.table_pass import skipped_event
from cuffless.drivers.files.tables.text_grid import open_table
from cuffless.drivers.files.timed_source import TimedRecord, TimedSignal
from cuffless.messages.errors import InputError

_INTERVAL = re.compile(r"\W*(\d[\d.,]{0,20}(?:[eE][-+]?\d\d?)?) ?(\w+)/sample")
_HEAD = re.compile(r"CH ?\d+", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(r"\W*(\d{1,3}) channels?\b")


def open_biopac_text(path: Path, text: Text, lines: Sequence[str]) -> TimedRecord | None:
    """None unless the lines give an interval, a count of channels, and each one's name and unit."""
    for row, (line, following) in enumerate(pairwise(lines[:20])):
        interval, count = _INTERVAL.match(line), _CHANNEL_COUNT.match(following)
        if interval and count:
            number = interval[1].replace(",", ".")
            is_number = re.fullmatch(r"\d+(\.\d*)?([eE].*)?", number)
            interval_s = float(number) * (names.seconds_in(interval[2]) or 0) if is_number else 0
            if interval_s and (first_row := row + 2 + 2 * int(count[1])) < len(lines):
                return _open_text(path, text, lines, range(row + 2, first_row), 1 / interval_s)
    return None


def _open_text(
    path: Path, text: Text, lines: Sequence[str], described: range, rate_hz: float
) -> TimedRecord:
    facts = [lines[row].strip(' \t",;') for row in described]
    titles, units = facts[::2], [names.standard_unit(unit) for unit in facts[1::2]]
    first_row, counts = described.stop, []
    heads: dict[int, str] = {}
    for row, line in enumerate(lines[described.stop :][:8], described.stop):
        cells = Dialect(max("\t,; ", key=lambda mark: (mark in line, mark != " "))).split(line)
        if heads := {i: cell for i, cell in enumerate(cells) if _HEAD.fullmatch(cell)}:
            first_row = row + 1
            break
    while heads and first_row < len(lines) and not re.search(r"\d", lines[first_row]):
        first_row += 1
    below = "".join(lines[first_row : first_row + 1])
    is_count_row = (
        "sample" in below or re.match(r'"*[\t,;]', below) or _is_counts(lines[first_row:])
    )
    if heads and is_count_row:
        counts = [int(count) for count in re.findall(r"\d{1,12}", below)]
        first_row += 1
    recorded = (
        line.partition(":")[2] for line in lines[: described.start] if "Recording on" in line
    )
    start = next(map(read_moment, recorded), None)
    grid = open_table(path, text, lines, Preamble(rate_hz, start, first_row=first_row))
    # A first column of times is rounded to six digits, so the interval is used in its place.
    own = grid.columns[-len(titles) :]
    if len(heads) == len(titles):
        own = [column for column in grid.columns if column.index in heads]
    columns = [
        Column(
            c.index, title, unit, written=f"{heads[c.index]}/{title}" if c.index in heads else ""
        )
        for c, title, unit in zip(own, titles, units, strict=False)
    ]
    if len(columns) < len(titles):
        raise InputError(
            f"{path.name} lists {len(titles)} channels, but its rows have fewer. Export it again."
        )
    counts = counts if len(counts) == len(columns) else [0] * len(columns)
    return _at_own_rates(Grid(columns, grid.read, rate_hz, start), counts)


def _is_counts(lines: Sequence[str]) -> bool:
    """Without a time column, the counts differ from the rows below only in being whole numbers."""
    rows = [re.sub(r"[\t ;]+|,(?=\d+\.|$)", " ", line).strip() for line in lines[:4]]
    whole = [bool(re.fullmatch(r"\d+([ ,]\d+)*", row)) for row in rows]
    return len(rows) == 4 and whole[0] and (not all(whole) or _stands_out(rows))


def _stands_out(rows: Sequence[str]) -> bool:
    first, *others = (set(Dialect(" ").split(row.replace(",", " "))) for row in rows)
    return len(first) == 1 and all(len(cells) > 1 for cells in others)


def _at_own_rates(grid: Grid, counts: Sequence[int]) -> TimedRecord:
    """A slower channel is either spread over all rows, or written in the first rows only."""
    assert grid.rate_hz
    spools, filled = [Spool() for _ in grid.columns], np.zeros(len(grid.columns), dtype=int)
    skipped = 0
    for chunk in grid.read([column.index for column in grid.columns]):
        skipped += chunk.skipped_lines
        for place, (spool, values) in enumerate(zip(spools, chunk.values, strict=True)):
            present = np.flatnonzero(np.isfinite(values))
            filled[place] = len(spool) + present[-1] + 1 if len(present) else filled[place]
            spool.append(values)
    signals = []
    for column, spool, last, count in zip(grid.columns, spools, filled, counts, strict=False):
        is_compact = count and abs(last - count) <= 1
        divider = round(max(counts) / count) if is_compact else 1
        times = EvenTimes([(0.0, grid.rate_hz / divider, last)])
        spool.truncate(int(last))
        signals.append(TimedSignal(column, times, spool))
    return TimedRecord(signals, grid.start, events=skipped_event(0.0, skipped))
