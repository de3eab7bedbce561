"""The simulated wearer as a source, without the converter's driver and so far faster."""

import math
from collections.abc import Generator, Sequence
from datetime import datetime

import numpy as np

from cuffless.config.adc import G_PER_COUNT, TICKS_PER_S, AdcSettings
from cuffless.drivers.simulation.noise import SeededNoise
from cuffless.drivers.simulation.wearer import Wearer
from cuffless.messages.samples import (
    ABP,
    ACCELERATION,
    CUFF,
    ECG,
    LEAD_OFF,
    PPG,
    Batch,
    Channel,
    SampleBlock,
    SourceInfo,
)

_VOLTS_PER_COUNT = AdcSettings().volts_per_count
_STEP = {ABP: 0.01, LEAD_OFF: 1.0} | dict.fromkeys(ACCELERATION, G_PER_COUNT)
"""What one count stands for, where it is not the converter's own step."""
_SKEW = {PPG: 0.5, CUFF: 0.2}
"""How far into its period each channel is read."""
_MOST_JITTER = 0.4
"""As a share of the period, so that samples stay in order."""


class SimulatedSource:
    """Counts as the ADS1115 would give them at gain 1, the same whatever `block_s`.

    `jitter_s` is the SD of the sampling instants. Each sample is taken at the time it carries.
    `channels` may include `ACCELERATION`, whose axes come at 25 Hz and share their times.
    """

    def __init__(
        self,
        wearer: Wearer,
        duration_s: float,
        *,
        rate_hz: float = 200.0,
        jitter_s: float = 0.0002,
        block_s: float = 300.0,
        channels: Sequence[str] = (ECG, PPG),
        start: datetime | None = None,
    ) -> None:
        self._wearer = wearer
        self._duration_s = duration_s
        self._jitter_s = jitter_s
        self._block_s = block_s
        described = tuple(_describe(name, rate_hz, wearer.profile.supply_v) for name in channels)
        self.info = SourceInfo("simulated wearer", described, duration_s, start, simulated=True)

    def batches(self) -> Generator[Batch, None, None]:
        t0, count = 0.0, 0
        while t0 < self._duration_s:
            count += 1
            t1 = min(count * self._block_s, self._duration_s)
            yield Batch(tuple(self._block(channel, t0, t1) for channel in self.info.channels), t1)
            t0 = t1

    def _block(self, channel: Channel, t0: float, t1: float) -> SampleBlock:
        rate_hz = channel.rate_hz
        number = np.arange(max(0, math.floor(t0 * rate_hz) - 1), math.ceil(t1 * rate_hz) + 1)
        sensor = "accelerometer" if channel.name in ACCELERATION else channel.name
        noise = SeededNoise(self._wearer.profile.seed, f"{sensor} jitter")
        jitter = self._jitter_s * rate_hz * noise.normal(number) * (number > 0)
        place = number + _SKEW.get(channel.name, 0.0) + np.clip(jitter, -_MOST_JITTER, _MOST_JITTER)
        t = np.rint(place / rate_hz * TICKS_PER_S) / TICKS_PER_S
        t = t[(t >= t0) & (t < t1)]
        counts = self._wearer.volts(channel.name, t) / _STEP.get(channel.name, _VOLTS_PER_COUNT)
        return SampleBlock(channel.name, t, np.minimum(np.rint(counts), 32767).astype(np.int16))


def _describe(name: str, rate_hz: float, supply_v: float) -> Channel:
    if name == ABP:
        return Channel(name, rate_hz, "mmHg", _STEP[ABP])
    return AdcSettings(supply_v=supply_v).channel(name, rate_hz)
