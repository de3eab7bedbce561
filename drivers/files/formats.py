"""Recognises the format of a file by its signature, and opens it with the right reader.

Each reader is imported only when it is needed, because some load large libraries.
"""

import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.zones import in_zone, parse_zone
from cuffless.drivers.files import limits
from cuffless.drivers.files.archive import is_workbook, packed_start
from cuffless.drivers.files.archive_source import open_archive
from cuffless.drivers.files.choice import NoSignalError
from cuffless.drivers.files.even_source import EvenSource
from cuffless.drivers.files.file_source import FileSource
from cuffless.drivers.files.joined import JoinedSource, open_parts
from cuffless.drivers.files.makers.bids import open_bids
from cuffless.drivers.files.makers.biopac import is_acq, open_acq
from cuffless.drivers.files.makers.biopac_text import open_biopac_text
from cuffless.drivers.files.makers.empatica import open_empatica
from cuffless.drivers.files.makers.labchart import open_labchart_text
from cuffless.drivers.files.makers.opensignals import open_opensignals_h5, open_opensignals_text
from cuffless.drivers.files.makers.own_export import open_own_export
from cuffless.drivers.files.makers.shimmer import open_shimmer
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import GZIP, Text, opening_lines, pieces
from cuffless.drivers.files.tables.long_form import open_long_form
from cuffless.drivers.files.tables.table_source import TableSource
from cuffless.drivers.files.tables.text_grid import open_text
from cuffless.drivers.files.timed_source import TimedRecord, TimedSource
from cuffless.drivers.source import Source
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ABP, ACCELERATION, ECG, PPG
from cuffless.storage.connection import looks_like_recording

USUAL_CHANNELS = (ECG, PPG, ABP, *ACCELERATION)
_NO_FLAGS = Columns()
_SIGNATURE_BYTES = 256
_ZIP = (b"PK\3\4", b"PK\5\6")
_EDF = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\n]{160}\d\d\D\d\d\D")
_BINARY = (b"XDF:", b"\x89HDF", b"PAR1", b"MATLAB ")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as plain xlsx or CSV",
    b"%PDF": "a PDF, which holds a picture of a signal at best. Export the samples as CSV or EDF",
    b"\x89PNG": "a picture. Export the samples as CSV or EDF",
    b"\xff\xd8\xff": "a picture. Export the samples as CSV or EDF",
    b"fLaC": "sound, or the signal file of a WFDB record. Put the record's .hea beside it",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"<!DOCTYPE html": "a web page. Download the raw file instead",
}
_TEXT_READERS = (
    open_bids,
    open_labchart_text,
    open_biopac_text,
    open_opensignals_text,
    open_shimmer,
    open_empatica,
    open_own_export,
)
"""Each gives None for a text that lacks its signature."""


def open_signal(
    path: Path, columns: Columns = _NO_FLAGS, wanted: Sequence[str] = USUAL_CHANNELS
) -> Source:
    """Open a file, and any that are to be joined to it, for those `wanted` channels that it has.

    Raises `InputError` if it has none of them, or only acceleration.
    """
    zone = parse_zone(columns.zone) if columns.zone else None
    if columns.joined:
        paths = [path, *columns.joined]
        source: FileSource = JoinedSource(
            open_parts(paths, columns, wanted, _open_file), wanted, zone
        )
    else:
        source = _open_file(path, columns, wanted)
    if {channel.name for channel in source.info.channels} <= set(ACCELERATION) < set(wanted):
        raise NoSignalError(
            f"Found only acceleration in {source.info.name}, and no heartbeat. Name the ECG with "
            "--ecg COL, or give the ECG's file first and this one with --with."
        )
    if source.info.start:
        source.info = replace(source.info, start=in_zone(source.info.start, zone))
    return source


def _open_file(path: Path, flags: Columns, wanted: Sequence[str]) -> FileSource:
    if header := _wfdb_header(path):
        from cuffless.drivers.files.wfdb_record import WfdbRecord

        return EvenSource(header, WfdbRecord(header), flags, wanted)
    start = _signature(path)
    if looks_like_recording(path):
        from cuffless.drivers.recorded import RecordedSource

        return RecordedSource(path, flags, wanted)
    if _EDF.match(start) or (path.suffix.lower() in (".edf", ".bdf") and start[:2] == b"0 "):
        from cuffless.drivers.files.edf_record import EdfRecord

        record = EdfRecord(path)
        return EvenSource(path, record, flags, wanted, record.markers())
    if _is_archive(path, start):
        return open_archive(path, flags, wanted, _open_file, _is_nested)
    content = _read(path, start)
    if isinstance(content, Grid):
        content = open_long_form(path, content, flags) or content
    if isinstance(content, Grid):
        return TableSource(path, content, flags, wanted)
    return TimedSource(path, content, flags, wanted)


def _signature(path: Path) -> bytes:
    limits.check_file(path)
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES)


def _read(path: Path, start: bytes) -> Grid | TimedRecord:
    for mark, cause in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(f"{path.name} is {cause}.")
    if is_acq(start):
        return open_acq(path)
    if start.startswith(b"\x89HDF"):
        return open_opensignals_h5(path)
    if start.startswith(b"XDF:"):
        from cuffless.drivers.files.makers.xdf import open_xdf

        return open_xdf(path)
    if start.startswith(b"PAR1"):
        from cuffless.drivers.files.parquet import open_parquet

        return open_parquet(path)
    if start.startswith(b"MATLAB ") or (path.suffix.lower() == ".mat" and b"\0" in start):
        from cuffless.drivers.files.matlab import open_matlab

        return open_matlab(path)
    if start.startswith(_ZIP):
        from cuffless.drivers.files.tables.workbook import open_workbook

        return _read_text(path, *open_workbook(path))
    return _read_text(path, partial(pieces, path))


def _read_text(path: Path, text: Text, notes: tuple[str, ...] = ()) -> Grid | TimedRecord:
    lines = opening_lines(path, text)
    known = (reader(path, text, lines) for reader in _TEXT_READERS)
    content = next(filter(None, known), None) or open_text(path, text)
    return replace(content, notes=content.notes + notes)


def _is_archive(path: Path, start: bytes) -> bool:
    """A gzipped text is not one: it is read as a stream."""
    if start.startswith(GZIP):
        inner = packed_start(path, _SIGNATURE_BYTES)
        return inner.startswith(_BINARY) or bool(_EDF.match(inner)) or is_acq(inner)
    return start.startswith(_ZIP) and not is_workbook(path)


def _is_nested(path: Path) -> bool:
    """Whether a file in an archive is itself an archive, or a recording."""
    return looks_like_recording(path) or _is_archive(path, _signature(path))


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
