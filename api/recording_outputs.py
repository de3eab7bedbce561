"""The part of `Recording` that makes its report and its exports."""

import html
from datetime import datetime
from typing import TYPE_CHECKING, Any

from cuffless.api.arguments import FilePath, Time, as_path, as_time, optional_number, optional_path
from cuffless.api.calls import notes, public
from cuffless.api.recording_data import RecordingData
from cuffless.api.results import as_json_values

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
            The keys of `report --json` (docs/results.md). A notebook shows it as the page.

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

    @public
    def export(
        self,
        out: FilePath,
        what: str | None = None,
        *,
        start: Time | None = None,
        end: Time | None = None,
        rate_hz: float | None = None,
        diary: FilePath | None = None,
        sleep: str | None = None,
        names: bool = False,
        anonymous: bool = False,
        force: bool = False,
    ) -> dict[str, Any]:
        """Write a table, the signals or a copy for another program. This is `cuffless export`.

        Parameters
        ----------
        out : path
            The file to write: `.csv`, `.xlsx`, `.json`, `.edf`, `.hea`, `.db`.
        what : str, optional
            `"summary"`, `"phases"`, `"revised"`, `"readings"`, `"beats"`, `"cuff"`, `"events"`,
            `"bp"`, `"signals"` or `"recording"`. By default, the extension decides.
        start, end : time, optional
            The stretch to export.
        rate_hz : float, optional
            Resample the signals to this rate.
        diary : path, optional
            A table of the times of sleep, waking and other marks.
        sleep : str, optional
            The hours of sleep, such as `"23:00-07:00"`.
        names : bool
            Whether to include the patient's name.
        anonymous : bool
            Whether to leave out names, ids, typed notes and the source, and to shift the dates.
        force : bool
            Whether to overwrite `out` if it exists.

        Returns
        -------
        dict
            The keys of `export --json` (docs/results.md). Notices are added to `.notes`.

        Raises
        ------
        UsageError
            If the format cannot hold `what`, or an argument does not apply to it.
        InputError
            If `out` cannot be written.

        Examples
        --------
        >>> recording.export("summary.csv", "summary")["rows"]
        1
        """
        from cuffless.workflows.export import Content, ExportOptions, export
        from cuffless.workflows.patient_link import register_copy

        options = ExportOptions(
            what=None if what is None else str(what),
            start=None if start is None else as_time("start", start),
            end=None if end is None else as_time("end", end),
            rate_hz=optional_number("rate_hz", rate_hz),
            diary=optional_path("diary", diary),
            sleep=None if sleep is None else str(sleep),
            names=names,
            anonymous=anonymous,
        )
        output, has_file = as_path("out", out), self._store.path is not None
        overwrote = output.exists()
        with self._store.file() as path:
            result = export([path], output, options, force=force, register=has_file)
        if result.what is Content.RECORDING and not has_file:
            register_copy(output, output, overwrote=overwrote)
        self.notes += notes()
        return as_json_values(result)
