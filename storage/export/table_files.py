"""Writes rows as CSV, xlsx or JSON, one at a time. Each writer returns how many it wrote."""

import csv
import errno
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec

from cuffless.messages.errors import InputError
from cuffless.storage.export.tables import Rows

SHEET_ROWS = 2**20 - 1
"""What an xlsx sheet holds below its header."""
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DATES = ("date_time", "start")

About = Mapping[str, object]
"""Facts about the whole table. CSV has no place for them."""


def write_csv(path: Path, table: Rows, _about: About) -> int:
    count = 0
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.columns)
        for row in table.rows:
            writer.writerow([cell if type(cell) is float else csv_cell(cell) for cell in row])
            count += 1
    return count


def write_json(path: Path, table: Rows, about: About) -> int:
    """One object, with the rows as a list of objects under the table's title."""
    count = 0
    with path.open("wb") as file:
        file.write(msgspec.json.encode({**about, table.title: []}).removesuffix(b"]}"))
        for row in table.rows:
            file.write(b",\n" if count else b"\n")
            file.write(msgspec.json.encode(dict(zip(table.columns, row, strict=True))))
            count += 1
        file.write(b"\n]}\n")
    return count


def write_xlsx(path: Path, table: Rows, about: About) -> int:
    """Rows that do not fit on one sheet continue on the next."""
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook(write_only=True)
    try:
        with _temporary_folder_errors():
            count = _fill(book, table, about)
        # `book.save` would leave the archive open after an error.
        with ZipFile(path, "w", ZIP_DEFLATED) as archive:
            ExcelWriter(book, archive).write_data()
    except BaseException:
        for sheet in book.worksheets:
            _discard(sheet)
        raise
    return count


TABLE_WRITERS = {".csv": write_csv, ".xlsx": write_xlsx, ".json": write_json}


def _fill(book: Any, table: Rows, about: About) -> int:
    rows, count = iter(table.rows), 0
    ahead = list(islice(rows, 1))
    while ahead or not book.worksheets:
        number = len(book.worksheets) + 1
        sheet = book.create_sheet(table.title if number == 1 else f"{table.title} {number}")
        sheet.freeze_panes = "A2"
        widths = [
            22 if name.lower() in _DATES else max(13, len(name) + 2) for name in table.columns
        ]
        _set_widths(sheet, widths)
        sheet.append(list(table.columns))
        for row in islice(chain(ahead, rows), SHEET_ROWS):
            sheet.append([_xlsx_cell(sheet, cell) for cell in row])
            count += 1
        sheet.close()
        ahead = list(islice(rows, 1))
    sheet = book.create_sheet("about")
    _set_widths(sheet, [12, 60])
    for pair in about.items():
        sheet.append([_xlsx_cell(sheet, cell) for cell in pair])
    sheet.close()
    return count


@contextmanager
def _temporary_folder_errors() -> Iterator[None]:
    """openpyxl builds each sheet in the temporary folder, which may be on another disk."""
    try:
        yield
    except Exception as error:
        # With lxml, openpyxl raises an error whose text is a code, such as IO_ENOSPC.
        code = getattr(error, "errno", None) or getattr(errno, str(error).removeprefix("IO_"), None)
        if not isinstance(code, int):
            raise
        raise InputError(
            f"Cannot build the workbook in {tempfile.gettempdir()}: {os.strerror(code)}. "
            "Free some space on that disk, or set TMPDIR to a folder on another."
        ) from error


def _discard(sheet: Any) -> None:
    """Close a sheet's streams and delete its temporary file. openpyxl has no call for this."""
    for part, step in (
        (sheet._rows, "close"),
        (sheet._writer, "close"),
        (sheet._writer, "cleanup"),
    ):
        with suppress(Exception):
            getattr(part, step)()


def csv_cell(cell: object) -> object:
    """A value for CSV. An apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="milliseconds")
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _xlsx_cell(sheet: Any, cell: object) -> object:
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)
    if not isinstance(cell, str):
        return cell
    from openpyxl.cell import WriteOnlyCell

    text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", cell))
    text.data_type = "s"
    return text


def _set_widths(sheet: Any, widths: list[int]) -> None:
    from openpyxl.utils import get_column_letter

    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
