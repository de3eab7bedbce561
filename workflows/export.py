"""Exports one recording or many: as a table, as signals, or as a copy."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.export import formats
from cuffless.storage.export.anonymous import OWN_MODEL
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.export.formats import WrittenChannel
from cuffless.storage.export.recording_copy import write_copy
from cuffless.storage.export.tables import Rows
from cuffless.storage.lock import clear_log, sole_writer
from cuffless.storage.outputs import PRIVATE_FOLDER, RECORDING_SUFFIXES, cannot_write, check_free
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.export_options import Content, ExportOptions
from cuffless.workflows.export_sources import (
    ExportFailure,
    ExportSource,
    Failures,
    anonymised,
    identify,
    mark_copies,
    number_unregistered,
    recordings_in,
)
from cuffless.workflows.export_tables import table_of
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.patient_link import register_copy

__all__ = ["Content", "ExportOptions", "ExportResult", "export"]

_DISCLAIMER = "Estimates from a research instrument, not a medical device."
_WITH_VISITS = (Content.BP, Content.SUMMARY, Content.PHASES)
_MOST_LABELS_SHOWN = 20
_NO_OPTIONS = ExportOptions()


class ExportResult(Struct):
    """What was written, under the keys of `export --json`.

    `start_s` and `end_s` are None for several recordings, and `rows` is None except for a table.
    """

    what: Content
    files: list[Path]
    start_s: float | None = None
    end_s: float | None = None
    rows: int | None = None
    channels: list[WrittenChannel] = []
    recordings: list[Path] = []
    failed: list[ExportFailure] = []


def export(
    inputs: Sequence[Path],
    output: Path,
    options: ExportOptions = _NO_OPTIONS,
    *,
    force: bool = False,
    register: bool = True,
) -> ExportResult:
    """Export recordings, or the recordings in folders, to `output`.

    Among several, one that cannot be read is reported and listed in `failed`. A copy is
    listed in the patient register if `register` is set. Raises `UsageError` or `InputError`.
    """
    several = len(inputs) > 1 or any(path.is_dir() for path in inputs)
    content = options.content(output, several=several)
    to_folder = several and content is Content.RECORDING
    if to_folder and (output.suffix.lower() in RECORDING_SUFFIXES or output.is_file()):
        raise UsageError(
            f"{output} can hold only one recording. For several, name a folder, as in "
            "--what recording -o shared."
        )
    files = [] if to_folder else formats.files_of(output, content)
    paths, failures = recordings_in(inputs), Failures(several=several)
    shows_visits = several or content in _WITH_VISITS
    use_register = shows_visits or options.names or options.anonymous
    sources = identify(paths, failures, use_register=use_register, names=options.names)
    if shows_visits:
        number_unregistered(sources)
    if options.anonymous:
        sources = anonymised(sources)
    if to_folder and sources:
        files = [_made_folder(output) / f"{source.label}.db" for source in sources]
    for file in files:
        check_free(file, force=force, inputs=[*paths, *filter(None, [options.diary])])
    mark_copies(sources)
    job = _Export(options, sources, failures, ExportResult(content, files), force=force)
    if content is Content.SIGNALS:
        job.write_signals(output)
    elif content is Content.RECORDING:
        job.write_copies(register=register)
    else:
        job.write_table(output)
    return job.finish()


class _Export:
    """Writes the files of one export, and fills in its result."""

    def __init__(
        self,
        options: ExportOptions,
        sources: Sequence[ExportSource],
        failures: Failures,
        result: ExportResult,
        *,
        force: bool,
    ) -> None:
        self._options, self._sources, self._failures = options, sources, failures
        self._result, self._force = result, force
        self._about: dict[str, object] = {}
        self._labels: dict[str, None] = {}

    def write_signals(self, output: Path) -> None:
        [source] = self._sources
        with RecordingReader(source.path) as recording:
            excerpt = self._excerpt(source, recording)
            with progress("Exporting", excerpt.end_t - excerpt.start_t) as advance:
                self._result.channels = formats.export_signals(
                    output, excerpt, self._options.rate_hz, advance, force=self._force
                )
            if output.suffix.lower() != ".csv" and not excerpt.has_one_clock():
                notice(
                    "The file has no start date, since no one date fits all the runs in it. "
                    "To have dates, export each run alone, with --start and --end."
                )
        self._result.recordings.append(source.path)

    def write_copies(self, *, register: bool) -> None:
        planned, self._result.files = self._result.files, []
        with progress("Copying", len(planned)) as advance:
            for count, (source, file) in enumerate(zip(self._sources, planned, strict=True), 1):
                with self._failures.caught(source.path), RecordingReader(source.path) as recording:
                    excerpt, overwrote = self._excerpt(source, recording), file.exists()
                    with sole_writer(file), formats.new_file(file, force=self._force) as scratch:
                        write_copy(scratch, excerpt)
                        clear_log(file, notice)
                    if register:
                        register_copy(source.path, file, overwrote=overwrote)
                    if source.anonymiser and source.anonymiser.own_model:
                        notice(
                            f"To edit the copy, its reader needs your model as {OWN_MODEL}.json."
                        )
                    self._result.files.append(file)
                    self._result.recordings.append(source.path)
                advance(count)

    def write_table(self, output: Path) -> None:
        with closing(self._tables()) as tables:
            if first := next(tables, None):
                rows = chain(first.rows, chain.from_iterable(table.rows for table in tables))
                whole, about = Rows(first.title, first.columns, rows), {"note": _DISCLAIMER}
                self._result.rows = formats.export_table(
                    output, whole, self._about | about, force=self._force
                )

    def finish(self) -> ExportResult:
        if not self._result.recordings:
            raise InputError("No recording could be exported, so nothing was written.")
        if self._labels:
            shown = ", ".join(map(repr, list(self._labels)[:_MOST_LABELS_SHOWN]))
            more = " and more" * (len(self._labels) > _MOST_LABELS_SHOWN)
            notice(
                "Phase labels are kept, without the names in this computer's register. Check that "
                f"they identify nobody: {shown}{more}."
            )
        self._result.failed = list(self._failures)
        return self._result

    def _tables(self) -> Generator[Rows, None, None]:
        """Each recording's table. Its file stays open until the next table is asked for."""
        content, several = self._result.what, self._failures.several
        with progress("Exporting", len(self._sources) if several else None) as advance:
            for count, source in enumerate(self._sources, 1):
                with ExitStack() as opened:
                    table = None
                    with self._failures.caught(source.path):
                        recording = opened.enter_context(RecordingReader(source.path))
                        excerpt = self._excerpt(source, recording)
                        if several and content is Content.BEATS:
                            _read_all(excerpt.beat_pages())
                        table = table_of(content, source, excerpt, self._options, several)
                    if table:
                        self._result.recordings.append(source.path)
                        yield table
                advance(count)

    def _excerpt(self, source: ExportSource, recording: RecordingReader) -> Excerpt:
        """The part to export. It also gives the recording's warnings, and notes its facts."""
        start_t, end_t = self._options.stretch(recording)
        excerpt = Excerpt(recording, start_t, end_t, source.name, source.anonymiser)
        for warning in source.timeline.warnings() if source.timeline else ():
            notice(warning)
        if self._result.what not in _WITH_VISITS and (missing := recording.missing_log_warning()):
            notice(missing)
        if source.anonymiser:
            self._labels |= dict.fromkeys(mark.detail for mark in excerpt.phase_marks())
        if not self._failures.several:
            self._result.start_s, self._result.end_s = start_t, end_t
            self._about = {
                "recording": excerpt.header.id,
                "start": excerpt.clock()(0),
                "simulated": excerpt.header.simulated,
                "model": excerpt.header.model.name,
            }
        return excerpt


def _read_all(pages: Iterator[object]) -> None:
    """Find any damage before the first row is written, so that a recording is whole or absent."""
    for _ in pages:
        pass


def _made_folder(folder: Path) -> Path:
    try:
        folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder
