"""Goes through a recording once, from start to end, holding only a few minutes of it."""

from collections.abc import Iterator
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
from cuffless.models.waveform.level import Drawn, levelled
from cuffless.models.waveform.network_input import WINDOW, NetworkInput, Shaper, draw, widened
from cuffless.models.waveform.signal_window import SAMPLES_KEPT_S, SignalWindow, point_at, times
from cuffless.storage.recording import Recording

BEATS_AT_ONCE = 200


class Reader:
    """The arterial channel is never read here."""

    def __init__(self, recording: Recording, settings: AnalysisSettings) -> None:
        self._scene = SignalWindow(recording.channels, settings)
        self._scene.add_events(recording.events())
        self._beats = (
            page[first : first + BEATS_AT_ONCE]
            for page in recording.beat_pages()
            for first in range(0, len(page), BEATS_AT_ONCE)
        )
        self._blocks = {name: recording.blocks(name) for name in (ECG, PPG)}
        self._read_t = dict.fromkeys(self._blocks, -inf)
        self._view: NetworkInput | None = None
        self._viewed_t = -inf

    def view(self, points: range) -> NetworkInput:
        """All that these points depend on. Ask in time order, and be done with the last view."""
        start_t, until_t = points.start / RATE_HZ, points.stop / RATE_HZ + SAMPLES_KEPT_S
        scene = self._scene
        while not len(scene.beats) or scene.beats["t"][-1] < until_t:
            if (beats := next(self._beats, None)) is None:
                break
            scene.add_beats(beats)
            scene.forget_before(start_t)
        for name, blocks in self._blocks.items():
            while self._read_t[name] < until_t and (block := next(blocks, None)):
                self._read_t[name] = block.t[-1]
                scene.add_samples(block)
                scene.forget_before(start_t)
        if self._view is None or self._viewed_t != self._last_beat_t():
            self._view, self._viewed_t = NetworkInput(scene), self._last_beat_t()
        return self._view

    def _last_beat_t(self) -> float:
        return float(self._scene.beats["t"].max(initial=-inf))


def level_readings(recording: Recording) -> list[Reading]:
    """The readings that set the wave's level."""
    return recording.revised().readings if recording.revision() else recording.readings()


def reconstruct(
    recording: Recording, settings: AnalysisSettings, shaper: Shaper
) -> Iterator[Drawn]:
    """The wave in mmHg, a minute or so at a time, at the level of the revised readings."""
    reader = Reader(recording, settings)

    def shape_at(points: range) -> Drawn:
        view = reader.view(points)
        return Drawn(points, draw(shaper, view, points), view.track)

    return levelled(level_readings(recording), shape_at, point_at(recording.duration_s()))


class ArterialLine:
    """The measured pressure at the wave's points, NaN in a gap. Ask in time order."""

    def __init__(self, recording: Recording) -> None:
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


def windows(recording: Recording) -> Iterator[range]:
    """Each whole 8 s."""
    last = point_at(recording.duration_s()) - WINDOW
    return (range(first, first + WINDOW) for first in range(0, last + 1, WINDOW))


def usable_windows(recording: Recording, settings: AnalysisSettings) -> list[range]:
    """Those with good beats and a working arterial line from end to end."""
    reader, line = Reader(recording, settings), ArterialLine(recording)
    return [
        points
        for points in windows(recording)
        if is_arterial(line.at(widened(points, SEARCH + SLACK)))
        and reader.view(points).covers(points).all()
    ]


def read_examples(
    recording: Recording, settings: AnalysisSettings, most: int
) -> list[WaveExamples]:
    """Up to `most` windows from all over the recording, so that no long one outweighs the rest."""
    usable = usable_windows(recording, settings)
    reader, line = Reader(recording, settings), ArterialLine(recording)
    return [
        example(reader.view(points), points.start, line.at(widened(points, SEARCH + SLACK)))
        for points in (usable[index] for index in spread(len(usable), most))
    ]
