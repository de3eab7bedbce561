"""The part of `Recording` that makes its report and its exports."""

import html
from datetime import datetime
from typing import TYPE_CHECKING, Any

from cuffless.api.arguments import FilePath, optional_path
from cuffless.api.calls import notes, public
from cuffless.api.recording_data import RecordingData

if TYPE_CHECKING:
    from cuffless.workflows.report import Report


class ReportResult(dict[str, Any]):
    """The keys of `report --json`, with its `notes`. A notebook shows the report's page."""

    def __init__(self, report: "Report") -> None:
        super().__init__(report.as_dict())
        self.notes = notes()
        self._report = report

    def html(self) -> str:
        """The report as one page, which needs no other file."""
        return self._report.render(".html").decode()

    def _repr_html_(self) -> str:
        # In a frame, the page's styles cannot change the notebook's.
        style = "width:100%;height:40em;border:0;background:white"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.html())}"></iframe>'


class RecordingOutputs(RecordingData):
    """What `cuffless report` and `cuffless export` make of a recording."""

    @public
    def report(
        self,
        out: FilePath | None = None,
        *,
        sleep: str | None = None,
        diary: FilePath | None = None,
        start: datetime | str | None = None,
        zone: str | None = None,
        anonymous: bool = False,
        force: bool = False,
    ) -> ReportResult:
        """Make the ambulatory report, from the revised readings. This is `cuffless report`.

        Parameters
        ----------
        out : path, optional
            Write it, as `.html` or `.pdf`.
        sleep : str, optional
            The hours of sleep, such as `"23:00-07:00"`, in place of the diary and the marks.
        diary : path, optional
            A table of the times of sleep, waking, symptoms and medicines.
        start : datetime or str, optional
            When the recording began, if it has no date or its clock was wrong.
        zone : str, optional
            The wearer's time zone, such as `"Europe/Istanbul"`.
        anonymous : bool
            Whether to leave out names, typed text and dates.
        force : bool
            Whether to overwrite `out` if it exists.

        Returns
        -------
        ReportResult
            The keys of `report --json` (docs/report.md). A notebook shows it as the page.

        Raises
        ------
        InputError
            If the diary cannot be read, or `out` cannot be written.

        Examples
        --------
        >>> recording.report()["simulated"]
        True
        """
        from cuffless.workflows.report import ReportOptions, make_report

        hours = None if sleep is None else str(sleep)
        options = ReportOptions(hours, optional_path("diary", diary), start, zone, anonymous)
        with self._store.file() as path:
            return ReportResult(make_report(path, optional_path("out", out), options, force=force))
