"""Simulated signals, and the pipeline to run them through."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated, cut
from cuffless.drivers.simulation import Profile, SimulatedSource, Wearer
from cuffless.drivers.source import read_whole
from cuffless.messages.samples import Batch, Channel, SampleBlock, SourceInfo
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import create_recording
from cuffless.workflows.headers import new_header


@cache
def _simulated(seconds, rate_hz, profile):
    return read_whole(SimulatedSource(Wearer(profile), seconds, rate_hz=rate_hz))


def simulated(seconds=120, rate_hz=200.0, **profile):
    """`{"ecg": (t, volts), "ppg": (t, volts)}`, with jitter and skew."""
    return dict(_simulated(seconds, rate_hz, Profile(**profile)))


def changed(signals, channel, change, start=-np.inf, end=np.inf):
    """A copy in which `change(t, values)` replaces one channel from `start` to `end`."""
    t, values = signals[channel]
    return signals | {channel: (t, np.where((t >= start) & (t < end), change(t, values), values))}


class ArraySource:
    def __init__(self, signals, block_s=300.0):
        self._blocks = tuple(SampleBlock(name, *signal) for name, signal in signals.items())
        self._block_s = block_s
        rates = {name: 1 / np.median(np.diff(t)) for name, (t, _) in signals.items()}
        channels = tuple(Channel(name, float(rate)) for name, rate in rates.items())
        self.info = SourceInfo("arrays", channels, max(b.t[-1] for b in self._blocks) + 0.001)

    def batches(self):
        whole = (batch for batch in [Batch(self._blocks, float(self.info.duration_s))])
        return cut(whole, self._block_s)


@dataclass
class Result:
    beats: np.ndarray
    readings: list
    events: list

    @classmethod
    def of(cls, path):
        with RecordingReader(path) as recording:
            return cls(recording.beats(), recording.readings(), recording.events())

    @property
    def accepted(self):
        return self.beats[self.beats["rejected"] == ""]

    @property
    def kinds(self):
        return [event.kind for event in self.events]

    def assert_same(self, other):
        for name in self.beats.dtype.names:
            np.testing.assert_array_equal(self.beats[name], other.beats[name], err_msg=name)
        assert self.readings == other.readings


def new_recording(path, source, settings=None):
    settings = settings or AnalysisSettings()
    create_recording(path, new_header(source.info, settings), source.info.channels)
    return path


def analysed(signals, block_s=300.0, cuffs=(), **settings):
    """Through the real actors, into a real recording."""
    source, settings = ArraySource(signals, block_s), AnalysisSettings(**settings)
    with tempfile.TemporaryDirectory() as folder:
        path = new_recording(Path(folder) / "run.db", source, settings)
        Pipeline(Job(path, settings), Feed(annotated(source.batches(), cuffs, ()))).run()
        return Result.of(path)


def write_csv(path, signals):
    """Each channel with its own time column."""
    length = min(len(t) for t, _ in signals.values())
    columns = [part[:length] for signal in signals.values() for part in signal]
    header = ",".join(f"t_{name},{name}" for name in signals)
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path
