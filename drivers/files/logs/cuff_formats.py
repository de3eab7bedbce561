"""Chooses the reader for a cuff log by its content. The log may be in a zip or gzip file."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from io import BufferedIOBase
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

from cuffless.config.text import decode_text, detect_encoding
from cuffless.drivers.files import limits
from cuffless.drivers.files.logs.apple_health import (
    MAX_BYTES,
    is_apple_health,
    read_apple_health,
)
from cuffless.drivers.files.logs.cuff_log import CuffLog
from cuffless.drivers.files.logs.cuff_table import read_cuff_table
from cuffless.drivers.files.logs.spacelabs import is_spacelabs, read_spacelabs
from cuffless.messages.errors import InputError

_OPENING_BYTES = 2**14
_PIECE_BYTES = 2**20
_WITHINGS_NAME = "bp.csv"


def read_cuff_log(path: Path) -> CuffLog:
    limits.check_file(path, MAX_BYTES)
    try:
        with path.open("rb") as file:
            signature = file.read(4)
            file.seek(0)
            if signature == b"PK\3\4":
                return _read_zip(path)
            is_gzip = signature.startswith(b"\x1f\x8b")
            return _read(path, gzip.GzipFile(fileobj=file) if is_gzip else file)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {path.name}: it is cut short, damaged or encrypted. Copy it again."
        ) from error


def _read(path: Path, file: IO[bytes] | BufferedIOBase) -> CuffLog:
    start = file.read(_OPENING_BYTES)
    opening = decode_text(start)
    if is_apple_health(opening):
        return read_apple_health(path, _utf8_pieces(start, file))
    if opening.lstrip().startswith(("<?xml", "<!DOCTYPE", "<ClinicalDocument")):
        raise InputError(
            f"{path.name} is XML, but not Apple Health's export.xml. Give that file, or a table."
        )
    if start.startswith(b"PK\3\4"):
        raise InputError(f"{path.name} holds another archive or a workbook. Unpack it first.")
    raw = start + file.read(limits.MAX_LIST_BYTES)
    if len(raw) > limits.MAX_LIST_BYTES:
        raise InputError(
            f"{path.name} holds over {limits.MAX_LIST_BYTES // 10**6} MB, which is the limit for "
            "a table of cuff readings. Check that it is the right file."
        )
    if is_spacelabs(opening):
        return read_spacelabs(path, decode_text(raw))
    return read_cuff_table(path, raw)


def _utf8_pieces(start: bytes, file: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
    pieces = chain([start], iter(partial(file.read, _PIECE_BYTES), b""))
    encoding = detect_encoding(start)
    if not encoding.startswith(("utf-16", "utf-32")):
        return pieces
    return (text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))


def _read_zip(path: Path) -> CuffLog:
    """A workbook, the export of Apple Health or Withings, or any one log."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            limits.check_file(path, limits.MAX_LIST_BYTES)
            return read_cuff_table(path, path.read_bytes())
        member = _log_in(path, archive)
        limits.check_size(path, member.file_size, MAX_BYTES)
        with archive.open(member) as file:
            return _read(path, file)


def _log_in(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Apple translates the name of its export, so that is found by its content."""
    files = {
        member: name.lower()
        for member in archive.infolist()
        if not member.is_dir() and not (name := PurePosixPath(member.filename).name).startswith(".")
    }
    for member, name in files.items():
        if name == _WITHINGS_NAME or len(files) == 1:
            return member
        if name.endswith(".xml"):
            with archive.open(member) as file:
                if is_apple_health(decode_text(file.read(_OPENING_BYTES))):
                    return member
    raise InputError(
        f"{path.name} holds neither Apple Health's export.xml nor Withings' {_WITHINGS_NAME}. "
        "Unpack it, and name the file with the cuff readings."
    )
