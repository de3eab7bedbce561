"""A text file of any size and encoding, as pieces of plain text."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from cuffless.config.text import detect_encoding
from cuffless.drivers.files import limits
from cuffless.messages.errors import InputError

PIECE_CHARS = 2**21
OPENING_CHARS = 2**18
_GZIP = b"\x1f\x8b"
_UNPRINTABLE = dict.fromkeys([*range(1, 9), *range(14, 27), *range(28, 32)])

Text = Callable[[], Iterator[str]]
"""Gives a text in pieces, from its start each time."""


def pieces(path: Path, size: int = PIECE_CHARS) -> Iterator[str]:
    """The text, cut anywhere, with every kind of line end turned into a newline."""
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == _GZIP
            file.seek(0)
            raw = gzip.GzipFile(fileobj=file) if is_packed else file
            encoding = detect_encoding(raw.read(OPENING_CHARS))
            raw.seek(0)
            with io.TextIOWrapper(raw, encoding, errors="replace") as text:
                while piece := text.read(size):
                    yield piece.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it is cut short or damaged"
        raise InputError(f"Cannot read {path.name}: {cause}. Copy it again.") from error


def whole_lines(path: Path, text: Iterable[str]) -> Iterator[str]:
    """Pieces that end with a line. The file's last line comes as it is, ended or not."""
    ready, rest = "", ""
    for piece in text:
        lines, newline, rest = (rest + piece).rpartition("\n")
        if len(rest) > limits.MAX_LINE_BYTES:
            raise InputError(
                f"{path.name} has a line of more than {limits.MAX_LINE_BYTES:,} characters. "
                "Check that it is a table with one sample on each line."
            )
        if newline:
            if ready:
                yield ready
            ready = lines + newline
    if ready or rest:
        yield ready + rest


def is_binary(opening: str) -> bool:
    """A serial log may hold a few stray bytes; a binary file is full of them."""
    return len(opening) - len(opening.translate(_UNPRINTABLE)) > len(opening) / 25
