"""A document as a PDF on A4, made without a browser."""

from collections.abc import Callable, Sequence

from analysis.figures import printable
from analysis.report.document import Block, Document, Note, Section
from analysis.report.pdf_blocks import SMALL, Band, bands
from analysis.report.pdf_canvas import Canvas, Type

LEFT_MM, WIDTH_MM = 16.0, 178.0
TOP_MM, BOTTOM_MM = 14.0, 280.0
_BLOCK_GAP_MM, _NOTE_GAP_MM, _SECTION_GAP_MM = 3.0, 1.8, 6.0
_HEADING_MM = 8.0
_UNBROKEN_MM = 90.0
"""A block up to this tall moves to the next page rather than break."""


def render_pdf(document: Document, notice: Callable[[str], None] = lambda _text: None) -> bytes:
    canvas = Canvas("".join(document.texts()))
    if canvas.missing:
        notice(
            f"No font on this computer has {' '.join(sorted(canvas.missing)[:10])}, so the PDF "
            "lacks them. Install a font that does, or write the report as .html."
        )
    canvas.pdf.set_title(printable(document.title))
    canvas.pdf.set_lang("en")
    flow = _Flow(canvas, document)
    flow.place([(block, bands(canvas, block, WIDTH_MM)) for block in document.lead])
    for section in document.sections:
        flow.add(section)
    return bytes(canvas.pdf.output())


class _Flow:
    """Sets bands one under another, and turns the page when it is full."""

    def __init__(self, canvas: Canvas, document: Document) -> None:
        self._canvas, self._document = canvas, document
        self._y = 0.0
        self._turn()
        canvas.write(LEFT_MM, self._y, WIDTH_MM, [document.title], Type(16, bold=True))
        if document.stamp:
            kind = Type(7.5, "#ffffff", bold=True)
            width = canvas.width(document.stamp.upper(), kind) + 5
            left = LEFT_MM + WIDTH_MM - width
            canvas.fill(left, self._y + 1.2, width, 5.5, "caution", 0.8)
            canvas.write(left, self._y + 2.1, width, [document.stamp.upper()], kind, "C")
        canvas.rule(LEFT_MM, self._y + 9.8, WIDTH_MM, "ink", 0.5)
        self._y += 10

    def add(self, section: Section) -> None:
        cut = [(block, bands(self._canvas, block, WIDTH_MM)) for block in section.blocks]
        self._y += _SECTION_GAP_MM
        self._make_room(_HEADING_MM + _least_mm(cut))
        self._canvas.pdf.set_y(self._y)
        self._canvas.pdf.start_section(printable(section.title))
        self._canvas.write(LEFT_MM, self._y, WIDTH_MM, [section.title], Type(10.5, bold=True))
        self._canvas.rule(LEFT_MM, self._y + 6, WIDTH_MM, "ink", 0.25)
        self._y += _HEADING_MM - _BLOCK_GAP_MM
        self.place(cut)

    def place(self, cut: Sequence[tuple[Block, list[Band]]]) -> None:
        for place, (block, own) in enumerate(cut):
            self._y += _NOTE_GAP_MM if place and isinstance(block, Note) else _BLOCK_GAP_MM
            self._make_room(_least_mm(cut[place:]))
            for band in own:
                if self._make_room(band.height) and own[0].heading:
                    self._draw(own[0])
                self._draw(band)

    def _draw(self, band: Band) -> None:
        band.draw(LEFT_MM, self._y)
        self._y += band.height

    def _make_room(self, height: float) -> bool:
        if is_full := self._y + height > BOTTOM_MM + 1e-6 and self._y > TOP_MM:
            self._turn()
        return is_full

    def _turn(self) -> None:
        canvas, document = self._canvas, self._document
        canvas.pdf.add_page()
        y, corner = BOTTOM_MM + 4, f"Page {canvas.pdf.page}"
        if document.stamp:
            corner = f"{document.stamp.upper()} · {corner}"
        canvas.rule(LEFT_MM, y, WIDTH_MM, "rule")
        footer = canvas.wrap(document.footer, SMALL, WIDTH_MM - canvas.width(corner, SMALL) - 5)
        canvas.write(LEFT_MM, y + 1, WIDTH_MM, footer[:3], SMALL)
        canvas.write(LEFT_MM, y + 1, WIDTH_MM, [corner], SMALL, "R")
        self._y = TOP_MM


def _least_mm(cut: Sequence[tuple[Block, list[Band]]]) -> float:
    """The room that the first block needs to begin, with any note that belongs to it."""
    if not cut:
        return 0.0
    heights = [band.height for band in cut[0][1]]
    if len(heights) > 1 and sum(heights) > _UNBROKEN_MM:
        return sum(heights[:4])
    noted = len(cut) > 1 and isinstance(cut[1][0], Note)
    return sum(heights) + (_NOTE_GAP_MM + cut[1][1][0].height if noted else 0)
