"""Measures heart-rate variability in a signal file, a recording, a beat table or a source."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.hrv.description import describe, reasons, series_lines
from cuffless.analysis.hrv.measures import LEAST_SHARE, LEAST_VALUES
from cuffless.analysis.hrv.reading import read_heartbeats
from cuffless.analysis.hrv.series import Spans
from cuffless.analysis.hrv.spectrum import AR_ORDER, HIGHEST_AR_ORDER
from cuffless.analysis.hrv.stored import stored_heartbeats, table_heartbeats
from cuffless.analysis.hrv.summary import HrvSummary, summarise
from cuffless.config.columns import Columns
from cuffless.config.durations import format_duration
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.beat_table import read_beat_table
from cuffless.drivers.recorded import RecordedSource
from cuffless.drivers.source import Source
from cuffless.dsp.rhythm import irregular_episodes
from cuffless.messages.arrays import Table
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.samples import ECG
from cuffless.storage.connection import looks_like_recording
from cuffless.storage.outputs import check_free, whole_file
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.feedback import notice, progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ECTOPIC_CHOICES = ("omit", "interpolate")
_NO_FLAGS = Columns()


class HrvResult(Struct, frozen=True, eq=False):
    """The measures, and the classified rows of `HEARTBEAT` that they came from."""

    name: str
    beats: Table
    summary: HrvSummary
    ectopic: str
    simulated: bool
    has_ecg: bool

    @property
    def title(self) -> str:
        return self.name + " (simulated)" * self.simulated

    def reasons(self) -> dict[str, str]:
        """Why each missing measure is missing."""
        return reasons(self.summary, has_ecg=self.has_ecg)

    def as_dict(self) -> dict[str, Any]:
        """The result under the keys of `hrv --json`."""
        described = describe(self.summary, has_ecg=self.has_ecg)
        return described | {"ectopic": self.ectopic, "simulated": self.simulated}

    def figure(self) -> "Figure":
        """The tachogram, histogram, Poincaré plot and spectrum of each series."""
        from cuffless.analysis.hrv.plot import draw

        return draw(self.title, self.beats, self.summary, interpolate=self.ectopic == "interpolate")

    def write_series(self, path: Path, *, force: bool = False) -> None:
        """Write each beat's time, RR, PR and kind as CSV."""
        with whole_file(path, force=force) as scratch, scratch.open("w") as file:
            file.writelines(series_lines(self.beats))

    def write_plot(self, path: Path, *, force: bool = False) -> None:
        """Save the `figure`."""
        from cuffless.analysis.figures import save_figure

        save_figure(self.figure(), path, force)


class _Heartbeats(Struct, frozen=True, eq=False):
    """What was read from any kind of input."""

    name: str
    beats: Table
    duration_s: float
    simulated: bool
    has_ecg: bool = False
    cautions: tuple[str, ...] = ()


def measure_hrv(
    source: Path | Source,
    columns: Columns = _NO_FLAGS,
    *,
    ectopic: str = "omit",
    order: int = AR_ORDER,
    series: Path | None = None,
    plot: Path | None = None,
    force: bool = False,
) -> HrvResult:
    """Measure the RR and PR intervals, and write the `series` and the `plot` if they are named.

    Irregular rhythm, and what a recording's edits exclude, are left out with a notice. Raises
    `InputError` if the input has too few clear beats, and `UsageError` for a wrong option.
    """
    _check_options(ectopic, order)
    _check_outputs(series, plot, force, [source] if isinstance(source, Path) else [])
    read = _read_file(source, columns) if isinstance(source, Path) else _read_ecg(source)
    interpolate = ectopic == "interpolate"
    summary = summarise(read.beats, read.duration_s, interpolate=interpolate, order=order)
    summary = replace(summary, cautions=(*read.cautions, *summary.cautions))
    mostly_irregular = summary.left_out["irregular"] > LEAST_SHARE * summary.beats
    if summary.rr.mean_ms is None and summary.pr.mean_ms is None and not mostly_irregular:
        raise InputError(_refusal(read, summary))
    result = HrvResult(read.name, read.beats, summary, str(ectopic), read.simulated, read.has_ecg)
    if series:
        result.write_series(series, force=force)
    if plot:
        result.write_plot(plot, force=force)
    for caution in summary.cautions:
        notice(caution)
    return result


def _check_options(ectopic: str, order: int) -> None:
    if ectopic not in ECTOPIC_CHOICES:
        raise UsageError(f"--ectopic cannot be {ectopic!r}. Choose {' or '.join(ECTOPIC_CHOICES)}.")
    if not 2 <= order <= HIGHEST_AR_ORDER:
        raise UsageError(f"--order {order} is out of range. Choose from 2 to {HIGHEST_AR_ORDER}.")


def _check_outputs(series: Path | None, plot: Path | None, force: bool, inputs: list[Path]) -> None:
    if series:
        if series.suffix.lower() != ".csv":
            raise UsageError(f"Cannot write {series.name}. End its name in .csv.")
        check_free(series, force=force, inputs=inputs)
    if plot:
        from cuffless.analysis.figures import check_figure_path

        check_figure_path(plot, force, inputs)


def _read_file(path: Path, columns: Columns) -> _Heartbeats:
    if looks_like_recording(path):
        with RecordingReader(path) as recording:
            if not recording.channels:
                beats, simulated = stored_heartbeats(recording), recording.header.simulated
                return _Heartbeats(path.name, beats, recording.duration_s(), simulated)
    elif not columns.picks and (table := read_beat_table(path)):
        for note in table.info.notes:
            notice(note)
        beats = table_heartbeats(table.beats)
        duration_s = table.info.duration_s or float(beats["t"][-1])
        return _Heartbeats(path.name, beats, duration_s, table.info.simulated)
    return replace(_read_ecg(open_signal(path, columns, wanted=(ECG,))), name=path.name)


def _read_ecg(source: Source) -> _Heartbeats:
    info = source.info
    for note in info.notes:
        notice(note)
    excluded: Spans = ()
    irregular: Spans = ()
    if isinstance(source, RecordedSource):
        with RecordingReader(source.path) as recording:
            excluded, irregular = recording.excluded(), irregular_episodes(recording.events())
    cautions: list[str] = []
    with progress(info.name, info.duration_s) as advance:
        beats, duration_s = read_heartbeats(source, advance, cautions.append, excluded, irregular)
    return _Heartbeats(info.name, beats, duration_s, info.simulated, True, tuple(cautions))


def _refusal(read: _Heartbeats, summary: HrvSummary) -> str:
    if summary.left_out["excluded"] > summary.beats / 2:
        return (
            f"The edits of {read.name} exclude {format_duration(round(summary.excluded_s))}, and "
            "too few normal beats remain. Take an edit back with `cuffless edit --undo`."
        )
    check = "Check --ecg and --rate" if read.has_ecg else "Check that the times are in seconds"
    if summary.beats <= LEAST_VALUES:
        return (
            f"{read.name} has too few clear heartbeats: {summary.beats} in "
            f"{format_duration(summary.duration_s)}. {check}, and record at least 10 s."
        )
    return (
        f"Only {summary.rr.count} of the {summary.beats - 1} intervals in {read.name} are normal. "
        f"{check}, or record again with good electrodes and a steadier rhythm."
    )
