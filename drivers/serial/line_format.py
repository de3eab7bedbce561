"""The format of a board's lines, found from the first of them by the readers for saved logs."""

from collections.abc import Sequence
from pathlib import Path

from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.grid import Chunk
from cuffless.drivers.files.tables.layout import find_layout
from cuffless.drivers.files.tables.serial_log import NamedValues, is_serial_log
from cuffless.drivers.files.tables.text_grid import open_text
from cuffless.drivers.files.tables.text_rows import parse_rows


def is_readable(line: str) -> bool:
    """False for the bytes that a wrong baud rate gives."""
    return "\ufffd" not in line and line.replace("\t", " ").isprintable()


class LineFormat:
    """`grid` holds the `opening` lines. Raises `InputError` if they hold no samples."""

    def __init__(self, path: Path, opening: str) -> None:
        lines = list(filter(is_readable, opening.split("\n")))
        self.grid = open_text(path, lambda: iter(["\n".join(lines)]))
        self._named = NamedValues(lines) if is_serial_log(lines) else None
        self._layout = None if self._named else find_layout(path, lines)

    def parse(self, text: str, indices: Sequence[int], *, final: bool = False) -> Chunk:
        """The columns `indices` of the next whole lines.

        A row of named values may go on in the next lines, so it is held back unless `final`.
        """
        if self._named:
            return self._named.parse(text, indices, final=final)
        assert self._layout
        clocks = {index: ClockCells(self._layout.cells[index]) for index in self._layout.clocks}
        return parse_rows(text, self._layout, clocks, indices)
