"""A source of samples that are already in memory."""

from collections.abc import Generator, Mapping
from datetime import datetime

import numpy as np
from msgspec import Struct

from cuffless.drivers.source import BATCH_S
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.samples import Batch, Channel, SampleBlock, SourceInfo

MAX_BATCH_SAMPLES = 300_000


class SampledSignal(Struct, frozen=True, eq=False):
    """One channel's values. Without `t`, they are evenly spaced from 0 s."""

    values: Values
    rate_hz: float
    t: Floats | None = None
    unit: str = ""

    @property
    def end_t(self) -> float:
        """When the sample after the last one would be due."""
        if self.t is None:
            return len(self.values) / self.rate_hz
        return float(self.t[-1]) + 1 / self.rate_hz

    def between(self, start_t: float, end_t: float) -> tuple[Floats, Values]:
        """Copies of the times and values from `start_t` up to `end_t`, without NaN or infinity."""
        if self.t is None:
            first = max(int(start_t * self.rate_hz) - 1, 0)
            stop = min(int(end_t * self.rate_hz) + 2, len(self.values))
            t = np.arange(first, stop) / self.rate_hz
        else:
            first, stop = np.searchsorted(self.t, [start_t, end_t])
            t = self.t[first:stop]
        values = self.values[first:stop]
        kept = (t >= start_t) & (t < end_t) & np.isfinite(values)
        return t[kept], values[kept]


class ArraySource:
    """Gives named signals in batches, as a file reader would. It never changes the arrays."""

    def __init__(
        self,
        name: str,
        signals: Mapping[str, SampledSignal],
        start: datetime | None = None,
        *,
        simulated: bool = False,
    ) -> None:
        self._signals = signals
        self._end_t = max(signal.end_t for signal in signals.values())
        channels = (Channel(key, one.rate_hz, one.unit, label=key) for key, one in signals.items())
        self.info = SourceInfo(name, tuple(channels), self._end_t, start, simulated=simulated)

    def batches(self) -> Generator[Batch, None, None]:
        fastest_hz = max(signal.rate_hz for signal in self._signals.values())
        span_s, until_t = min(BATCH_S, MAX_BATCH_SAMPLES / fastest_hz), 0.0
        while until_t < self._end_t:
            from_t, until_t = until_t, min(until_t + span_s, self._end_t)
            blocks = (
                SampleBlock(name, *signal.between(from_t, until_t))
                for name, signal in self._signals.items()
            )
            yield Batch(tuple(block for block in blocks if len(block.t)), until_t)
