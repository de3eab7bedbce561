"""What the page's buttons do: edits, the report and exports."""

from pathlib import Path

from msgspec import Struct
from msgspec.structs import asdict

from cuffless.viewer.bins import Span
from cuffless.workflows.feedback import Feedback, reporting_to


class EditRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """One edit, with the fields of `workflows.edit.Changes`. Times are seconds from the start."""

    add_cuffs: tuple[tuple[float, float, float], ...] = ()
    drop_cuffs: tuple[float, ...] = ()
    exclude: tuple[tuple[float, float], ...] = ()
    marks: tuple[tuple[float, str], ...] = ()
    drop_marks: tuple[float, ...] = ()


def edit(path: Path, request: EditRequest | None) -> list[str]:
    """Store an edit; or, with None, undo the last one. Returns any notices."""
    from cuffless.workflows.edit import Changes, edit_recording, undo_edit

    notices: list[str] = []
    with reporting_to(Feedback(notice=notices.append)):
        if request is None:
            undo_edit(path)
        elif request != EditRequest():
            edit_recording(path, Changes(**asdict(request)))
    return notices


def write(path: Path, out: Path, span: Span | None, *, anonymous: bool) -> list[str]:
    """Write the report, or the export that `out` is named after. Returns any notices."""
    from cuffless.workflows.export import ExportOptions, export
    from cuffless.workflows.report import ReportOptions, make_report

    notices: list[str] = []
    with reporting_to(Feedback(notice=notices.append)):
        if out.stem == "report":
            make_report(path, out, ReportOptions(anonymous=anonymous))
        else:
            start, end = span or (None, None)
            export([path], out, ExportOptions(out.stem, start, end, anonymous=anonymous))
    return notices
