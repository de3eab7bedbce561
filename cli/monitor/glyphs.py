"""The characters that a terminal can be trusted to draw."""

import codecs
from collections.abc import Mapping

from msgspec import Struct

from cuffless.cli.monitor import digits
from cuffless.cli.monitor.digits import Font


class Glyphs(Struct, frozen=True, eq=False):
    """A cell of a plot has a dot for each number in `dots`. Their sum picks one of `cells`.

    `fonts` are largest first. `spelling` replaces what the terminal lacks.
    """

    dots: tuple[tuple[int, ...], ...]
    cells: str
    fonts: tuple[Font, ...]
    spelling: Mapping[int, str]


BRAILLE = Glyphs(
    dots=((1, 8), (2, 16), (4, 32), (64, 128)),
    cells=" " + "".join(map(chr, range(0x2801, 0x2900))),
    fonts=(digits.HUGE, digits.LARGE, digits.SMALL),
    spelling={},
)
CONSOLE = Glyphs(
    dots=((1,), (2,), (4,)),
    cells=" '-'_│.│",
    fonts=(digits.WIDE, digits.SOLID, digits.LINES),
    spelling=str.maketrans({"●": "■", "▾": "▼", "–": "-", "×": "x", "…": ".", "▸": ">"}),
)
"""The Linux console's usual fonts have neither braille nor half blocks."""
ASCII = Glyphs(
    dots=CONSOLE.dots,
    cells=" '-'_|.|",
    fonts=(digits.SEGMENTS,),
    spelling=str.maketrans(dict(zip("●▾–−×…▸·↑↓─", "*v--x.>-^v-", strict=True))),
)
BY_NAME = {"braille": BRAILLE, "console": CONSOLE, "ascii": ASCII}


def choose(encoding: str, environ: Mapping[str, str]) -> Glyphs:
    """Python writes UTF-8 even in the C locale, so the locale's own name is asked too."""
    ctype = environ.get("LC_CTYPE", "")
    coerced = ctype == "C.UTF-8"
    locale = environ.get("LC_ALL") or ("" if coerced else ctype) or environ.get("LANG", "")
    other_locale = locale in ("C", "POSIX") or ("." in locale and "utf" not in locale.lower())
    term = environ.get("TERM", "")
    if other_locale or codecs.lookup(encoding).name != "utf-8" or term.startswith("vt"):
        return ASCII
    return CONSOLE if "linux" in term or term.startswith("fbterm") else BRAILLE
