"""Finding the records in a folder, among everything else that people keep there."""

import re
from pathlib import Path

from cuffless.config.text import decode_text
from cuffless.drivers.files import limits
from cuffless.messages.errors import InputError

_SUFFIXES = (
    *(".hea", ".edf", ".bdf", ".mat", ".xlsx", ".db"),
    *(".csv", ".tsv", ".txt", ".log", ".dat", ".csv.gz", ".tsv.gz", ".txt.gz"),
)
_COMPANION = re.compile(
    r"[.~].*|(index|readme|licen[cs]e|records|annotators|sha\d*sums|md5sums|notes|diary)(\..*)?"
    r"|.*\.(reference|cuff|diary|truth)\.\w+|.*[_-]diary\.\w+"
)


def list_signal_files(folder: Path) -> list[Path]:
    """One path for each record directly in `folder`, sorted by name."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Check the path.") from error
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    parts = {name for header in headers for name in _parts_of(header)}
    return [
        path
        for path in files
        if path.name.lower().endswith(_SUFFIXES)
        and path.name not in parts
        and not _COMPANION.fullmatch(path.name.lower())
    ]


def record_name(path: Path) -> str:
    """The name without its extension: `p1` for `p1.csv`, and for `p1.csv.gz`."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _parts_of(header: Path) -> set[str]:
    """The signal files or segment headers that a WFDB header names."""
    try:
        with header.open("rb") as file:
            text = decode_text(file.read(limits.MAX_LIST_BYTES))
    except OSError:
        text = ""
    named = [line.split()[0] for line in text.splitlines() if line.strip()][1:]
    parts = {*named, *(f"{name}.hea" for name in named), f"{header.stem}.dat"}
    return parts - {header.name}
