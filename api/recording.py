"""`cuffless.Recording`, and `cuffless.open_recording`."""

from typing import TYPE_CHECKING, Any, Self

from cuffless.api.arguments import FilePath, Time, as_path, recording_path
from cuffless.api.calls import public
from cuffless.api.recording_data import span_of
from cuffless.api.recording_edits import RecordingEdits
from cuffless.api.recording_outputs import RecordingOutputs
from cuffless.api.results import html_table, presented
from cuffless.api.store import FileStore
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.errors import UsageError
from cuffless.storage.lock import clear_log, sole_writer
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows import patient_link
from cuffless.workflows.feedback import notice
from cuffless.workflows.revise import current_revision

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Recording(RecordingEdits, RecordingOutputs):
    """An analysed recording: its samples, beats, pressures and events.

    Get one from `analyze` or `open_recording`. It holds no file open, and always shows what the
    file holds now. Every time `t` is in seconds from the start. Its tables are DataFrames, and
    changing one does not change the recording.

    Attributes
    ----------
    beats, readings, revised_readings, cuff, events : pandas.DataFrame
        The recording's views of those names (docs/format.md).
    notes : list of str
        What `analyze` chose or found, such as the columns that it read.

    Examples
    --------
    >>> recording
    <Recording 'simulated wearer' (simulated) | 3 min, ... readings, 1 cuff reading>
    >>> accepted = recording.beats[recording.beats.rejected.isna()]
    >>> print(200 < accepted.ptt2_ms.median() < 300)
    True
    """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the memory. A recording that was never saved is lost."""
        self._tables = {}
        self._store.close()

    @public
    def save(self, out: FilePath, *, force: bool = False) -> "Recording":
        """Write a copy of the recording, with its edits.

        Parameters
        ----------
        out : path
            The file to write (`.db`).
        force : bool
            Whether to overwrite `out` if it exists.

        Returns
        -------
        Recording
            The copy. Later edits of this recording do not change it.

        Examples
        --------
        >>> recording.save("copy.db").path.name
        'copy.db'
        """
        path = recording_path(out)
        check_free(path, force=force, inputs=filter(None, [self.path]))
        overwrote = path.exists()
        with sole_writer(path), whole_file(path, force=force) as scratch:
            self._store.copy_to(scratch)
            clear_log(path, notice)
        patient_link.register_copy(self.path or path, path, overwrote=overwrote)
        return Recording(FileStore(path), self.notes)

    @public
    def plot(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        out: FilePath | None = None,
        show: bool = False,
        force: bool = False,
    ) -> "Figure":
        """Draw the revised pressure with its interval, the cuff readings, heart rate and PTT.

        Parameters
        ----------
        start, end : float, str or datetime, optional
            The stretch to draw, as for `signal`. One of 60 s or less also shows the ECG and the
            PPG, with a dot for each accepted beat and a cross for each rejected one.
        out : path, optional
            Also save the figure, as `.png`, `.svg` or `.pdf`.
        show : bool
            Whether to open it in a window, with pyplot. A notebook shows it without this.
        force : bool
            Whether to overwrite `out` if it exists.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> len(recording.plot().axes), len(recording.plot("1m", 70).axes)
        (3, 5)
        """
        from cuffless.analysis.recording_plot import draw_recording

        with self._store.reader() as reader:
            (start_t, end_t), last_t = span_of(reader, start, end), reader.duration_s()
            if start_t >= last_t:
                raise UsageError(f"The recording ends at {last_t:g} s. Give an earlier start.")
            span, (revised, revision) = (start_t, min(end_t, last_t)), current_revision(reader)
            name = self.path.name if self.path else reader.header.source
            return presented(
                lambda: draw_recording(name, reader, revised.readings, revision.cuffs, span),
                out,
                show=show,
                force=force,
            )

    def __repr__(self) -> str:
        if self._store.closed:
            return "<Recording, closed>"
        summary = self.summary
        name = self.path.name if self.path else summary["source"]
        return (
            f"<Recording {name!r}{' (simulated)' * summary['simulated']} | "
            f"{format_duration(summary['duration_s'])}, {counted(summary['readings'], 'reading')}, "
            f"{counted(summary['cuff_readings'], 'cuff reading')}>"
        )

    def _repr_html_(self) -> str | None:
        if self._store.closed:
            return None
        summary = self.summary
        title = self.path.name if self.path else "Recording, in memory"
        facts = {name: value for name, value in self._facts(summary).items() if value}
        return html_table(title + " (simulated)" * summary["simulated"], facts, self.notes)

    def _facts(self, summary: dict[str, Any]) -> dict[str, object]:
        channels = (f"{name} {one['rate_hz']:.4g} Hz" for name, one in summary["channels"].items())
        readings, start = self.revised_readings, self.start
        calibrated = readings[readings.calibrated]
        mean = (calibrated if len(calibrated) else readings).mean()
        with self._store.reader() as reader:
            revision = reader.revision()
        agreement = revision and revision.agreement
        return {
            "Source": f"{summary['source']}: {', '.join(channels) or 'beats only'}",
            "Start": start and f"{start:%Y-%m-%d %H:%M:%S %Z}".strip(),
            "Length": f"{format_duration(summary['duration_s'])} ({summary['state']})",
            "Patient": summary["patient"],
            "Beats": f"{summary['beats']:,}, with {summary['accepted']:,} accepted",
            "Revised readings": f"{len(readings):,}",
            "Mean pressure": len(readings)
            and f"{mean.sbp:.0f}/{mean.dbp:.0f} mmHg"
            + ("" if len(calibrated) else ", not calibrated: only a guess"),
            "Mean heart rate": len(readings) and f"{mean.hr:.0f}/min",
            "Cuff readings": str(summary["cuff_readings"]),
            "Against the cuff": agreement and agreement.describe(),
            "Edits": len(self.edits),
        }


@public
def open_recording(path: FilePath) -> Recording:
    """Open a recording, which may still be being written. Only an edit changes the file.

    Parameters
    ----------
    path : str or Path
        A file made by `record` or `analyze`.

    Returns
    -------
    Recording

    Raises
    ------
    InputError
        If the file is missing, damaged or not a recording.

    Examples
    --------
    >>> _ = cuffless.analyze(cuffless.simulate("60s"), "run.db")
    >>> cuffless.open_recording("run.db").channels
    ['ecg', 'ppg']
    """
    store = FileStore(as_path("path", path))
    with store.reader():
        return Recording(store)
