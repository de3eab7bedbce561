"""A document as a PDF on A4, made without a browser."""

from collections.abc import Callable, Sequence

from cuffless.analysis.documents.document import Block, Document, Note, Section
from cuffless.analysis.documents.pdf_blocks import SMALL, Band, bands
from cuffless.analysis.documents.pdf_canvas import Canvas, Type
from cuffless.analysis.figures import printable

LEFT_MM, WIDTH_MM = 16.0, 178.0
TOP_MM, BOTTOM_MM = 14.0, 280.0
_BLOCK_GAP_MM, _NOTE_GAP_MM, _SECTION_GAP_MM = 3.0, 1.8, 6.0
_HEADING_MM = 8.0
_UNBROKEN_MM = 145.0
"""A section or a block up to this tall moves to the next page rather than break."""


def render_pdf(document: Document, notice: Callable[[str], None] = lambda _text: None) -> bytes:
    canvas = Canvas("".join(document.texts()))
    if canvas.missing:
        notice(
            f"No font on this computer has {' '.join(sorted(canvas.missing)[:10])}, so the PDF "
            "lacks them. Install a font that does, or write the report as .html."
        )
    canvas.pdf.set_title(printable(document.title))
    canvas.pdf.set_lang("en")
    layout = _PageLayout(canvas, _title(canvas, document))
    layout.place([(block, bands(canvas, block, WIDTH_MM)) for block in document.lead])
    for section in document.sections:
        layout.add(section)
    for number, page in enumerate(layout.pages, 1):
        canvas.pdf.add_page()
        for y, band in page:
            band.draw(LEFT_MM, y)
        _footer(canvas, document, f"Page {number} of {len(layout.pages)}")
    return bytes(canvas.pdf.output())


def _title(canvas: Canvas, document: Document) -> Band:
    def draw(x: float, y: float) -> None:
        canvas.write(x, y, WIDTH_MM, [document.title], Type(16, bold=True))
        if stamp := document.stamp.upper():
            kind = Type(7.5, "#ffffff", bold=True)
            width = canvas.width(stamp, kind) + 5
            canvas.fill(x + WIDTH_MM - width, y + 1.2, width, 5.5, "caution", 0.8)
            canvas.write(x + WIDTH_MM - width, y + 2.1, width, [stamp], kind, "C")
        canvas.rule(x, y + 9.8, WIDTH_MM, "ink", 0.5)

    return Band(10, draw)


def _heading(canvas: Canvas, title: str) -> Band:
    def draw(x: float, y: float) -> None:
        canvas.pdf.set_y(y)
        canvas.pdf.start_section(printable(title))
        canvas.write(x, y, WIDTH_MM, [title], Type(10.5, bold=True))
        canvas.rule(x, y + 6, WIDTH_MM, "ink", 0.25)

    return Band(_HEADING_MM - _BLOCK_GAP_MM, draw)


def _footer(canvas: Canvas, document: Document, page: str) -> None:
    y, corner = BOTTOM_MM + 4, f"{document.stamp.upper()} · {page}".lstrip(" ·")
    canvas.rule(LEFT_MM, y, WIDTH_MM, "rule")
    footer = canvas.wrap(document.footer, SMALL, WIDTH_MM - canvas.width(corner, SMALL) - 5)
    canvas.write(LEFT_MM, y + 1, WIDTH_MM, footer[:3], SMALL)
    canvas.write(LEFT_MM, y + 1, WIDTH_MM, [corner], SMALL, "R")


class _PageLayout:
    """Distributes bands among `pages`, each with its distance from the top."""

    def __init__(self, canvas: Canvas, first: Band) -> None:
        self.pages: list[list[tuple[float, Band]]] = [[]]
        self._canvas = canvas
        self._y = TOP_MM
        self._put(first)

    def add(self, section: Section) -> None:
        cut = [(block, bands(self._canvas, block, WIDTH_MM)) for block in section.blocks]
        self._y += _SECTION_GAP_MM
        whole = sum(_BLOCK_GAP_MM + sum(band.height for band in own) for _, own in cut)
        self._make_room(_HEADING_MM + (whole if whole <= _UNBROKEN_MM else _least_mm(cut)))
        self._put(_heading(self._canvas, section.title))
        self.place(cut)

    def place(self, cut: Sequence[tuple[Block, list[Band]]]) -> None:
        for place, (block, own) in enumerate(cut):
            self._y += _NOTE_GAP_MM if place and isinstance(block, Note) else _BLOCK_GAP_MM
            self._make_room(_least_mm(cut[place:]))
            for band in own:
                if self._make_room(band.height) and own[0].heading:
                    self._put(own[0])
                self._put(band)

    def _put(self, band: Band) -> None:
        self.pages[-1].append((self._y, band))
        self._y += band.height

    def _make_room(self, height: float) -> bool:
        if is_full := self._y + height > BOTTOM_MM + 1e-6 and bool(self.pages[-1]):
            self.pages.append([])
            self._y = TOP_MM
        return is_full


def _least_mm(cut: Sequence[tuple[Block, list[Band]]]) -> float:
    """The room that the first block needs to begin, with any note that belongs to it."""
    if not cut:
        return 0.0
    heights = [band.height for band in cut[0][1]]
    if len(heights) > 1 and sum(heights) > _UNBROKEN_MM:
        return sum(heights[:4])
    noted = len(cut) > 1 and isinstance(cut[1][0], Note)
    return sum(heights) + (_NOTE_GAP_MM + cut[1][1][0].height if noted else 0)
