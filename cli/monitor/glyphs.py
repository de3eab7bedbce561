"""The characters that a terminal is able to draw."""

import codecs
from collections.abc import Mapping

from msgspec import Struct

from cuffless.cli.monitor import digits
from cuffless.cli.monitor.digits import Font


class Glyphs(Struct, frozen=True, eq=False):
    """A set of characters to draw with.

    A cell of a plot has a dot for each number in `dots`, and their sum picks one of `cells`.
    `fonts` are largest first. `substitutes` replaces what the terminal lacks.
    """

    dots: tuple[tuple[int, ...], ...]
    cells: str
    fonts: tuple[Font, ...]
    substitutes: Mapping[int, str]


BRAILLE = Glyphs(
    dots=((1, 8), (2, 16), (4, 32), (64, 128)),
    cells=" " + "".join(map(chr, range(0x2801, 0x2900))),
    fonts=(digits.HUGE, digits.LARGE, digits.SMALL),
    substitutes={},
)
CONSOLE = Glyphs(
    dots=((1,), (2,), (4,)),
    cells=" '-'_│.│",
    fonts=(digits.WIDE, digits.SOLID, digits.LINES),
    substitutes=str.maketrans(
        {"●": "■", "▾": "▼", "–": "-", "−": "-", "×": "x", "…": ".", "▸": ">"}
    ),
)
"""The usual fonts of the Linux and classic Windows consoles lack braille and quarter blocks."""
ASCII = Glyphs(
    dots=CONSOLE.dots,
    cells=" '-'_|.|",
    fonts=(digits.SEGMENTS,),
    substitutes=str.maketrans(dict(zip("●▾–−×…▸·↑↓─", "*v--x.>-^v-", strict=True))),
)
BY_NAME = {"braille": BRAILLE, "console": CONSOLE, "ascii": ASCII}


def choose(encoding: str, environ: Mapping[str, str], platform: str = "linux") -> Glyphs:
    """The best set for a terminal. Python writes UTF-8 in the C locale, so that is checked too."""
    ctype = environ.get("LC_CTYPE", "")
    coerced = ctype == "C.UTF-8"
    locale = environ.get("LC_ALL") or ("" if coerced else ctype) or environ.get("LANG", "")
    other_locale = locale in ("C", "POSIX") or ("." in locale and "utf" not in locale.lower())
    term = environ.get("TERM", "")
    if other_locale or codecs.lookup(encoding).name != "utf-8" or term.startswith("vt"):
        return ASCII
    classic_windows = platform == "win32" and not {"WT_SESSION", "TERM_PROGRAM"} & environ.keys()
    return CONSOLE if classic_windows or "linux" in term or term.startswith("fbterm") else BRAILLE
