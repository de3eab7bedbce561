"""The samples of a stretch of any length, the right way up, and with their peaks kept."""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.messages.samples import Channel
from cuffless.storage.recording import Recording
from cuffless.viewer.bins import BinCache, Curve, Span, binned

BIN_SAMPLES, TILE_BINS = 1000, 250
MOST_READ = 300_000
"""A stretch with more samples than this is drawn from the cached bins."""
SAMPLES_PER_PIXEL = 4
"""With more samples than this, each pixel gets their lowest and highest."""
GAP_SAMPLES = 5
_WRITING_S = 5.0


class SignalTrace:
    """One channel. Call `follow` with the open recording before each use."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.cache = BinCache(BIN_SAMPLES / channel.rate_hz, TILE_BINS, self._tile, self._state)

    def follow(self, recording: Recording, events: Sequence[Event]) -> None:
        """Take in the samples and findings that are new."""
        name = self.channel.name
        signs = {f"{name}_upright": 1, f"{name}_inverted": -1}
        self._signs = [(event.t, signs[event.kind]) for event in events if event.kind in signs]
        self._recording, self._duration_s = recording, recording.duration_s()

    def curve(self, span: Span, width: int, deadline: float) -> tuple[Curve, bool]:
        """The curve for `width` pixels, and whether all of it could be read by the deadline."""
        rate_hz = self.channel.rate_hz
        if span.length * rate_hz > MOST_READ:
            complete = self.cache.fill(span, deadline)
            return self.cache.curve(0, span, width), complete
        t, y = self._samples(span)
        if span.length * rate_hz <= SAMPLES_PER_PIXEL * width:
            return Curve.of_points(t, y, GAP_SAMPLES / rate_hz), True
        return Curve.of_bins(binned(t, y, span, width), span.start, span.length / width), True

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
        return binned(*self._samples(tile), tile, count)[None]

    def _state(self, tile: Span) -> tuple[float, int]:
        return min(tile.end + _WRITING_S, self._duration_s), len(self._signs)
