"""Finds the records in a folder, and passes over their side-car files."""

import re
from importlib.util import find_spec
from pathlib import Path

from cuffless.config.text import decode_text
from cuffless.drivers.files import limits
from cuffless.messages.errors import InputError

_SUFFIXES = (
    *(".hea", ".edf", ".bdf", ".mat", ".xlsx", ".db"),
    *(".acq", ".xdf", ".xdfz", ".xdf.gz", ".edf.gz", ".h5", ".hdf5", ".parquet", ".pq", ".zip"),
    *(".csv", ".tsv", ".txt", ".log", ".dat", ".csv.gz", ".tsv.gz", ".txt.gz"),
)
_PACKED = (".gz", ".csv.zip", ".tsv.zip", ".txt.zip")
_COMPANION = re.compile(
    r"[.~].*|(index|readme|licen[cs]e|records|annotators|sha\d*sums|md5sums|notes|diary)(\..*)?"
    r"|.*\.(reference|cuff|diary|truth|rhythm)\.\w+(\.gz)?|.*[_-]diary\.\w+"
    r"|(participants|samples)\.tsv|(sub|task)-.*_(events|physioevents|stim|scans|sessions|channels|beh)"
    r"\.tsv(\.gz)?|.*_eventsannotation\.txt"
)


def list_signal_files(folder: Path) -> list[Path]:
    """One path for each record directly in `folder`, sorted by name."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Check the path.") from error
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    parts = {name for header in headers for name in _parts_of(header)}
    parts |= {f"{path.stem}.txt" for path in files if _is_opensignals_copy(path)}
    return [
        path
        for path in files
        if path.name.lower().endswith(_SUFFIXES)
        and path.name not in parts
        and not _COMPANION.fullmatch(path.name.lower())
    ]


def record_name(path: Path) -> str:
    """The name without its extension: `p1` for `p1.csv`, and for `p1.csv.gz`."""
    return Path(path.stem).stem if path.name.lower().endswith(_PACKED) else path.stem


def _is_opensignals_copy(path: Path) -> bool:
    """OpenSignals saves each recording twice, as HDF5 and as text. The first is the one listed."""
    return path.suffix == ".h5" and path.name.startswith("opensignals_") and bool(find_spec("h5py"))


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
