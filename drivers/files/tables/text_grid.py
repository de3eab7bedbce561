"""Opens a text as a grid: a table, a table on its side, or a serial plotter's log."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from cuffless.drivers.files.tables import lines as text_lines
from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.dates import parse_written
from cuffless.drivers.files.tables.grid import Chunk, Grid
from cuffless.drivers.files.tables.layout import Layout, find_layout
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.serial_log import is_serial_log, open_serial_log
from cuffless.drivers.files.tables.transposed import is_sideways, open_sideways
from cuffless.messages.errors import InputError

AMBIGUOUS_DATE = (
    "The date is ambiguous: it could be day first or month first, so the start is left unknown. "
    "Write dates like 2025-03-04."
)


def open_text(path: Path, text: Text | None = None, notes: tuple[str, ...] = ()) -> Grid:
    text = text or partial(text_lines.pieces, path)
    opening, is_whole = _opening(text)
    if not opening or text_lines.is_binary(opening):
        raise InputError(
            f"{path.name} is neither text nor a format that can be read. "
            "Give WFDB (with its .hea), EDF, MAT, xlsx or a text table."
        )
    lines = opening.split("\n")
    if is_sideways(lines):
        return open_sideways(path, text, lines)
    if not is_whole and len(lines) > 1:
        lines.pop()
    if is_serial_log(lines):
        return open_serial_log(path, text, lines)
    layout = find_layout(path, lines)
    clocks = {index: ClockCells(layout.cells[index], _dates(layout)) for index in layout.clocks}
    if any(clock.is_ambiguous for clock in clocks.values()):
        notes += (AMBIGUOUS_DATE,)
    return Grid(
        [column for column in layout.columns if column.index in layout.numeric | layout.clocks],
        partial(_chunks, path, text, layout, clocks),
        layout.preamble.rate_hz,
        layout.preamble.start,
        {index: clock.midnight for index, clock in clocks.items()},
        notes=notes,
    )


def _opening(text: Text) -> tuple[str, bool]:
    opening = ""
    for piece in text():
        opening += piece
        if len(opening) > text_lines.OPENING_CHARS or not piece:
            return opening[: text_lines.OPENING_CHARS], False
    return opening, True


def _dates(layout: Layout) -> Sequence[str]:
    """The cells of a column that holds only the date."""
    for cells in layout.cells:
        first = parse_written(cells[0]) if cells else None
        if first and first.seconds is None:
            return cells
    return ()


def _chunks(
    path: Path, text: Text, layout: Layout, clocks: dict[int, ClockCells], indices: Sequence[int]
) -> Iterator[Chunk]:
    from cuffless.drivers.files.tables.text_rows import parse_rows

    above, skipped = layout.first_row, layout.skipped_lines
    for block in text_lines.whole_lines(path, text()):
        *passed, rows = block.split("\n", above)
        above -= len(passed)
        if not above:
            chunk = parse_rows(rows, layout, clocks, indices)
            yield Chunk(chunk.values, chunk.skipped_lines + skipped)
            skipped = 0
