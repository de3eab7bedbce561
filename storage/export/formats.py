"""Chooses the writer by the output's extension, and writes the file whole or not at all."""

import errno
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.signal_csv import write_signal_csv
from cuffless.storage.export.signal_edf import write_edf
from cuffless.storage.export.signal_wfdb import WFDB_SUFFIXES, check_record_name, write_wfdb
from cuffless.storage.export.survey import survey_all
from cuffless.storage.export.table_files import TABLE_WRITERS, About
from cuffless.storage.export.tables import Rows
from cuffless.storage.outputs import RECORDING_SUFFIXES, cannot_write, whole_file

SIGNALS, RECORDING = "signals", "recording"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SIGNAL_WRITERS = {
    ".csv": write_signal_csv,
    ".edf": write_edf,
    ".hea": write_wfdb,
    ".dat": write_wfdb,
    "": write_wfdb,
}


class WrittenChannel(Struct, frozen=True):
    """How one channel was written."""

    name: str
    unit: str
    rate_hz: float
    resampled: bool
    gaps: int


def usual_content(path: Path) -> str:
    """What to export when the user has not said."""
    suffix = path.suffix.lower()
    if suffix in RECORDING_SUFFIXES:
        return RECORDING
    return SIGNALS if suffix in _SIGNAL_WRITERS.keys() - TABLE_WRITERS else "readings"


def files_of(path: Path, what: str) -> list[Path]:
    """The files that exporting to `path` makes. Raises `UsageError` if it cannot hold `what`."""
    suffix = path.suffix.lower()
    own: dict[str, Collection[str]] = {SIGNALS: _SIGNAL_WRITERS, RECORDING: RECORDING_SUFFIXES}
    if suffix not in own.get(what, TABLE_WRITERS):
        signals = ".csv, .edf or .hea (WFDB)"
        choices = {SIGNALS: signals, RECORDING: ".db"}.get(
            what, f".csv, .xlsx or .json; for signals {signals}; or for the whole recording .db"
        )
        raise UsageError(
            f"Cannot write {what} as {suffix or 'a file with no extension'}. Use {choices}."
        )
    if what == SIGNALS and _SIGNAL_WRITERS[suffix] is write_wfdb:
        check_record_name(path)
        return [path.with_suffix(part) for part in WFDB_SUFFIXES]
    return [path]


@contextmanager
def new_file(path: Path, *, force: bool) -> Iterator[Path]:
    """Like `whole_file`. A failed write, as on a full disk, raises `InputError` with its cause."""
    try:
        with whole_file(path, force=force) as scratch:
            yield scratch
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise cannot_write(path, error) from error
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Free some space, or write to another disk."
        ) from error


def export_table(path: Path, table: Rows, about: About, *, force: bool) -> int:
    """Write a table, and return its number of rows."""
    with new_file(path, force=force) as scratch:
        return TABLE_WRITERS[path.suffix.lower()](scratch, table, about)


def export_signals(
    path: Path, excerpt: Excerpt, rate_hz: float | None, advance: Advance, *, force: bool
) -> list[WrittenChannel]:
    """Write every channel that has samples in the excerpt, and say how each was written."""
    surveys = survey_all(excerpt)
    write = _SIGNAL_WRITERS[path.suffix.lower()]
    with new_file(files_of(path, SIGNALS)[0], force=force) as scratch:
        rates_hz = write(scratch, excerpt, surveys, rate_hz, advance)
    as_sampled = write is write_signal_csv and not rate_hz
    return [
        WrittenChannel(
            survey.channel.name,
            survey.channel.unit,
            rates_hz[survey.channel.name],
            not as_sampled and not survey.lies_on(rates_hz[survey.channel.name]),
            len(survey.gaps),
        )
        for survey in surveys
    ]
