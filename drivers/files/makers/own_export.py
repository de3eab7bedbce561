"""The signals that `cuffless export` writes as CSV, with their marks in the column `mark`."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from cuffless.drivers.files import limits
from cuffless.drivers.files.marks import Marker
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import Text, whole_lines
from cuffless.drivers.files.tables.text_grid import open_text

_HEADER = re.compile(r"t,(\w+,)+mark(,simulated)?")
_MARKED_ROW = re.compile(r'^(\d{1,9}(?:\.\d*)?),[^"\n]*"(.*)"(?:,1)?$', re.MULTILINE)


def open_own_export(path: Path, text: Text, lines: Sequence[str]) -> Grid | None:
    """None unless the first line is the header of such a file."""
    if not (lines and _HEADER.fullmatch(lines[0][:1000])):
        return None
    grid = open_text(path, text)
    return replace(
        grid,
        columns=[column for column in grid.columns if column.name != "mark"],
        markers=list(islice(_markers(path, text), limits.MAX_MARKS + 1)),
    )


def _markers(path: Path, text: Text) -> Iterator[Marker]:
    """The export quotes each cell of marks, and puts an apostrophe before one like a formula."""
    for piece in whole_lines(path, text()):
        for t, cell in _MARKED_ROW.findall(piece) if '"' in piece else ():
            for label in re.sub(r"^'(?=[-+=@])", "", cell).replace('""', '"').split("; "):
                yield float(t), label
