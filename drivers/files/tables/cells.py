"""Cells and numbers as people and spreadsheets write them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec import Struct

MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf")
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
"""Not a spreadsheet's error, such as #VALUE!."""
_NUMBER = re.compile(r"[-+]?(\d[\d.,]{0,40}|[.,]\d{1,40})([eE][-+]?\d{1,3})?", re.ASCII)
_QUOTED = re.compile(r'"[^"\n]*"')
_GAP_IN_NUMBER = re.compile(r"(?<=\d)[\xa0\u202f\u2009'’](?=\d{3})")
_SPACE_IN_NUMBER = re.compile(r"(?<![\d:./-])(\d{1,3})((?: \d{3})+)(?![\d:])")
UNIT_IN_CELL = re.compile(r"(?<=\d) ?([mµμun]?s|[mµμu]?V|mmHg)(?= *(?:[,;|\t\"\n]|$))")
_WRAPPED = re.compile(
    r"^(?:[(\[]([^()\[\]\n]*)[)\]]|b'([^\\'\n]*)(?:\\r)?(?:\\n)?')$", re.MULTILINE
)
_LOOKALIKES = {0x2212: "-", 0xA0: " ", **{0xFF00 + code - 32: chr(code) for code in range(45, 58)}}
"""A typographic minus, a no-break space and full-width digits."""
_PLACEHOLDER = "\x1f"


class Dialect(Struct, frozen=True):
    """`delimiter` is a space for any run of white space. `grouping` divides thousands."""

    delimiter: str = ","
    decimal: str = "."
    grouping: str = ""
    has_units: bool = False
    """Whether a unit may follow a number in its cell."""
    is_wrapped: bool = False
    """Whether the lines are as Python prints a tuple, a list or bytes."""

    def split(self, line: str) -> list[str]:
        """The cells of a line as they were written, without quotes or padding."""
        text = self._unquoted(line, _PLACEHOLDER)
        cells = text.split(None if self.delimiter == " " else self.delimiter)
        return [cell.replace(_PLACEHOLDER, self.delimiter).strip().strip("'") for cell in cells]

    def plain(self, text: str) -> str:
        """Lines rewritten with commas between the cells, and numbers as Python writes them."""
        text = self._unquoted(text, {self.decimal: ".", self.grouping: ""}.get(self.delimiter, "_"))
        if self.grouping == " ":
            text = _SPACE_IN_NUMBER.sub(lambda found: found[0].replace(" ", ""), text)
        elif self.grouping and self.grouping != self.delimiter:
            grouped = rf"(?<![\d:.])\d{{1,3}}(\{self.grouping}\d{{3}})+(?!\d)"
            text = re.sub(grouped, lambda found: found[0].replace(self.grouping, ""), text)
        if self.delimiter != ",":
            text = text.replace(",", "." if self.decimal == "," else "_")
        if self.delimiter == " ":
            text = _single_spaced(text)
        if self.delimiter != ";" and ";" in text:
            text = text.replace(";\n", "\n")
        text = text.replace(self.delimiter, ",")
        return text.replace("'", "") if "'" in text else text

    def _unquoted(self, text: str, inner_delimiter: str) -> str:
        if not text.isascii():
            text = _GAP_IN_NUMBER.sub("", text).translate(_LOOKALIKES)
        elif "'" in text:
            text = _GAP_IN_NUMBER.sub("", text)
        if self.is_wrapped:
            text = _WRAPPED.sub(r"\1\2", text)
        if self.has_units:
            text = UNIT_IN_CELL.sub("", text)
        if ">" in text:  # The Arduino serial monitor puts its time stamp before an arrow.
            text = text.replace(" -> ", self.delimiter)
        if '"' not in text:
            return text
        text = _QUOTED.sub(lambda cell: cell[0].replace(self.delimiter, inner_delimiter), text)
        return text.replace('="', "").replace('"', "")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(" ", "") if _SPACE_IN_NUMBER.search(cell) else cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect of these lines, most of which hold numbers."""
    lines = [line.strip(" ") for line in lines if re.search(r"\d", line)] or lines
    is_wrapped = sum(bool(_WRAPPED.match(line)) for line in lines) > len(lines) / 2
    if is_wrapped:
        lines = [_WRAPPED.sub(r"\1\2", line) for line in lines]
    delimiter = _delimiter(lines)
    has_units = sum(bool(UNIT_IN_CELL.search(line)) for line in lines) > len(lines) / 2
    rows = [Dialect(delimiter, has_units=has_units).split(line) for line in lines]
    return Dialect(delimiter, *number_marks(rows), has_units, is_wrapped)


def most_common(counts: Iterable[int]) -> int:
    """The greatest of the most frequent, or 0."""
    return max(((n, count) for count, n in Counter(counts).items()), default=(0, 0))[1]


def _delimiter(lines: Sequence[str]) -> str:
    def in_most(pattern: str) -> bool:
        bare = (_QUOTED.sub("0", line) for line in lines)
        return sum(bool(re.search(pattern, line)) for line in bare) > len(lines) / 2

    for delimiter, pattern in ((";", r";.|^[^,]*;"), ("\t", r"(?<!,)\t"), ("|", r"\|")):
        if in_most(pattern):
            return delimiter
    spaced = [Dialect(" ").split(line) for line in lines if " -> " not in line]
    numbers = sum(
        len(cells) > 1 and all(re.fullmatch(r"[-+]?[\d.]+,?[\d.eE+-]+|\d", cell) for cell in cells)
        for cells in spaced
    )
    if numbers > len(lines) / 2:
        return " "
    return " " if not in_most(",") and in_most(r"\S\s+\S") else ","


def number_marks(rows: Sequence[Sequence[str]]) -> tuple[str, str]:
    """The decimal mark, and the mark that groups thousands."""
    columns: dict[int, list[str]] = {}
    for row in rows:
        for place, cell in enumerate(row):
            if is_number(cell) and not re.fullmatch(r"\d{1,4}\.\d\d?\.\d{1,2}(\d\d)?", cell):
                columns.setdefault(place if len(row) < len(rows) * 20 else 0, []).append(
                    cell.lstrip("+-")
                )
    cells = [cell for column in columns.values() for cell in column]
    spaced = " " if any(" " in cell for cell in cells) else ""
    for mark, other in (",.", ".,"):
        if _groups_thousands(mark, other, list(columns.values())):
            return other, mark
    commas, points = (sum(mark in cell for cell in cells) for mark in ",.")
    return "," if commas > points else ".", spaced


def _groups_thousands(mark: str, other: str, columns: Sequence[Sequence[str]]) -> bool:
    """Whether `1,234` is a thousand and more. Only other cells can show that."""
    grouped = re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
    marked = [cell for column in columns for cell in column if mark in cell]
    if not marked or sum(not grouped.fullmatch(cell) for cell in marked) > len(marked) / 50:
        return False
    if any(cell.count(mark) > 1 for cell in marked):
        return True
    if sum(other in cell for column in columns for cell in column) > len(marked) / 50:
        return True
    return any(
        any(re.fullmatch(r"[1-9]\d\d", cell) for cell in column)
        and any(re.fullmatch(rf"1\{mark}\d\d\d", cell) for cell in column)
        for column in columns
    )


def _single_spaced(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("    ", " ").replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")
