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
GZIP = b"\x1f\x8b"
_UNPRINTABLE = dict.fromkeys([*range(1, 9), *range(14, 27), *range(28, 32)])

Text = Callable[[], Iterator[str]]
"""Gives a text in pieces, from its start each time."""


def pieces(path: Path, size: int = PIECE_CHARS) -> Iterator[str]:
    """The text, cut anywhere, with every kind of line end turned into a newline."""
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == GZIP
            file.seek(0)
            raw = gzip.GzipFile(fileobj=file) if is_packed else file
            encoding = detect_encoding(raw.read(OPENING_CHARS))
            raw.seek(0)
            with io.TextIOWrapper(raw, encoding, errors="replace") as text:
                while piece := text.read(size):
                    if is_packed:
                        limits.check_size(path, raw.tell(), limits.MAX_FILE_BYTES)
                    for stray in filter(piece.__contains__, "\0\ufeff\x1a"):
                        piece = piece.replace(stray, "")
                    yield piece
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it is cut short or damaged"
        raise InputError(f"Cannot read {path.name}: {cause}. Copy it again.") from error


def opening_lines(path: Path, text: Text) -> list[str]:
    """The first lines, of which the last may be cut off. Refuses a file that is not text."""
    opening = ""
    for piece in text():
        opening += piece
        if len(opening) > OPENING_CHARS or not piece:
            break
    if not opening or is_binary(opening[:OPENING_CHARS]):
        raise InputError(
            f"{path.name} is neither text nor a format that can be read. "
            "Export it as CSV or EDF, or see the formats in docs/files.md."
        )
    return opening[:OPENING_CHARS].split("\n")


def line_at(text: Text, skipped: int, limit: int) -> str:
    """The line that follows `skipped` others, or its first `limit` characters and more."""
    line = ""
    for piece in text():
        *passed, rest = piece.split("\n", skipped)
        skipped -= len(passed)
        part, newline, _ = ("" if skipped else rest).partition("\n")
        line += part
        if newline or len(line) > limit or not piece:
            break
    return line


def long_line_error(path: Path, limit: int) -> InputError:
    return InputError(
        f"{path.name} has a line of more than {limit:,} characters. "
        "Check that it is a table with one sample on each line."
    )


def whole_lines(path: Path, text: Iterable[str]) -> Iterator[str]:
    """Pieces that end with a line. The file's last line comes as it is, ended or not."""
    ready, rest = "", ""
    for piece in text:
        lines, newline, rest = (rest + piece).rpartition("\n")
        if len(rest) > limits.MAX_LINE_BYTES:
            raise long_line_error(path, limits.MAX_LINE_BYTES)
        if newline:
            if ready:
                yield ready
            ready = lines + newline
    if ready or rest:
        yield ready + rest


def is_binary(opening: str) -> bool:
    """Whether it is not text. A serial log may hold a few stray bytes, but not many."""
    return len(opening) - len(opening.translate(_UNPRINTABLE)) > len(opening) / 25
