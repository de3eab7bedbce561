"""Writes rows as CSV, xlsx or JSON, one at a time. Each writer returns how many it wrote."""

import csv
import re
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any

import msgspec

from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.export.tables import Rows

SHEET_ROWS = 2**20 - 1
"""What an xlsx sheet holds below its header."""
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DISCLAIMER = "Estimates from a research instrument, not a medical device."


def write_csv(path: Path, table: Rows, _excerpt: Excerpt) -> int:
    count = 0
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.columns)
        for row in table.rows:
            writer.writerow([cell if type(cell) is float else _csv_cell(cell) for cell in row])
            count += 1
    return count


def write_json(path: Path, table: Rows, excerpt: Excerpt) -> int:
    """One object, with the rows as a list of objects under the table's title."""
    count = 0
    with path.open("wb") as file:
        file.write(msgspec.json.encode({**_about(excerpt), table.title: []}).removesuffix(b"]}"))
        for row in table.rows:
            file.write(b",\n" if count else b"\n")
            file.write(msgspec.json.encode(dict(zip(table.columns, row, strict=True))))
            count += 1
        file.write(b"\n]}\n")
    return count


def write_xlsx(path: Path, table: Rows, excerpt: Excerpt) -> int:
    """Rows that do not fit on one sheet go on to the next."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    rows, count = iter(table.rows), 0
    ahead = list(islice(rows, 1))
    while ahead or not book.worksheets:
        number = len(book.worksheets) + 1
        sheet = book.create_sheet(table.title if number == 1 else f"{table.title} {number}")
        sheet.freeze_panes = "A2"
        _widen(sheet, [22 if name.lower() == "date_time" else 13 for name in table.columns])
        sheet.append(list(table.columns))
        for row in islice(chain(ahead, rows), SHEET_ROWS):
            sheet.append([_xlsx_cell(sheet, cell) for cell in row])
            count += 1
        ahead = list(islice(rows, 1))
    about = book.create_sheet("about")
    _widen(about, [12, 60])
    for pair in _about(excerpt).items():
        about.append([_xlsx_cell(about, cell) for cell in pair])
    book.save(path)
    return count


TABLE_WRITERS = {".csv": write_csv, ".xlsx": write_xlsx, ".json": write_json}


def _about(excerpt: Excerpt) -> dict[str, object]:
    header = excerpt.recording.header
    return {
        "recording": header.id,
        "start": excerpt.moment(0),
        "simulated": header.simulated,
        "model": header.model.name,
        "note": _DISCLAIMER,
    }


def _csv_cell(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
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


def _widen(sheet: Any, widths: list[int]) -> None:
    from openpyxl.utils import get_column_letter

    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
