"""Puts rows on the terminal, writing only those that have changed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.control import Control
from rich.segment import Segment, Segments

from cuffless.cli.monitor import tty
from cuffless.cli.monitor.glyphs import ASCII, Glyphs
from cuffless.cli.monitor.rows import Row, clipped

_ERASE_TO_END = Segment("\x1b[K")
_HOLD, _RELEASE = Segment("\x1b[?2026h"), Segment("\x1b[?2026l")
"""A terminal that knows these shows the frame all at once, so the traces do not tear."""


class Painter:
    def __init__(self, console: Console, glyphs: Glyphs) -> None:
        self._console, self._glyphs = console, glyphs
        self._shown: Sequence[Row] = ()
        self._size = (0, 0)

    @contextmanager
    def screen(self) -> Iterator[None]:
        self._write(tty.ENTER_SCREEN)
        try:
            yield
        finally:
            with suppress(OSError):
                self._write(tty.LEAVE_SCREEN)

    def forget(self) -> None:
        """Have the next frame written whole, over anything else that was printed."""
        self._shown = ()

    def paint(self, rows: Sequence[Row], size: tuple[int, int]) -> None:
        """Write the rows that changed. The last column is not used, as terminals differ there."""
        shown = self._shown if size == self._size else ()
        segments = []
        for y, row in enumerate(rows):
            if y >= len(shown) or shown[y] != row:
                segments.append(Control.move_to(0, y).segment)
                segments += [*map(self._transliterated, clipped(row, size[0] - 1)), _ERASE_TO_END]
        self._shown, self._size = rows, size
        if segments:
            self._console.print(Segments([_HOLD, *segments, _RELEASE]), crop=False, end="")

    def _transliterated(self, segment: Segment) -> Segment:
        return Segment(transliterated(segment.text, self._glyphs), segment.style)

    def _write(self, codes: str) -> None:
        self._console.file.write(codes)
        self._console.file.flush()


def transliterated(text: str, glyphs: Glyphs) -> str:
    text = text.translate(glyphs.substitutes) if glyphs.substitutes else text
    return text.encode("ascii", "replace").decode() if glyphs is ASCII else text
