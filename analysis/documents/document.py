"""What a report says, without the layout of a page or a PDF. All text is plain text."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, TypeAlias

from matplotlib.figure import Figure
from msgspec import Struct

Tone = Literal["plain", "good", "caution", "high"]

PALETTE = {
    "ink": "#1c2430",
    "muted": "#5a6472",
    "rule": "#d9dee5",
    "night": "#eceef8",
    "plain": "#46505e",
    "plain-tint": "#f2f4f7",
    "good": "#0b6b4f",
    "good-tint": "#e6f4ee",
    "caution": "#7d5200",
    "caution-tint": "#fdf3d9",
    "high": "#a63d00",
    "high-tint": "#fdeee4",
}


class Note(Struct, frozen=True):
    """A paragraph in small type."""

    text: str


class Callout(Struct, frozen=True):
    title: str
    text: str
    tone: Tone = "plain"


class Fact(Struct, frozen=True):
    name: str
    text: str
    detail: str = ""


class Facts(Struct, frozen=True):
    """Named facts: one under another, or side by side if `across`."""

    facts: Sequence[Fact]
    across: bool = False


class Card(Struct, frozen=True):
    name: str
    value: str
    unit: str = ""
    status: str = ""
    tone: Tone = "plain"
    lines: Sequence[str] = ()


class Cards(Struct, frozen=True):
    cards: Sequence[Card]


class Row(Struct, frozen=True):
    """A table's row. `strong` numbers the bold cells. A short row's last cell spans the rest."""

    cells: Sequence[str]
    shaded: bool = False
    strong: Sequence[int] = ()


class Table(Struct, frozen=True):
    """A table. `words` numbers the columns of text, which are aligned left and may wrap."""

    headings: Sequence[str]
    rows: Sequence[Row]
    words: Sequence[int] = (0,)


class Pair(Struct, frozen=True):
    """Two tables, side by side where there is room."""

    left: Table
    right: Table


class Chart(Struct, frozen=True):
    """A chart. `draw` fills an empty figure, and is called again with a narrow one for phones.

    A chart that `scrolls` is drawn only once, and a phone shows a part of it at a time.
    """

    description: str
    draw: Callable[[Figure], object]
    height_in: float
    narrow_height_in: float | None = None
    scrolls: bool = False


Block: TypeAlias = Note | Callout | Facts | Cards | Table | Pair | Chart


class Section(Struct, frozen=True):
    title: str
    blocks: Sequence[Block]


class Document(Struct, frozen=True):
    """`lead` comes before the first section. `stamp` and `footer` are on every printed page."""

    title: str
    lead: Sequence[Block]
    sections: Sequence[Section]
    footer: str = ""
    stamp: str = ""

    def texts(self) -> Iterator[str]:
        """Every piece of text, except that inside the charts."""
        return _texts(self)


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, Sequence):
        for each in part:
            yield from _texts(each)
    elif isinstance(part, Struct) and not isinstance(part, Chart):
        fields = (name for name in part.__struct_fields__ if name != "tone")
        yield from _texts([getattr(part, name) for name in fields])
