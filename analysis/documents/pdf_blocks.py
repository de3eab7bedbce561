"""Each kind of block, cut into the bands between which a PDF's page may break."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest

from msgspec import Struct

from cuffless.analysis.documents import document as blocks
from cuffless.analysis.documents.pdf_canvas import Canvas, Type
from cuffless.analysis.documents.svg import WIDE_IN, drawn, to_svg

BODY, STRONG = Type(8), Type(8, bold=True)
SMALL, LABEL = Type(7.2, "muted"), Type(6.5, "muted", bold=True)
CELL, HEADING = Type(7.5), Type(6.8, "muted", bold=True)
GUTTER_MM, PAD_MM = 3.0, 3.0
_NAME_MM = 26.0
_CELL_PAD_MM = 1.6
_ROW_PAD_MM = 0.62


class Band(Struct, frozen=True):
    """A strip of the page, which `draw(x, y)` fills. A `heading` is repeated after a page break."""

    height: float
    draw: Callable[[float, float], None]
    heading: bool = False


def bands(canvas: Canvas, block: blocks.Block, width: float) -> list[Band]:
    match block:
        case blocks.Note():
            return [_stack(canvas, width, [(block.text, SMALL)])]
        case blocks.Callout():
            return [_callout(canvas, block, width)]
        case blocks.Facts(across=True):
            each = _share(width, len(block.facts))
            return [_beside([_fact_column(canvas, fact, each) for fact in block.facts], each)]
        case blocks.Facts():
            return [_fact(canvas, fact, width) for fact in block.facts]
        case blocks.Cards():
            return [_cards(canvas, block.cards, _share(width, len(block.cards)))]
        case blocks.Table():
            return _table(canvas, block, width)
        case blocks.Pair():
            each = width / 2 - GUTTER_MM
            left, right = (_table(canvas, table, each) for table in (block.left, block.right))
            rows = zip_longest(left, right, fillvalue=Band(0, lambda _x, _y: None))
            return [_beside(row, each + GUTTER_MM) for row in rows]
        case blocks.Chart():
            return [_chart(canvas, block, width)]


def _share(width: float, count: int) -> float:
    return (width + GUTTER_MM) / count - GUTTER_MM


def _beside(parts: Sequence[Band], each: float) -> Band:
    def draw(x: float, y: float) -> None:
        for place, part in enumerate(parts):
            part.draw(x + place * (each + GUTTER_MM), y)

    return Band(max(part.height for part in parts), draw, parts[0].heading)


def _stack(canvas: Canvas, width: float, texts: Sequence[tuple[str, Type]]) -> Band:
    runs = [(canvas.wrap(text, kind, width), kind) for text, kind in texts if text]

    def draw(x: float, y: float) -> None:
        for lines, kind in runs:
            canvas.write(x, y, width, lines, kind)
            y += len(lines) * kind.line_mm

    return Band(sum(len(lines) * kind.line_mm for lines, kind in runs), draw)


def _callout(canvas: Canvas, block: blocks.Callout, width: float) -> Band:
    title = Type(9.5, block.tone, bold=True)
    text = _stack(canvas, width - 2 * PAD_MM, [(block.title, title), (block.text, BODY)])

    def draw(x: float, y: float) -> None:
        canvas.fill(x, y, width, text.height + 4, f"{block.tone}-tint", 1.2)
        text.draw(x + PAD_MM, y + 2)

    return Band(text.height + 4, draw)


def _fact_column(canvas: Canvas, fact: blocks.Fact, width: float) -> Band:
    texts = [(fact.name.upper(), LABEL), (fact.text, STRONG), (fact.detail, SMALL)]
    return _stack(canvas, width, texts)


def _fact(canvas: Canvas, fact: blocks.Fact, width: float) -> Band:
    name = _stack(canvas, _NAME_MM, [(fact.name, STRONG)])
    text = _stack(canvas, width - _NAME_MM - GUTTER_MM, [(fact.text, BODY), (fact.detail, SMALL)])
    row = _beside([name, text], _NAME_MM)
    return Band(row.height + 1.2, row.draw)


def _cards(canvas: Canvas, cards: Sequence[blocks.Card], width: float) -> Band:
    inner, large = width - 2 * PAD_MM, Type(16, bold=True)
    feet = [_stack(canvas, inner, [(line, SMALL) for line in card.lines]) for card in cards]
    height = 22 + max(foot.height for foot in feet)

    def draw(card: blocks.Card, foot: Band, x: float, y: float) -> None:
        canvas.outline(x, y, width, height)
        x += PAD_MM
        canvas.write(x, y + 2.5, inner, [card.name.upper()], LABEL)
        canvas.write(x, y + 5.6, inner, [card.value], large)
        canvas.write(x + canvas.width(card.value, large) + 1, y + 8.7, inner, [card.unit], SMALL)
        if card.status:
            status = Type(7, card.tone, bold=True)
            pill = canvas.width(card.status, status) + 3
            canvas.fill(x, y + 13.9, pill, 4.6, f"{card.tone}-tint", 0.8)
            canvas.write(x + 1.5, y + 14.5, inner, [card.status], status)
        foot.draw(x, y + 19.7)

    parts = zip(cards, feet, strict=True)
    return _beside([Band(height, partial(draw, *part)) for part in parts], width)


def _table(canvas: Canvas, table: blocks.Table, width: float) -> list[Band]:
    widths = _column_widths(canvas, table, width)

    def band(row: blocks.Row, usual: Type) -> Band:
        cells = []
        for column, text in enumerate(row.cells):
            runs_on = column == len(row.cells) - 1 < len(widths) - 1
            room = (sum(widths[column:]) if runs_on else widths[column]) - 2 * _CELL_PAD_MM
            kind = Type(usual.size_pt, "high", bold=True) if column in row.strong else usual
            kind = SMALL if runs_on else kind
            align = "C" if runs_on else "L" if column in table.words else "R"
            indent = _indent(table, column)
            lines = canvas.wrap(text, kind, room - indent + 0.01)
            cells.append((sum(widths[:column]) + _CELL_PAD_MM + indent, room, lines, kind, align))
        height = max(len(cell[2]) for cell in cells) * CELL.line_mm + 2 * _ROW_PAD_MM

        def draw(x: float, y: float) -> None:
            if row.shaded:
                canvas.fill(x, y + 0.09, width, height, "night")
            for left, room, lines, kind, align in cells:
                canvas.write(x + left, y + _ROW_PAD_MM, room, lines, kind, align)
            canvas.rule(x, y + height, width, "rule")

        return Band(height, draw, heading=usual is HEADING)

    return [band(blocks.Row(table.headings), HEADING), *(band(row, CELL) for row in table.rows)]


def _indent(table: blocks.Table, column: int) -> float:
    """The space between a column of text and the numbers to its left."""
    return 5.0 if column and column in table.words and column - 1 not in table.words else 0.0


def _column_widths(canvas: Canvas, table: blocks.Table, width: float) -> list[float]:
    """Widths in proportion to the contents. If that is too much, the widest column wraps."""
    whole = [row.cells for row in table.rows if len(row.cells) == len(table.headings)]
    widths = [
        max(canvas.width(heading, HEADING), *(canvas.width(text, STRONG) for text in ("", *texts)))
        + 2 * _CELL_PAD_MM
        for heading, *texts in zip(table.headings, *whole, strict=True)
    ]
    widths = [each + _indent(table, column) for column, each in enumerate(widths)]
    widest = widths.index(max(widths))
    if sum(widths) > width:
        widths[widest] = max(widths[widest] + width - sum(widths), width / len(widths))
    return [each * width / sum(widths) for each in widths]


def _chart(canvas: Canvas, chart: blocks.Chart, width: float) -> Band:
    def draw(x: float, y: float) -> None:
        svg = to_svg(drawn(chart.draw, WIDE_IN, chart.height_in), outlined=True)
        with canvas.pdf.local_context(stroke_join_style="round"):
            canvas.pdf.image(io.BytesIO(svg.encode()), x, y, width, alt_text=chart.description)

    return Band(width * chart.height_in / WIDE_IN, draw)
