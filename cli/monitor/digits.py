"""Numbers that can be read from across a room."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

Font: TypeAlias = Mapping[str, Sequence[str]]
"""The rows of each character."""

_CHARACTERS = "0123456789/-"
_FOUR_BY_SEVEN = """
.##. ..#. .##. ###. #..# #### .##. #### .##. .##. ..# ....
#..# .##. #..# ...# #..# #... #... ...# #..# #..# ..# ....
#..# ..#. ...# ...# #..# ###. #... ...# #..# #..# .#. ....
#..# ..#. ..#. .##. #### ...# ###. ..#. .##. .### .#. .###
#..# ..#. .#.. ...# ...# ...# #..# .#.. #..# ...# .#. ....
#..# ..#. #... ...# ...# ...# #..# .#.. #..# ...# #.. ....
.##. .### #### ###. ...# ###. .##. .#.. .##. .##. #.. ....
"""
_THREE_BY_FIVE = """
### .#. ### ### #.# ### ### ### ### ### ..# ...
#.# ##. ..# ..# #.# #.. #.. ..# #.# #.# ..# ...
#.# .#. ### .## ### ### ### ..# ### ### .#. ###
#.# .#. #.. ..# ..# ..# #.# ..# #.# ..# #.. ...
### ### ### ### ..# ### ### ..# ### ### #.. ...
"""
_LINES = """
┌─┐ .┐. ──┐ ──┐ │.│ ┌── ┌── ──┐ ┌─┐ ┌─┐ ../ ...
│.│ .│. ┌─┘ .─┤ └─┤ └─┐ ├─┐ ..│ ├─┤ └─┤ ./. ───
└─┘ ─┴─ └── ──┘ ..│ ──┘ └─┘ ..│ └─┘ ──┘ /.. ...
"""
_SEGMENTS = """
._. ... ._. ._. ... ._. ._. ._. ._. ._. ... ...
|.| ..| ._| ._| |_| |_. |_. ..| |_| |_| ../ ._.
|_| ..| |_. ._| ..| ._| |_| ..| |_| ._| ./. ...
"""


def spell(text: str, font: Font) -> list[str]:
    """The rows of `text`, which has only digits, slashes and dashes."""
    return [" ".join(row) for row in zip(*(font[character] for character in text), strict=True)]


def _font(sheet: str, ink: str = "█") -> Font:
    paint = str.maketrans({"#": ink, ".": " " * len(ink)})
    rows = [[part.translate(paint) for part in line.split()] for line in sheet.strip().split("\n")]
    return dict(zip(_CHARACTERS, zip(*rows, strict=True), strict=True))


def _halved(font: Font) -> Font:
    """Two rows of dots to a row of text, with the spare half row on top."""
    halves = {"  ": " ", "█ ": "▀", " █": "▄", "██": "█"}

    def halve(rows: Sequence[str]) -> list[str]:
        pairs = zip([" " * len(rows[0]), *rows[1::2]], rows[::2], strict=True)
        return ["".join(halves[a + b] for a, b in zip(*pair, strict=True)) for pair in pairs]

    return {character: halve(rows) for character, rows in font.items()}


HUGE = _font(_FOUR_BY_SEVEN, "██")
LARGE = _halved(_font(_FOUR_BY_SEVEN))
SOLID = _font(_THREE_BY_FIVE)
SMALL = _halved(SOLID)
LINES = _font(_LINES)
SEGMENTS = _font(_SEGMENTS)
