"""What `cuffless waveform` does: the pipeline, then the network, then the file."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.waveform.stored import reconstruct
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Entry
from cuffless.messages.samples import ABP, PPG, Channel, SampleBlock
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.level import Drawn
from cuffless.models.waveform.network_input import Shaper
from cuffless.models.waveform.signal_window import times
from cuffless.storage.outputs import scratch_beside
from cuffless.storage.recording import Recording
from cuffless.storage.summary import Summary, summarise
from cuffless.storage.writer import copy_clock
from cuffless.workflows.analyze import AnalysisRequest, analyze_file
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.waveform import files as wave_files

LABEL = "abpreconstructed"
"""In EDF and WFDB files. As one word it fits EDF's 16 letters, and is not read as a real line."""
STEP_MMHG = 0.01


class WaveSummary(Struct, frozen=True):
    """`sbp` and `dbp` are means of the readings: of the calibrated ones, if there are any."""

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


def write_wave(
    path: Path, out: Path, request: AnalysisRequest, shaper: Shaper, plot: Path | None
) -> WaveSummary:
    inputs = [path, *filter(None, [request.cuff_file])]
    files = wave_files.check_signal_output(out, inputs, force=request.force)
    channel = Channel(ABP if out.suffix.lower() == ".csv" else LABEL, RATE_HZ, "mmHg", STEP_MMHG)
    # Readings at intervals would leave the time between them with no level.
    request = replace(request, flags={**request.flags, "every": "continuous"})
    with scratch_beside(out) as scratch:
        settings = analyze_file(path, scratch / "input.db", request)
        with Recording(scratch / "input.db") as analysed:
            summary = summarise(analysed)
            points = _store_wave(scratch / "wave.db", analysed, settings, shaper, channel)
            for event in analysed.events():
                if event.kind.startswith("cuff_"):
                    notice(event.detail)
            if not points:
                raise InputError(f"{path.name} gives no wave: {_cause(summary)}")
            with Recording(scratch / "wave.db") as wave:
                wave_files.export(wave, out, force=request.force)
                if plot:
                    _draw(path.name, analysed, wave, plot, request.force)
    return WaveSummary(
        files=[*files, *filter(None, [plot])],
        reconstructed=True,
        simulated=summary.simulated,
        rate_hz=RATE_HZ,
        duration_s=summary.duration_s,
        covered_s=points / RATE_HZ,
        readings=summary.readings,
        calibrated_readings=summary.calibrated_readings,
        sbp=summary.sbp.mean if summary.sbp else None,
        dbp=summary.dbp.mean if summary.dbp else None,
    )


def _store_wave(
    path: Path, analysed: Recording, settings: AnalysisSettings, shaper: Shaper, channel: Channel
) -> int:
    """Returns how many points are not in a gap."""
    if PPG not in analysed.channels:
        return 0
    with progress("Reconstructing", analysed.duration_s()) as advance:
        entries = _entries(reconstruct(analysed, settings, shaper), channel.name, advance)
        wave_files.store(path, analysed.header, [channel], entries)
    copy_clock(path, analysed.segments(), analysed.anchors())
    with Recording(path) as wave:
        return int(wave.query("SELECT total(n_samples) FROM chunks")[0][0])


def _entries(
    pieces: Iterable[Drawn], channel: str, advance: Callable[[float], None]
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


def _draw(name: str, analysed: Recording, wave: Recording, plot: Path, force: bool) -> None:
    from cuffless.analysis.figures import save_figure
    from cuffless.analysis.waveform.plot import draw_wave

    save_figure(draw_wave(name, analysed, wave), plot, force)
