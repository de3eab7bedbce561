"""Chooses the writer by the output's extension, and writes the file whole or not at all."""

from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import UsageError
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.signal_csv import write_signal_csv
from cuffless.storage.export.signal_edf import write_edf
from cuffless.storage.export.signal_wfdb import WFDB_SUFFIXES, check_record_name, write_wfdb
from cuffless.storage.export.survey import survey_all
from cuffless.storage.export.table_files import TABLE_WRITERS
from cuffless.storage.export.tables import TABLES
from cuffless.storage.outputs import whole_file

SIGNALS = "signals"
_SIGNAL_WRITERS = {
    ".csv": write_signal_csv,
    ".edf": write_edf,
    ".hea": write_wfdb,
    ".dat": write_wfdb,
    "": write_wfdb,
}


class WrittenChannel(Struct, frozen=True):
    name: str
    unit: str
    rate_hz: float
    resampled: bool
    gaps: int


def usual_content(path: Path) -> str:
    """What to export when the user has not said."""
    return SIGNALS if path.suffix.lower() in _SIGNAL_WRITERS.keys() - TABLE_WRITERS else "readings"


def files_of(path: Path, what: str) -> list[Path]:
    """The files that exporting to `path` makes. Raises `UsageError` if it cannot hold `what`."""
    suffix = path.suffix.lower()
    if suffix not in (_SIGNAL_WRITERS if what == SIGNALS else TABLE_WRITERS):
        choices = ".csv, .edf or .hea (WFDB)"
        if what != SIGNALS:
            choices = f".csv, .xlsx or .json, or for signals {choices}"
        raise UsageError(
            f"Cannot write {what} as {suffix or 'a file with no extension'}. Use {choices}."
        )
    if what == SIGNALS and _SIGNAL_WRITERS[suffix] is write_wfdb:
        check_record_name(path)
        return [path.with_suffix(part) for part in WFDB_SUFFIXES]
    return [path]


def export_table(path: Path, what: str, excerpt: Excerpt, *, force: bool) -> int:
    """Returns the number of rows."""
    with whole_file(path, force=force) as scratch:
        return TABLE_WRITERS[path.suffix.lower()](scratch, TABLES[what](excerpt), excerpt)


def export_signals(
    path: Path, excerpt: Excerpt, rate_hz: float | None, advance: Advance, *, force: bool
) -> list[WrittenChannel]:
    surveys = survey_all(excerpt)
    write = _SIGNAL_WRITERS[path.suffix.lower()]
    with whole_file(files_of(path, SIGNALS)[0], force=force) as scratch:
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
