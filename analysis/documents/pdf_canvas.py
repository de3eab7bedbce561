"""An A4 page to write on, in a font that ships with matplotlib and so is always there."""

from collections.abc import Iterable
from pathlib import Path

import matplotlib
from fpdf import FPDF
from matplotlib import font_manager
from msgspec import Struct

from cuffless.analysis.documents.document import PALETTE
from cuffless.analysis.figures import printable

MM_PER_PT = 25.4 / 72
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_FILES = {"": _FONTS / "DejaVuSans.ttf", "B": _FONTS / "DejaVuSans-Bold.ttf"}
_SHAPED = range(0x0590, 0x1100)
"""Hebrew, Arabic and the Indic scripts, whose letters join or change places."""


class Type(Struct, frozen=True):
    """`colour` is a name in the palette, or a colour itself."""

    size_pt: float
    colour: str = "ink"
    bold: bool = False

    @property
    def line_mm(self) -> float:
        return 1.4 * self.size_pt * MM_PER_PT


class Canvas:
    """Lengths are in millimetres. `missing` holds the characters that no font here can show."""

    def __init__(self, characters: Iterable[str]) -> None:
        self.pdf = FPDF(format="A4")
        self.pdf.set_auto_page_break(False)
        self.pdf.alias_nb_pages("")  # or a {nb} in a name would become the count of pages
        self.pdf.set_margin(0)
        self.pdf.c_margin = 0
        for style, file in _FILES.items():
            self.pdf.add_font("text", style, file)
        self.missing = self._borrow_fonts(set(characters))

    def width(self, text: str, kind: Type) -> float:
        self._use(text, kind)
        return self.pdf.get_string_width(self._shown(text))

    def wrap(self, text: str, kind: Type, width: float) -> list[str]:
        """At spaces, or anywhere within a word that is too long for a line."""
        if self.width(text, kind) <= width:
            return [text]
        lines = [""]
        for word in filter(None, text.split(" ")):
            if self.width(joined := f"{lines[-1]} {word}".lstrip(), kind) <= width:
                lines[-1] = joined
                continue
            lines += [""] * bool(lines[-1])
            for part in [word] if self.width(word, kind) <= width else word:
                if lines[-1] and self.width(lines[-1] + part, kind) > width:
                    lines.append("")
                lines[-1] += part
        return lines

    def write(
        self, x: float, y: float, width: float, lines: Iterable[str], kind: Type, align: str = "L"
    ) -> None:
        for count, line in enumerate(lines):
            self._use(line, kind)
            self.pdf.set_text_color(PALETTE.get(kind.colour, kind.colour))
            self.pdf.set_xy(x, y + count * kind.line_mm)
            self.pdf.cell(width, kind.line_mm, self._shown(line), align=align)

    def rule(self, x: float, y: float, width: float, colour: str, thickness: float = 0.18) -> None:
        self.fill(x, y - thickness / 2, width, thickness, colour)

    def fill(
        self, x: float, y: float, width: float, height: float, colour: str, radius: float = 0
    ) -> None:
        with self.pdf.local_context(fill_color=PALETTE[colour]):
            self.pdf.rect(x, y, width, height, "F", round_corners=radius > 0, corner_radius=radius)

    def outline(self, x: float, y: float, width: float, height: float) -> None:
        with self.pdf.local_context(draw_color=PALETTE["rule"], line_width=0.25):
            self.pdf.rect(x, y, width, height, round_corners=True, corner_radius=1.2)

    def _use(self, text: str, kind: Type) -> None:
        self.pdf.set_font("text", "B" * kind.bold, kind.size_pt)
        self.pdf.set_text_shaping(not text.isascii() and any(ord(c) in _SHAPED for c in text))

    def _shown(self, text: str) -> str:
        return printable(text).translate(dict.fromkeys(map(ord, self.missing), "\ufffd"))

    def _borrow_fonts(self, characters: set[str]) -> set[str]:
        """Looks among this computer's fonts for the characters that ours lacks."""
        missing = _lacking(_FILES[""], {char for char in characters if char.isprintable()})
        families: list[str] = []
        for file in sorted(font_manager.findSystemFonts(), key=_plain_first) if missing else ():
            if missing and (still := _lacking(Path(file), missing)) != missing:
                families.append(f"borrowed{len(families)}")
                self.pdf.add_font(families[-1], "", file)
                missing = still
        self.pdf.set_fallback_fonts(families, exact_match=False)
        return missing


def _plain_first(file: str) -> tuple[bool, bool, str]:
    name = Path(file).name.lower()
    return any(word in name for word in ("bold", "italic", "oblique")), "sans" not in name, name


def _lacking(file: Path, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(str(file))
    except (OSError, RuntimeError):
        return characters
    usable = font.scalable and "lastresort" not in file.name.lower()
    return {char for char in characters if not (usable and font.get_char_index(ord(char)))}
