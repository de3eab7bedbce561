"""The short tables that people type: cuff readings and diaries."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from msgspec import Struct, structs

from cuffless.config.plurals import counted
from cuffless.config.text import decode_text
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.tables.cells import COMMENT, is_number, most_common, number_marks
from cuffless.drivers.files.tables.lines import is_binary
from cuffless.messages.errors import InputError

Notice = Callable[[str], None]
_MAX_HEADER_ROW = 60
_MAX_TURNED_ROWS = 12
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class SheetRow(Struct, frozen=True):
    """`may_be_cut` marks a last line that has no line end."""

    line: int
    cells: Sequence[str]
    may_be_cut: bool = False


class Sheet(Struct, frozen=True):
    """`places` gives the column of each role that the header names; it is empty without one."""

    path: Path
    rows: Sequence[SheetRow]
    places: Mapping[str, int]
    titles: Sequence[str] = ()

    def cell(self, row: SheetRow, role: str) -> str:
        place = self.places.get(role, len(row.cells))
        return row.cells[place] if place < len(row.cells) else ""

    def fault(self, row: SheetRow, cause: str) -> InputError:
        return InputError(f"{self.path.name}, line {row.line}: {cause}")

    def report(self, skipped: Sequence[SheetRow], notice: Notice | None) -> None:
        if skipped and notice:
            lines = ", ".join(str(row.line) for row in skipped[:8]) + ", …" * (len(skipped) > 8)
            count = counted(len(skipped), "line")
            notice(f"Skipped {count} of {self.path.name} that could not be read: line {lines}.")


def read_sheet(path: Path, roles: Mapping[str, str]) -> Sheet:
    """`roles` gives, for each role, the words that may head its column; the first role wins."""
    limits.check_file(path, limits.MAX_LIST_BYTES)
    raw = path.read_bytes()
    if not raw.startswith(b"PK\3\4"):
        return _oriented(path, _text_rows(path, raw), roles)
    from cuffless.drivers.files.tables.workbook import short_sheets

    sheets = (
        _oriented(path, [SheetRow(line, cells) for line, cells in enumerate(rows, 1)], roles)
        for rows in short_sheets(path)
    )
    return max(sheets, key=lambda sheet: (len(sheet.places), len(sheet.rows)))


def _oriented(path: Path, all_rows: Sequence[SheetRow], roles: Mapping[str, str]) -> Sheet:
    rows = [row for row in all_rows if any(row.cells)]
    upright = _headed(path, rows, roles)
    labels = [row.cells[0] for row in rows]
    if upright.places or len(rows) > _MAX_TURNED_ROWS or len(_places(labels, roles)) < 2:
        return upright
    turned = zip_longest(*(row.cells for row in rows), fillvalue="")
    return _headed(path, [SheetRow(rows[0].line, cells) for cells in turned if any(cells)], roles)


def _headed(path: Path, rows: Sequence[SheetRow], roles: Mapping[str, str]) -> Sheet:
    found = [_places(row.cells, roles) for row in rows[:_MAX_HEADER_ROW]]
    best = max(range(len(found)), key=lambda place: len(found[place]), default=None)
    if best is None or len(found[best]) < 2:
        return Sheet(path, [row for row in rows if not COMMENT.match(row.cells[0])], {})
    titles, body = list(rows[best].cells), rows[best + 1 :]
    if body and not re.search(r"\d", "".join(body[0].cells)) and _are_units(body[0].cells):
        titles = [" ".join(pair) for pair in zip_longest(titles, body[0].cells, fillvalue="")]
        body = body[1:]
    return Sheet(
        path, [row for row in body if not COMMENT.match(row.cells[0])], found[best], titles
    )


def _are_units(cells: Sequence[str]) -> bool:
    return any(names.unit_in(cell) or names.seconds_in(cell) or ":" in cell for cell in cells)


def _places(cells: Sequence[str], roles: Mapping[str, str]) -> dict[str, int]:
    """Empty for a row that holds a number or a time, which a header does not."""
    if any(re.fullmatch(r"\d[\d\W]*(?i:[hms]|[ap]m|min)?", cell) for cell in cells):
        return {}
    places: dict[str, int] = {}
    for place, cell in enumerate(cells[: limits.MAX_COLUMNS]):
        if role := next((role for role, words in roles.items() if names.has_word(words, cell)), ""):
            places.setdefault(role, place)
    return places


def _text_rows(path: Path, raw: bytes) -> list[SheetRow]:
    text = decode_text(raw).replace("\0", "").replace("\x1a", "")
    if is_binary(text[:10_000]):
        raise InputError(f"{path.name} is neither text nor an xlsx workbook. Save it as CSV.")
    delimiter = _delimiter(text.splitlines()[:500])
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [SheetRow(reader.line_num, [_tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: this is not a row of a table. "
            "Check it for a quotation mark that is never closed."
        ) from error
    if rows and not text.endswith(("\n", "\r")):
        rows[-1] = SheetRow(rows[-1].line, rows[-1].cells, may_be_cut=True)
    return _with_plain_numbers(path, rows, delimiter)


def _with_plain_numbers(path: Path, rows: Sequence[SheetRow], delimiter: str) -> list[SheetRow]:
    """Takes out the marks between thousands. `1,200` is refused unless other cells explain it."""
    _, grouping = number_marks([row.cells for row in rows])
    numbers = {cell for row in rows for cell in row.cells if is_number(cell)}
    grouped = {cell for cell in numbers if _GROUPED.fullmatch(cell)}
    for mark in ",." if delimiter == ";" else ",":
        marked = {cell for cell in numbers if mark in cell}
        if marked and marked <= grouped and not grouping.strip():
            row, cell = next((row, cell) for row in rows for cell in row.cells if cell in marked)
            raise InputError(
                f"{path.name}, line {row.line}: {cell} is ambiguous. "
                "Write numbers with no mark between thousands, and at most two decimals."
            )
    plain = {cell: cell.replace(grouping, "") for cell in numbers if cell in grouped}
    return [structs.replace(row, cells=[plain.get(c, c) for c in row.cells]) for row in rows]


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.split())).removeprefix("'")


def _delimiter(lines: Sequence[str]) -> str:
    """A header has no decimal commas and no remarks, so a mark must divide most lines."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if re.search(r"\w", line)]
    dated = [line for line in bare if re.search(r"\d", line) and not line.startswith("#")] or bare
    for delimiter in "\t;|,":
        if most_common(min(1, line.count(delimiter)) for line in dated):
            return delimiter
    return " "
