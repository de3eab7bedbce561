"""Decodes text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_USUAL_PAGE = "cp1254"
"""The Turkish page also reads Western text, except for Icelandic letters and ž."""
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{4}")
_CYRILLIC_OR_LATIN = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]")
_POLISH_LETTER = re.compile(rb"[A-Za-z][\xb3\xb9\xbf][a-z]")


def decode_text(raw: bytes) -> str:
    """The text, without a byte-order mark. It never fails: a broken character becomes U+FFFD."""
    encoding = detect_encoding(raw)
    if not encoding.startswith("utf-8"):
        return raw.decode(encoding, errors="replace").lstrip("\ufeff")
    text = raw.decode(encoding, errors="surrogateescape").lstrip("\ufeff")
    return _STRAY_BYTE.sub(_from_page, text)


def encodable(text: str) -> str:
    """With `?` for each byte of a file's name or an argument that was not valid UTF-8."""
    return text.encode(errors="replace").decode()


def detect_encoding(start: bytes) -> str:
    """The codec for a file that begins with these bytes, which may end in mid-character."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    return _unmarked_utf16(start[:_SAMPLE_BYTES]) or ("utf-8" if _is_utf8(start) else _page(start))


def _from_page(stray: re.Match[str]) -> str:
    """A letter that another editor put into a UTF-8 file."""
    return stray[0].encode(errors="surrogateescape").decode(_USUAL_PAGE, errors="replace")


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(start: bytes) -> bool:
    """True also of UTF-8 that has more valid characters than damaged ones."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    broken = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if not beyond_ascii:
        return start.isascii()
    return broken * 2 < beyond_ascii


def _page(start: bytes) -> str:
    if len(_CYRILLIC_WORD.findall(start)) > len(_CYRILLIC_OR_LATIN.findall(start)):
        return "cp1251"
    return "cp1250" if _POLISH_LETTER.search(start) else _USUAL_PAGE
