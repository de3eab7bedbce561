"""Reads a recording once from start to end, and holds only a few minutes of it in memory."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Floats
from cuffless.messages.pressure import Reading
from cuffless.messages.samples import ABP, ECG, PPG, SampleBlock
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.examples import (
    SEARCH,
    SLACK,
    WaveExamples,
    example,
    is_arterial,
    spread,
)
from cuffless.models.waveform.level import WaveSegment, scaled_segments
from cuffless.models.waveform.network_input import WINDOW, NetworkInput, Shaper, draw, widened
from cuffless.models.waveform.signal_window import SAMPLES_KEPT_S, SignalWindow, point_at, times
from cuffless.storage.recording import RecordingReader

BEATS_AT_ONCE = 200


class InputReader:
    """Gives the network's input for each part of a recording. It never reads the arterial line."""

    def __init__(self, recording: RecordingReader, settings: AnalysisSettings) -> None:
        self._signal_window = SignalWindow(recording.channels, settings)
        self._signal_window.add_events(recording.events())
        self._beats = (
            page[first : first + BEATS_AT_ONCE]
            for page in recording.beat_pages()
            for first in range(0, len(page), BEATS_AT_ONCE)
        )
        self._blocks = {name: recording.blocks(name) for name in (ECG, PPG)}
        self._read_t = dict.fromkeys(self._blocks, -inf)
        self._inputs: NetworkInput | None = None
        self._inputs_t = -inf

    def inputs(self, points: range) -> NetworkInput:
        """The input that these points depend on.

        Call it in time order: it invalidates the last one.
        """
        start_t, until_t = points.start / RATE_HZ, points.stop / RATE_HZ + SAMPLES_KEPT_S
        signal_window = self._signal_window
        while not len(signal_window.beats) or signal_window.beats["t"][-1] < until_t:
            if (beats := next(self._beats, None)) is None:
                break
            signal_window.add_beats(beats)
            signal_window.forget_before(start_t)
        for name, blocks in self._blocks.items():
            while self._read_t[name] < until_t and (block := next(blocks, None)):
                self._read_t[name] = block.t[-1]
                signal_window.add_samples(block)
                signal_window.forget_before(start_t)
        if self._inputs is None or self._inputs_t != self._last_beat_t():
            self._inputs, self._inputs_t = NetworkInput(signal_window), self._last_beat_t()
        return self._inputs

    def _last_beat_t(self) -> float:
        return float(self._signal_window.beats["t"].max(initial=-inf))


def reconstruct(
    recording: RecordingReader,
    readings: Sequence[Reading],
    settings: AnalysisSettings,
    shaper: Shaper,
) -> Iterator[WaveSegment]:
    """The wave in mmHg, a minute or so at a time, at the level of these readings."""
    reader = InputReader(recording, settings)

    def shape_at(points: range) -> WaveSegment:
        inputs = reader.inputs(points)
        return WaveSegment(points, draw(shaper, inputs, points), inputs.timing)

    return scaled_segments(readings, shape_at, point_at(recording.duration_s()))


class ArterialLine:
    """The measured pressure at the wave's points, with NaN in a gap. Read it in time order."""

    def __init__(self, recording: RecordingReader) -> None:
        self._channel = recording.channels[ABP]
        self._blocks = recording.blocks(ABP)
        self._held = SampleBlock(ABP, np.array([-inf]), np.array([np.nan]))

    def at(self, points: range) -> Floats:
        t = times(points)
        while self._held.t[-1] < t[-1] and (block := next(self._blocks, None)):
            self._held = SampleBlock.joined([self._held.between(t[0] - 1, inf), block])
        near = self._held.between(t[0] - 1, t[-1] + 1)
        if not len(near.t):
            return np.full(len(t), np.nan)
        mmhg = np.interp(t, near.t, self._channel.physical(near.values), np.nan, np.nan)
        pauses_s = np.diff(near.t, append=near.t[-1])[np.searchsorted(near.t, t, "right") - 1]
        return np.where(pauses_s > 3.5 / self._channel.rate_hz, np.nan, mmhg)


def windows(recording: RecordingReader) -> Iterator[range]:
    """The points of each whole window of 8 s."""
    last = point_at(recording.duration_s()) - WINDOW
    return (range(first, first + WINDOW) for first in range(0, last + 1, WINDOW))


def usable_windows(recording: RecordingReader, settings: AnalysisSettings) -> list[range]:
    """The windows that have good beats and a working arterial line throughout."""
    reader, line = InputReader(recording, settings), ArterialLine(recording)
    return [
        points
        for points in windows(recording)
        if is_arterial(line.at(widened(points, SEARCH + SLACK)))
        and reader.inputs(points).covers(points).all()
    ]


def read_examples(
    recording: RecordingReader, settings: AnalysisSettings, most: int
) -> list[WaveExamples]:
    """Up to `most` windows from all over the recording, so that no long one outweighs the rest."""
    usable = usable_windows(recording, settings)
    reader, line = InputReader(recording, settings), ArterialLine(recording)
    return [
        example(reader.inputs(points), points.start, line.at(widened(points, SEARCH + SLACK)))
        for points in (usable[index] for index in spread(len(usable), most))
    ]
