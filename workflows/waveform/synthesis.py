"""Writes the GAN's synthetic windows, and measures how many of their beats the pipeline accepts."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Values
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Entry
from cuffless.messages.samples import ECG, PPG, Channel, SampleBlock, SourceInfo
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.files import NetworkFile, read_network, unusable
from cuffless.models.waveform.kinds import GAN, require_torch
from cuffless.models.waveform.network_input import WINDOW
from cuffless.models.waveform.signal_window import times
from cuffless.storage.outputs import scratch_beside
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import summarise
from cuffless.workflows.analyze import AnalysisRequest, analyze_file
from cuffless.workflows.feedback import SILENT, reporting_to
from cuffless.workflows.headers import new_header
from cuffless.workflows.waveform import files as wave_files

PAUSE = 2 * RATE_HZ
"""The gap between windows, in points. The windows are independent of each other."""
STEP = 1e-4
NAMES = (f"synthetic_{ECG}", f"synthetic_{PPG}")


class SignalRealism(Struct, frozen=True):
    """Of the `beats` that the pipeline finds in these windows, it accepts the share `accepted`."""

    windows: int
    beats: int
    accepted: float


def synthetic_windows(file: NetworkFile, path: Path, count: int, seed: int) -> Iterator[Values]:
    """Generate `count` windows. Raises `InputError` unless the network is a GAN."""
    if file.about.kind != GAN:
        raise InputError(
            f"{path} is a {file.about.kind} network, which makes no signals. "
            "Name one from `cuffless train --kind gan`."
        )
    require_torch(GAN)
    from cuffless.models.waveform.deep.running import Generator

    try:
        generator = Generator(file, seed)
    except ValueError as error:
        raise unusable(path) from error
    return (generator.window() for _ in range(count))


def synthesize(model: Path, out: Path, windows: int, seed: int, *, force: bool) -> list[Path]:
    """Write that many synthetic windows from the GAN in `model`, and return the files written."""
    files = wave_files.check_signal_output(out, [model], force=force)
    pairs = synthetic_windows(read_network(model), model, windows, seed)
    with scratch_beside(out) as scratch:
        _store(scratch / "synthetic.db", pairs, NAMES)
        with RecordingReader(scratch / "synthetic.db") as recording:
            wave_files.export(recording, out, force=force)
    return files


def measure_realism(pairs: Iterable[Values]) -> SignalRealism:
    """Analyse each window as a recording of its own, and count the accepted beats."""
    windows = beats = accepted = 0
    for pair in pairs:
        with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
            raw, analysed = Path(folder, "raw.db"), Path(folder, "analysed.db")
            _store(raw, [pair], (ECG, PPG))
            with reporting_to(SILENT):
                analyze_file(raw, analysed, AnalysisRequest())
            with RecordingReader(analysed) as recording:
                summary = summarise(recording)
        windows, beats, accepted = windows + 1, beats + summary.beats, accepted + summary.accepted
    return SignalRealism(windows, beats, accepted / max(beats, 1))


def _store(path: Path, pairs: Iterable[Values], names: tuple[str, str]) -> None:
    channels = tuple(Channel(name, RATE_HZ, gain=STEP) for name in names)
    header = new_header(SourceInfo("synthetic", channels, simulated=True), AnalysisSettings())
    entries = (_entry(number, pair, names) for number, pair in enumerate(pairs))
    wave_files.store(path, header, channels, entries)


def _entry(number: int, pair: Values, names: tuple[str, str]) -> Entry:
    points = range(first := number * (WINDOW + PAUSE), first + WINDOW)
    counts = np.round(pair.astype(np.float64) / STEP).astype(np.int16)
    blocks = (
        SampleBlock(name, times(points), row) for name, row in zip(names, counts, strict=True)
    )
    return Entry(samples=tuple(blocks), until_t=points.stop / RATE_HZ)
