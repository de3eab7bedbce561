"""Reconstructs the arterial wave of an input: the pipeline, then the network, then the file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.waveform.stored import reconstruct
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.durations import format_elapsed
from cuffless.drivers.source import Source
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import Entry
from cuffless.messages.samples import ABP, PPG, Channel, SampleBlock
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.files import SHIPPED, network_named
from cuffless.models.waveform.level import WaveSegment
from cuffless.models.waveform.loading import load_shaper
from cuffless.models.waveform.network_input import Shaper
from cuffless.models.waveform.signal_window import times
from cuffless.storage.outputs import scratch_beside
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import Summary, summarise
from cuffless.storage.writer import copy_clock
from cuffless.workflows.analyze import AnalysisRequest, analyze_file, analyze_source
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.figure_file import NO_FIGURE, FigureFile
from cuffless.workflows.waveform import files as wave_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABEL = "abpreconstructed"
"""The label in EDF and WFDB files. It fits EDF's 16 letters, and is not read as measured ABP."""
STEP_MMHG = 0.01
_NOT_USED = {"set_aside": "it is too far from the others", "unused": "no good beats are near it"}


class WaveSummary(Struct, frozen=True):
    """The keys of `waveform --json`.

    `level` names the readings that the wave is scaled to. `sbp` and `dbp` are their means: of the
    calibrated ones, if there are any.
    """

    files: list[Path]
    reconstructed: bool
    simulated: bool
    rate_hz: float
    duration_s: float
    covered_s: float
    readings: int
    calibrated_readings: int
    sbp: float | None
    dbp: float | None
    level: str = "revised_readings"


class Reconstruction(Struct, frozen=True):
    """Two temporary recordings: the analysed input, and the wave as the only channel."""

    name: str
    analysed: Path
    wave: Path
    summary: WaveSummary


@contextmanager
def reconstructed(
    given: Path | Source,
    out: Path | None,
    request: AnalysisRequest,
    models: Sequence[str] = (),
    plot: FigureFile = NO_FIGURE,
) -> Iterator[Reconstruction]:
    """Reconstruct the wave, and write it to `out` if that is given.

    `models` may name a network for the shape and an estimator for the level. The recordings of
    the result are deleted when the block ends.
    """
    network, estimator = _sort_models(models)
    inputs = [one for one in (given, request.cuff_file) if isinstance(one, Path)]
    plot.check(inputs)
    shaper = load_shaper(network)
    files = wave_files.check_signal_output(out, inputs, force=request.force) if out else []
    label = LABEL if out and out.suffix.lower() != ".csv" else ABP
    channel = Channel(label, RATE_HZ, "mmHg", STEP_MMHG)
    # With readings at intervals, the time between them would have no level.
    flags = {**request.flags, "model": estimator, "every": "continuous"}
    request = replace(request, flags=flags)
    with scratch_beside(out) if out else TemporaryDirectory(prefix="cuffless-") as scratch:
        analysed_path, wave_path = Path(scratch, "input.db"), Path(scratch, "wave.db")
        if isinstance(given, Path):
            name, settings = given.name, analyze_file(given, analysed_path, request)
        else:
            name, settings = given.info.name, analyze_source(given, analysed_path, request)
        with RecordingReader(analysed_path) as analysed:
            points = _store_wave(wave_path, analysed, settings, shaper, channel)
            _report_cuffs_not_used(analysed)
            if not points:
                raise InputError(f"{name} gives no wave: {_cause(summarise(analysed))}")
            summary = _summary(analysed, points, [*files, *filter(None, [plot.path])])
            with RecordingReader(wave_path) as wave:
                if out:
                    wave_files.export(wave, out, force=request.force)
                plot.save(lambda: wave_figure(name, analysed, wave))
        if not summary.calibrated_readings:
            remedy = "check the times in --cuff" if request.cuffs else "pass --cuff"
            if request.cuff_file:
                remedy = f"check the times in {request.cuff_file.name}"
            notice(
                "No cuff reading could be used, so the level is only a guess. "
                f"Trust the shape, or {remedy}."
            )
        yield Reconstruction(name, analysed_path, wave_path, summary)


def wave_figure(name: str, analysed: RecordingReader, wave: RecordingReader) -> "Figure":
    """The whole wave, and a few of its beats beside their signals."""
    from cuffless.analysis.waveform.plot import draw_wave

    return draw_wave(name, analysed, wave)


def _sort_models(names: Sequence[str]) -> tuple[Path, str | None]:
    """The network's file, and the estimator's name or full path."""
    networks = [network for name in names if (network := network_named(name))]
    estimators = [name for name in names if not network_named(name)]
    if len(networks) > 1 or len(estimators) > 1:
        raise UsageError("--model is given too often. Name one network and one estimator at most.")
    found = (str(Path(name).resolve()) if Path(name).is_file() else name for name in estimators)
    return next(iter(networks), SHIPPED), next(found, None)


def _report_cuffs_not_used(analysed: RecordingReader) -> None:
    revision = analysed.revision()
    for cuff in revision.cuffs if revision else ():
        if cause := _NOT_USED.get(cuff.status):
            notice(
                f"The cuff reading {cuff.sbp:g}/{cuff.dbp:g} at {format_elapsed(cuff.t)} was not "
                f"used, because {cause}."
            )


def _summary(analysed: RecordingReader, points: int, files: list[Path]) -> WaveSummary:
    readings = analysed.revised().readings
    calibrated = [reading for reading in readings if reading.calibrated]
    sbp, dbp = np.mean([(one.sbp, one.dbp) for one in calibrated or readings], axis=0).round(1)
    return WaveSummary(
        files=files,
        reconstructed=True,
        simulated=analysed.header.simulated,
        rate_hz=RATE_HZ,
        duration_s=analysed.duration_s(),
        covered_s=points / RATE_HZ,
        readings=len(readings),
        calibrated_readings=len(calibrated),
        sbp=float(sbp),
        dbp=float(dbp),
    )


def _store_wave(
    path: Path,
    analysed: RecordingReader,
    settings: AnalysisSettings,
    shaper: Shaper,
    channel: Channel,
) -> int:
    """Store the wave as a recording, and return how many of its points are not in a gap."""
    if PPG not in analysed.channels:
        return 0
    with progress("Reconstructing", analysed.duration_s()) as advance:
        pieces = reconstruct(analysed, analysed.revised().readings, settings, shaper)
        entries = _entries(pieces, channel.name, advance)
        wave_files.store(path, analysed.header, [channel], entries)
    copy_clock(path, analysed.segments(), analysed.anchors())
    with RecordingReader(path) as wave:
        return int(wave.query("SELECT total(n_samples) FROM chunks")[0][0])


def _entries(
    pieces: Iterable[WaveSegment], channel: str, advance: Callable[[float], None]
) -> Iterator[Entry]:
    for piece in pieces:
        present, until_t = np.isfinite(piece.values), piece.points.stop / RATE_HZ
        counts = np.round(piece.values[present] / STEP_MMHG).astype(np.int16)
        block = SampleBlock(channel, times(piece.points)[present], counts)
        yield Entry(samples=(block,) if len(counts) else (), until_t=until_t)
        advance(until_t)


def _cause(summary: Summary) -> str:
    if PPG not in summary.channels:
        return "it has no PPG. Name one with --ppg COL."
    if "too_short" in summary.events:
        return f"it lasts only {summary.duration_s:.0f} s. Record 30 s or more."
    if not summary.beats:
        return "no heartbeat is found in its ECG. Check --ecg and --rate."
    reason = next(iter(summary.rejected), None)
    mostly = REJECTIONS[reason] if reason and 2 * summary.accepted < summary.beats else None
    return f"{mostly or 'no stretch gives a reading'}. `cuffless analyze` tells more."
