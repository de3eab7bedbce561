"""Draws the wave while it is being recorded, a few seconds behind the signals."""

from collections import deque

import numpy as np

from cuffless.messages.journal import Entry
from cuffless.messages.pressure import Reading
from cuffless.messages.wave import RATE_HZ, SHORTEST_PIECE_S, WavePiece
from cuffless.models.pressure.windows import SPOT_S
from cuffless.models.waveform.level import FADE_S, WaveLevel, WaveSegment, fit_level
from cuffless.models.waveform.network_input import NetworkInput, Shaper, draw
from cuffless.models.waveform.signal_window import SignalWindow, point_at, times

BEHIND_BEATS_S = 3.0
"""The wave's delay after the last beat. A beat is drawn only if those after it are good."""
LONGEST_WAIT_S = 10.0
"""If no beats come, a gap is sent this long after the samples."""
LEVEL_LASTS_S = 30.0
SHORTEST_PIECE, LONGEST_PIECE = point_at(SHORTEST_PIECE_S), point_at(60)


class LiveWave:
    """The live wave. Its level is that of the latest reading."""

    def __init__(self, signal_window: SignalWindow, shaper: Shaper) -> None:
        self._signal_window, self._shaper = signal_window, shaper
        self._done: int | None = None
        self._until_t = 0.0
        self._level: WaveLevel | None = None
        self._reading: Reading | None = None
        self._waiting: deque[Reading] = deque()

    def add_reading(self, reading: Reading) -> None:
        """Add a reading of 30 s. It takes effect when the entries reach its end."""
        self._waiting.append(reading)

    def feed(self, entry: Entry) -> WavePiece | None:
        """Add an entry, and return the new part of the wave if it is long enough to send."""
        for block in entry.samples:
            self._signal_window.add_samples(block)
        self._signal_window.add_beats(entry.beats)
        self._signal_window.add_events(entry.events)
        self._until_t = entry.until_t
        while self._waiting and self._waiting[0].t_end <= entry.until_t:
            self._fade_to(self._waiting.popleft())
        last_beat_t = self._signal_window.beats["t"].max(initial=0.0)
        return self._draw_to(max(last_beat_t - BEHIND_BEATS_S, entry.until_t - LONGEST_WAIT_S, 0))

    def finish(self) -> WavePiece | None:
        return self._draw_to(self._until_t)

    def _fade_to(self, reading: Reading) -> None:
        if self._done is None:
            return
        before = self._level if self._is_fresh(self._done) else None
        if before and self._done < point_at(before.from_t + FADE_S):
            return
        if level := fit_level(self._shape(range(point_at(reading.t_start), self._done)), reading):
            self._level = WaveLevel(
                level.scale, before.scale if before else None, self._done / RATE_HZ
            )
            self._reading = reading

    def _draw_to(self, t: float) -> WavePiece | None:
        stop = point_at(t)
        if self._done is None:
            self._done = stop
        points = range(max(self._done, stop - LONGEST_PIECE), stop)
        if len(points) < SHORTEST_PIECE:
            return None
        mmhg, calibrated = np.full(len(points), np.nan), False
        if self._level and self._reading and self._is_fresh(points.start):
            mmhg = self._level.mmhg(self._shape(points)).values
            calibrated = self._reading.calibrated
        self._done = stop
        self._signal_window.forget_before(t - SPOT_S)
        return WavePiece(times(points), mmhg, calibrated)

    def _is_fresh(self, point: int) -> bool:
        return self._reading is not None and point < point_at(self._reading.t_end + LEVEL_LASTS_S)

    def _shape(self, points: range) -> WaveSegment:
        inputs = NetworkInput(self._signal_window)
        return WaveSegment(points, draw(self._shaper, inputs, points), inputs.timing)
