"""Makes the reports of all the recordings in a folder."""

from collections import Counter
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.outputs import (
    PRIVATE_FOLDER,
    RECORDING_SUFFIXES,
    cannot_write,
    check_free,
)
from cuffless.workflows.feedback import Feedback, complain, notice, progress, reporting_to
from cuffless.workflows.report import FORMATS, Report, ReportOptions, make_report, write_document


class FolderReports(Struct, frozen=True, eq=False):
    """The reports by the name of their recording, and why each other recording failed.

    If anonymous, the names are `recording-1` and so on, in the order of the files' names.
    """

    reports: dict[str, Report]
    failed: dict[str, str]

    def as_dict(self) -> dict[str, Any]:
        """The figures as plain values, under the keys of `report FOLDER --json`."""
        reports = [{"name": name, **report.as_dict()} for name, report in self.reports.items()]
        failed = [{"name": name, "error": error} for name, error in self.failed.items()]
        return {"reports": reports, "failed": failed}


def report_folder(
    folder: Path, output: Path | None, options: ReportOptions, *, pdf: bool, force: bool
) -> FolderReports:
    """Report each recording in `folder`. One that fails does not stop the others.

    If `output` ends in .html or .pdf, it holds all the reports. Otherwise it is a folder, which
    gets a page for each recording, or with `pdf` a PDF.
    """
    if options.diary or options.start:
        flag = "--diary" if options.diary else "--start"
        raise UsageError(f"{flag} belongs to one recording. Name that recording, not its folder.")
    paths = _named(folder, anonymous=options.anonymous)
    joined = output if output and output.suffix.lower() in FORMATS else None
    files: dict[str, Path] = {}
    if joined:
        check_free(joined, force=force)
    elif output:
        files = {name: output / f"{name}{'.pdf' if pdf else '.html'}" for name in paths}
        _make_folder(output)
        for file in files.values():
            check_free(file, force=force)
    done = FolderReports({}, {})
    with progress("Reporting", len(paths)) as advance:
        for count, (name, path) in enumerate(paths.items(), 1):
            notices: list[str] = []
            try:
                with reporting_to(Feedback(notices.append)):
                    done.reports[name] = make_report(path, files.get(name), options, force=force)
            except (InputError, UsageError) as error:
                done.failed[name] = "It cannot be reported." if options.anonymous else str(error)
                complain(f"{name}: {error}")
            for text in notices:
                notice(f"{name}: {text}")
            advance(count)
    if joined and done.reports:
        from cuffless.analysis.report.overview import compose_all

        studies = {name: report.study for name, report in done.reports.items()}
        write_document(compose_all(studies), joined, force=force)
        done.reports.update({name: replace(own, file=joined) for name, own in done.reports.items()})
    return done


def _named(folder: Path, *, anonymous: bool) -> dict[str, Path]:
    """The recordings in the folder, by the name that their reports will have."""
    try:
        listed = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Check its permissions."
        ) from error
    paths = [
        path for path in listed if path.suffix.lower() in RECORDING_SUFFIXES and path.is_file()
    ]
    if not paths:
        raise InputError(f"{folder} holds no recordings (.db). Make them with `cuffless analyze`.")
    if anonymous:
        digits = len(str(len(paths)))
        return {f"recording-{number:0{digits}}": path for number, path in enumerate(paths, 1)}
    stems = Counter(path.stem.lower() for path in paths)
    return {path.stem if stems[path.stem.lower()] == 1 else path.name: path for path in paths}


def _make_folder(output: Path) -> None:
    if output.is_file():
        raise UsageError(f"{output} is a file. Name a folder, or a file ending in .html or .pdf.")
    try:
        output.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(output, error) from error
