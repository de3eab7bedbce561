"""Recognises the format of a file by its content, and opens it with the right reader.

Each reader is imported only when it is needed: some bring large libraries with them.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits
from cuffless.drivers.files.even_source import EvenSource
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.table_source import TableSource
from cuffless.drivers.files.tables.text_grid import open_text
from cuffless.drivers.source import Source
from cuffless.messages.errors import InputError

_NO_FLAGS = Columns()
_EDF = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\n]{160}\d\d\D\d\d\D")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as plain xlsx or CSV",
    b"%PDF": "a PDF, which holds a picture of a signal at best. Export the samples as CSV or EDF",
    b"\x89PNG": "a picture. Export the samples as CSV or EDF",
    b"\xff\xd8\xff": "a picture. Export the samples as CSV or EDF",
    b"\x89HDF": "an HDF5 file. Export the samples as CSV or EDF",
    b"fLaC": "sound, or the signal file of a WFDB record. Put the record's .hea beside it",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"<!DOCTYPE html": "a web page. Download the raw file instead",
}


def open_signal(
    path: Path, columns: Columns = _NO_FLAGS, wanted: Sequence[str] = ("ecg", "ppg", "abp")
) -> Source:
    """Those of the `wanted` channels that the file has. Raises `InputError` if it has none."""
    if header := _wfdb_header(path):
        from cuffless.drivers.files.wfdb_record import WfdbRecord

        return EvenSource(header, WfdbRecord(header), columns, wanted)
    limits.check_file(path)
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"SQLite format 3\0"):
        from cuffless.drivers.recorded import RecordedSource

        return RecordedSource(path, columns, wanted)
    if _EDF.match(start) or (path.suffix.lower() in (".edf", ".bdf") and start[:2] == b"0 "):
        from cuffless.drivers.files.edf_record import EdfRecord

        return EvenSource(path, EdfRecord(path), columns, wanted)
    return TableSource(path, _open_grid(path, start), columns, wanted)


def _open_grid(path: Path, start: bytes) -> Grid:
    for mark, cause in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(f"{path.name} is {cause}.")
    if start.startswith(b"PK\3\4"):
        from cuffless.drivers.files.tables.workbook import open_workbook

        return open_workbook(path)
    if start.startswith(b"MATLAB ") or (path.suffix.lower() == ".mat" and b"\0" in start):
        from cuffless.drivers.files.matlab import open_matlab

        return open_matlab(path)
    return open_text(path)


def _wfdb_header(path: Path) -> Path | None:
    """A record may be named by its header, by its signal file, or without an extension."""
    if path.suffix.lower() == ".hea":
        return path
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        header = Path(f"{path}.hea")
    elif path.suffix.lower() in (".dat", ".mat"):
        header = path.with_suffix(".hea")
    else:
        return None
    return header if os.path.isfile(header) else None  # noqa: PTH113
