"""Reads a short table of text cells, such as a cuff log or a diary, and finds its header."""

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
_MAX_TRANSPOSED_ROWS = 12
_SAMPLED_CELLS = 60
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class SheetRow(Struct, frozen=True):
    """`may_be_cut` marks a last line that has no line end."""

    line: int
    cells: Sequence[str]
    may_be_cut: bool = False

    def at(self, place: int | None) -> str:
        return self.cells[place] if place is not None and place < len(self.cells) else ""


class Sheet(Struct, frozen=True):
    """`places` gives the column of each role that the header names; it is empty without one."""

    path: Path
    rows: Sequence[SheetRow]
    places: Mapping[str, int]
    titles: Sequence[str] = ()

    @property
    def width(self) -> int:
        return min(max((len(row.cells) for row in self.rows), default=0), limits.MAX_COLUMNS)

    def cell(self, row: SheetRow, role: str) -> str:
        return row.at(self.places.get(role))

    def title(self, place: int | None) -> str:
        return self.titles[place] if place is not None and place < len(self.titles) else ""

    def label(self, place: int) -> str:
        """The column as a notice names it."""
        return self.title(place)[:40] or f"column {place + 1}"

    def sample(self, place: int) -> list[str]:
        """Some filled cells from all over a column, to judge what it holds."""
        cells = [cell for row in self.rows if (cell := row.at(place))]
        return cells[:: len(cells) // _SAMPLED_CELLS + 1]

    def fault(self, row: SheetRow, cause: str) -> InputError:
        return line_error(self.path, row.line, cause)

    def report(self, skipped: Sequence[SheetRow], notice: Notice | None) -> None:
        if skipped and notice:
            notice(describe_skipped(self.path, [row.line for row in skipped]))


def line_error(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path.name}, line {line}: {cause}")


def describe_skipped(path: Path, lines: Sequence[int], why: str = "could not be read") -> str:
    listed = ", ".join(map(str, lines[:8])) + ", …" * (len(lines) > 8)
    return f"Skipped {counted(len(lines), 'line')} of {path.name} that {why}: line {listed}."


def read_sheet(path: Path, roles: Mapping[str, str]) -> Sheet:
    """`roles` gives, for each role, the words that may head its column; the first role wins."""
    limits.check_file(path, limits.MAX_LIST_BYTES)
    return parse_sheet(path, path.read_bytes(), roles)


def parse_sheet(path: Path, raw: bytes, roles: Mapping[str, str]) -> Sheet:
    """Like `read_sheet`, for content that has been read already."""
    if not raw.startswith(b"PK\3\4"):
        return _oriented(path, _text_rows(path, raw), roles)
    from cuffless.drivers.files.tables.workbook import short_sheets

    sheets = (
        _oriented(path, [SheetRow(line, cells) for line, cells in enumerate(rows, 1)], roles)
        for rows in short_sheets(path)
    )
    return max(sheets, key=lambda sheet: (len(sheet.places), len(sheet.rows)))


def _oriented(path: Path, all_rows: Sequence[SheetRow], roles: Mapping[str, str]) -> Sheet:
    """The table, transposed if its titles are in its first column."""
    rows = [row for row in all_rows if any(row.cells)]
    upright = _with_header(path, rows, roles)
    labels = [row.cells[0] for row in rows]
    if upright.places or len(rows) > _MAX_TRANSPOSED_ROWS or len(_places(labels, roles)) < 2:
        return upright
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return _with_header(
        path, [SheetRow(rows[0].line, cells) for cells in columns if any(cells)], roles
    )


def _with_header(path: Path, rows: Sequence[SheetRow], roles: Mapping[str, str]) -> Sheet:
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
    """Removes thousands separators. `1,200` is refused unless other cells explain it."""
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
    """The first usual delimiter that is in most of the lines with numbers."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if re.search(r"\w", line)]
    numeric = [line for line in bare if re.search(r"\d", line) and not line.startswith("#")] or bare
    for delimiter in "\t;|,":
        if most_common(min(1, line.count(delimiter)) for line in numeric):
            return delimiter
    return " "
