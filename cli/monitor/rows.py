"""A screen is a list of rows, and a row a list of rich's segments: cheap to build and compare."""

from collections.abc import Sequence
from typing import TypeAlias

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style

from cuffless.cli.output import plain

Row: TypeAlias = list[Segment]

# Only the terminal's own palette, which its owner has matched to the background. Yellow is
# hard to read on white, so it is never the colour of words.
QUIET, STRONG = "dim", "bold"
GOOD, CAUTION, BAD = "green", "yellow", "red"
BADGE, WARNING_BADGE = "reverse", "black on yellow"


def words(text: object, style: str = "") -> Row:
    """A row of any text. Control characters are replaced."""
    return drawn(plain(text).plain, style)


def drawn(text: str, style: str = "") -> Row:
    """A row of characters that we chose ourselves. They are not checked."""
    return [Segment(text, Style.parse(style) if style else None)] if text else []


def gap(columns: int) -> Row:
    return drawn(" " * columns)


def rule(columns: int) -> Row:
    return drawn("─" * columns, QUIET)


def ruled(left: Row, right: Row, width: int) -> Row:
    """A heading: a line runs from what is at one margin to what is at the other."""
    left, right = left and left + gap(1), right and gap(1) + right
    return left + rule(width - length(left) - length(right)) + right


def length(row: Row) -> int:
    return sum(cell_len(segment.text) for segment in row)


def joined(parts: Sequence[Row], between: Row) -> Row:
    present = [part for part in parts if part]
    return [segment for part in present for segment in (*between, *part)][len(between) :]


def padded(row: Row, width: int, *, right: bool = False) -> Row:
    space = gap(width - length(row))
    return space + row if right else row + space


def clipped(row: Row, width: int) -> Row:
    """The row cut to a width, at a space: half a number would read as another number."""
    if length(row) <= width:
        return row
    kept: Row = []
    for segment in row:
        room = width - 1 - length(kept)
        if cell_len(segment.text) > room:
            whole = set_cell_size(segment.text, max(room + 1, 0)).rpartition(" ")[0]
            return [*kept, Segment(whole + "…" * (width > 0), segment.style)]
        kept.append(segment)
    return kept


def fitting(width: int, *choices: Row) -> Row:
    """The first choice that fits, or what fits of the last."""
    return next((row for row in choices if length(row) <= width), clipped(choices[-1], width))


def spread(left: Row, right: Row, width: int) -> Row:
    """A row with one part at each margin, and two or more columns between."""
    return left + gap(max(width - length(left) - length(right), 2)) + right if right else left
