"""Recognises the format of a file by its content, and opens it with the right reader.

Each reader is imported only when it is needed: some bring large libraries with them.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from config.columns import Columns
from drivers.files import limits
from drivers.files.even_source import EvenSource
from drivers.source import Source

_NO_FLAGS = Columns()


def open_signal(
    path: Path, columns: Columns = _NO_FLAGS, wanted: Sequence[str] = ("ecg", "ppg", "abp")
) -> Source:
    """Those of the `wanted` channels that the file has. Raises `InputError` if it has none."""
    if header := _wfdb_header(path):
        from drivers.files.wfdb_record import WfdbRecord

        return EvenSource(header, WfdbRecord(header), columns, wanted)
    limits.check_file(path)
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"SQLite format 3\0"):
        from drivers.recorded import RecordedSource

        return RecordedSource(path, columns, wanted)
    from drivers.files.table_source import TableSource
    from drivers.files.text_grid import open_text

    return TableSource(path, open_text(path), columns, wanted)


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
