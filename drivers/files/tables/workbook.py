"""An xlsx workbook, read a row at a time as the text that it would be saved as."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path

import openpyxl

from cuffless.drivers.files import limits
from cuffless.drivers.files.tables.lines import Text
from cuffless.messages.errors import InputError

_ROWS_PER_PIECE = 5000
_PROBED_ROWS = 200
_MAX_LIST_ROWS = 200_000
_MAX_LIST_SHEETS = 20
_MAX_SHEET_ROWS = 2**20


def open_workbook(path: Path) -> tuple[Text, tuple[str, ...]]:
    """The text of the sheet with the most numbers at its top, and a note that names it."""
    with _workbook(path) as book:
        counts = {
            sheet.title: sum(
                isinstance(cell, int | float) or str(cell)[:1].isdigit()
                for row in islice(sheet.iter_rows(values_only=True), _PROBED_ROWS)
                for cell in row
            )
            for sheet in book.worksheets
        }
        title = max(counts, key=counts.__getitem__)
    notes = (f"Read the sheet {title!r}.",) * (len(counts) > 1)
    return partial(_pieces, path, title), notes


def sheet_text(path: Path) -> Iterator[str]:
    """That sheet, in pieces of tab-separated text."""
    return open_workbook(path)[0]()


def short_sheets(path: Path) -> list[list[list[str]]]:
    """The rows of each sheet, for a workbook that holds a list and not a signal."""
    with _workbook(path) as book:
        titles = [sheet.title for sheet in book.worksheets[:_MAX_LIST_SHEETS]]
    return [list(islice(_rows(path, title), _MAX_LIST_ROWS)) for title in titles] or [[]]


@contextmanager
def _workbook(path: Path) -> Iterator[openpyxl.Workbook]:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_size(path, unpacked, limits.MAX_UNSTREAMED_BYTES)
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                for sheet in book.worksheets:
                    # Some programs state the size of a sheet wrongly.
                    sheet.reset_dimensions()
                yield book
    except InputError:
        raise
    except Exception as error:  # The zip, XML and openpyxl layers each raise their own.
        raise InputError(
            f"{path.name} is a zip archive, but not a whole xlsx workbook. "
            "Unpack it, or save it again as xlsx or CSV."
        ) from error


def _rows(path: Path, title: str) -> Iterator[list[str]]:
    with _workbook(path) as book:
        for row in islice(book[title].iter_rows(values_only=True), _MAX_SHEET_ROWS):
            yield [_as_text(cell) for cell in row]


def _pieces(path: Path, title: str) -> Iterator[str]:
    """Rows are filled out to one width. A lone cell may hold a whole line of a pasted CSV."""
    rows, width = _rows(path, title), 0
    while some := list(islice(rows, _ROWS_PER_PIECE)):
        width = max(width, *map(len, some))
        yield "".join("\t".join(row) + "\t" * (width - max(1, len(row))) + "\n" for row in some)


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())
