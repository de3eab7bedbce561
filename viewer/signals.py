"""The samples of a stretch of any length, the right way up, and with their peaks kept."""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.storage.recording import RecordingReader
from cuffless.viewer.bins import TOTAL, BinCache, PlotLine, Span, binned

MOST_SAMPLES, MOST_CHUNKS = 250_000, 200
"""The most that is decoded at once. A longer stretch is drawn from cached bins."""
LONGEST_BIN_S, FEWEST_BINS = 1.0, 250
SAMPLES_PER_PIXEL = 4
"""With more samples than this, each pixel gets their lowest and highest."""
GAP_SAMPLES = 5
_LIVE_CHUNK_S, _WRITING_S = 1.3, 5.0


class SignalTrace:
    """One channel. Call `follow` with the open recording before each use."""

    def __init__(self, recording: RecordingReader, name: str) -> None:
        self.channel = recording.channels[name]
        # A recorder stores a chunk every second or so, and `analyze` one for several minutes.
        sql = "SELECT avg(n_samples) FROM (SELECT n_samples FROM chunks WHERE channel = ? LIMIT 20)"
        [(chunk_samples,)] = recording.query(sql, name)
        chunk_s = max((chunk_samples or 0) / self.channel.rate_hz, _LIVE_CHUNK_S)
        self._most_s = min(MOST_SAMPLES / self.channel.rate_hz, MOST_CHUNKS * chunk_s)
        step_s = min(LONGEST_BIN_S, self._most_s / FEWEST_BINS)
        self.cache = BinCache(step_s, int(self._most_s / step_s), self._tile, self._state)

    def follow(self, recording: RecordingReader, events: Sequence[Event]) -> None:
        """Take in the samples and findings that are new."""
        name = self.channel.name
        signs = {f"{name}_upright": 1, f"{name}_inverted": -1}
        self._signs = [(event.t, signs[event.kind]) for event in events if event.kind in signs]
        self._recording, self._duration_s = recording, recording.duration_s()

    def curve(self, span: Span, width: int, deadline: float) -> tuple[PlotLine, bool]:
        """The curve for `width` pixels, and whether all of it could be read by the deadline."""
        rate_hz = self.channel.rate_hz
        if span.length > self._most_s:
            complete = self.cache.fill(span, deadline)
            return self.cache.curve(0, span, width), complete
        t, y = self._samples(span)
        if span.length * rate_hz <= SAMPLES_PER_PIXEL * width:
            return PlotLine.of_points(t, y, GAP_SAMPLES / rate_hz), True
        return PlotLine.of_bins(
            binned(t, y, span, width)[:TOTAL], span.start, span.length / width
        ), True

    def is_inverted(self, t: float) -> bool:
        """Whether the samples at `t` are drawn upside down from how they were recorded."""
        return bool(self._sign(np.array([t]))[0] < 0)

    def _samples(self, span: Span) -> tuple[Floats, Floats]:
        t, y = self._recording.signal(self.channel.name, *span)
        return t, y * self._sign(t)

    def _sign(self, t: Floats) -> Floats:
        """The first finding also holds for the time before it."""
        times, signs = np.array(self._signs or [(0, 1)], float).T
        return np.asarray(signs[np.searchsorted(times[1:], t, "right")])

    def _tile(self, tile: Span, count: int) -> Floats:
        return binned(*self._samples(tile), tile, count)[None, :TOTAL]

    def _state(self, tile: Span) -> tuple[float, int]:
        return min(tile.end + _WRITING_S, self._duration_s), len(self._signs)
