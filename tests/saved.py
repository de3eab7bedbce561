"""Small signals with known values, and ways to save them and read them back."""

import numpy as np

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole

BEAT_S = 0.83


def ecg(t):
    """Counts of a spiky wave."""
    phase = t % BEAT_S
    qrs = 900 * np.exp(-(((phase - 0.2) / 0.014) ** 2))
    t_wave = 180 * np.exp(-(((phase - 0.48) / 0.06) ** 2))
    return np.round(1900 + qrs + t_wave + 30 * np.sin(1.3 * t)).astype(int)


def ppg(t):
    """Counts of a smooth wave."""
    phase = 2 * np.pi * (t - 0.4) / BEAT_S
    return np.round(21000 + 800 * np.sin(phase) + 250 * np.sin(2 * phase)).astype(int)


def table(*columns, header=None, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def save(folder, content, name="signal.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, *, time=None, rate=None, wanted=("ecg", "ppg", "abp"), **picks):
    """Each channel's times and physical values."""
    return read_whole(open_signal(path, Columns(picks, time, rate), wanted))


def events(path, **flags):
    source = open_signal(path, Columns(**flags))
    return [event for batch in source.batches() for event in batch.events]


def assert_reads_as(found, t, atol_s=1e-6):
    """Both signals are whole, and at their true times."""
    for name, wave in (("ecg", ecg), ("ppg", ppg)):
        np.testing.assert_allclose(found[name][0], t, rtol=0, atol=atol_s)
        np.testing.assert_allclose(found[name][1], wave(t), rtol=1e-9)
