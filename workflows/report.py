"""Makes the report of a recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import Struct

from cuffless.analysis.report.results import Results
from cuffless.analysis.report.study import AmbulatoryStudy, study
from cuffless.analysis.report.uncertainty import LiveReadings
from cuffless.analysis.report.verdict import UNDATED
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import BEAT_TOPIC
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.storage.outputs import check_free, whole_file
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.report_options import ReportOptions, circumstances

if TYPE_CHECKING:
    from cuffless.analysis.documents.document import Document

__all__ = [
    "FORMATS",
    "Report",
    "ReportOptions",
    "make_report",
    "report_readings",
    "study_recording",
]

FORMATS = (".html", ".htm", ".pdf")
_NO_OPTIONS = ReportOptions()


class Report(Struct, frozen=True, eq=False):
    """A recording's report. `file` is where it was written, if it was."""

    study: AmbulatoryStudy
    file: Path | None = None

    @property
    def results(self) -> Results:
        """Every figure in the report."""
        return self.study.results

    def as_dict(self) -> dict[str, Any]:
        """The figures as plain values, under the keys of `report --json`."""
        figures: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self.results))
        return {"file": self.file and str(self.file), **figures}

    def document(self) -> "Document":
        """The report's text, tables and charts."""
        from cuffless.analysis.report.content import compose

        return compose(self.study)

    def render(self, suffix: str = ".html") -> bytes:
        """The report as a page, or as a PDF if `suffix` is `.pdf`."""
        return render(self.document(), suffix)


def make_report(
    path: Path,
    output: Path | None = None,
    options: ReportOptions = _NO_OPTIONS,
    *,
    force: bool = False,
) -> Report:
    """Work out the report of the recording at `path`, and write it if `output` is named.

    Raises `UsageError` for a wrong option, and `InputError` for a file that cannot be used.
    """
    if output and output.suffix.lower() not in FORMATS:
        raise UsageError(f"Cannot write a report as {output.name}. End its name in .html or .pdf.")
    with RecordingReader(path) as recording:
        if output:
            check_free(output, force=force, inputs=[path, *filter(None, [options.diary])])
        report = Report(study_recording(recording, options), output)
    _advise(report.results)
    if output:
        write_document(report.document(), output, force=force)
    return report


def study_recording(
    recording: RecordingReader, options: ReportOptions = _NO_OPTIONS
) -> AmbulatoryStudy:
    """The figures of an open recording, in `.results`. Nothing is drawn."""
    given = circumstances(recording, options)
    return study(recording, *report_readings(recording), given)


def report_readings(recording: RecordingReader) -> tuple[RevisedReadings, Revision | None]:
    """The revised readings, which are worked out now if none are stored.

    It gives the live readings, and no revision, for a recording of format 1, and for one that
    cannot be revised because it has no beats or its model is not on this computer.
    """
    if revision := recording.revision():
        return recording.revised(), revision
    if recording.query("PRAGMA user_version") != [(1,)] and recording.next_seq(BEAT_TOPIC):
        from cuffless.workflows.revise import current_revision

        try:
            return current_revision(recording)
        except (InputError, UsageError) as error:
            notice(f"The readings cannot be revised, so the live ones are used. {error}")
    return LiveReadings.of(recording.readings()), None


def render(document: "Document", suffix: str) -> bytes:
    """A document as a page, or as a PDF if `suffix` is `.pdf`."""
    if suffix.lower() == ".pdf":
        from cuffless.analysis.documents.pdf import render_pdf

        return render_pdf(document, notice)
    from cuffless.analysis.documents.page import render_page

    return render_page(document).encode()


def write_document(document: "Document", output: Path, *, force: bool) -> None:
    """Write a page or a PDF, by the extension of `output`, either whole or not at all."""
    with progress("Drawing", None), whole_file(output, force=force) as scratch:
        scratch.write_bytes(render(document, output.suffix))


def _advise(results: Results) -> None:
    if results.readings and UNDATED in results.validity.reasons:
        notice("The recording has no start date. Give one with --start '2025-03-04 09:00'.")
    elif results.readings and results.sleep.origin == "assumed" and results.sleep.spans:
        notice("Sleep is assumed from 23:00 to 07:00. Give the true hours with --sleep or --diary.")
    for note in results.notes:
        notice(note)
