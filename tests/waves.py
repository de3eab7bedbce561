"""Simulated wearers with an arterial line, for the tests of the reconstructed wave."""

import numpy as np

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.analysis.waveform.stored import reconstruct
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.drivers.simulation import Profile, Wearer
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.loading import load_shaper
from cuffless.models.waveform.scoring import SHIFT, correlations
from cuffless.models.waveform.signal_window import point_at
from cuffless.storage.recording import RecordingReader
from tests.signals import ArraySource, new_recording


def with_line(seconds=60, rate_hz=125.0, **profile):
    """ECG, PPG and arterial pressure on one even clock."""
    wearer, t = Wearer(Profile(**profile)), np.arange(seconds * rate_hz) / rate_hz
    return {name: (t, wearer.volts(name, t)) for name in ("ecg", "ppg", "abp")}


def save(path, signals):
    t = signals["ecg"][0]
    table = np.column_stack([t, *(values for _, values in signals.values())])
    np.savetxt(path, table, "%.7g", ",", header=",".join(["time", *signals]), comments="")
    return path


def cohort(folder, people=6, seconds=130):
    """Wearers who differ in rate, pressure and pulse, in two folds."""
    folder.mkdir(exist_ok=True)
    for n in range(people):
        person = {"hr_bpm": 66 + 6 * n, "sbp": 112 + 5 * n, "second_wave": 0.15 + 0.04 * n}
        save(folder / f"s{n}.csv", with_line(seconds, seed=n, **person))
    rows = [f"s{n},{n % 2 + 1}" for n in range(people)]
    (folder / "index.csv").write_text("\n".join(["record,fold", *rows]))
    return folder


def record(path, signals, cuffs=(), settings=None):
    source, settings = ArraySource(signals), settings or AnalysisSettings()
    new_recording(path, source, settings)
    Pipeline(Job(path, settings), Feed(annotated(source.batches(), cuffs, []))).run()
    return path


def wave_of(path, settings=None):
    """Every point of the shipped network's wave, and the readings."""
    with RecordingReader(path) as recording:
        wave = np.full(point_at(recording.duration_s()), np.nan)
        for piece in reconstruct(
            recording, recording.readings(), settings or AnalysisSettings(), load_shaper()
        ):
            wave[piece.points.start : piece.points.stop] = piece.values
        return wave, recording.readings()


def correlation(wave, signals):
    """The median correlation with the arterial line over whole windows: shifted, and not."""
    abp = np.interp(np.arange(len(wave)) / RATE_HZ, *signals["abp"])
    pairs = [
        (wave[first : first + 1000], abp[first - SHIFT : first + 1000 + SHIFT])
        for first in range(500, len(wave) - 1100, 1000)
    ]
    return np.median([correlations(*pair) for pair in pairs if np.isfinite(pair[0]).all()], axis=0)


def between(wave, start_t, end_t):
    return wave[point_at(start_t) : point_at(end_t)]
