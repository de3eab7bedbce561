"""Running the ADS1115's emulator, and checking what comes out against the wearer."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.simulation import Wearer
from cuffless.drivers.simulation.emulation import Emulation

TOLERANCE_V = 0.02
"""Over the sensor's noise, and far under the distance between the two channels' signals."""


@dataclass
class Run:
    batches: list
    emulation: Emulation
    volts_per_count: float = 125e-6

    def t(self, channel="ecg"):
        return np.concatenate([batch.block(channel).t for batch in self.batches])

    def counts(self, channel):
        return np.concatenate([block.values for block in self.blocks(channel)])

    def blocks(self, channel):
        """A busy machine adds empty batches, which are left out."""
        return [block for batch in self.batches if len((block := batch.block(channel)).t)]

    @property
    def events(self):
        return [event for batch in self.batches for event in batch.events]

    @property
    def kinds(self):
        return [event.kind for event in self.events]

    def error_v(self, channel):
        wearer = Wearer(replace(self.emulation.profile, noise=0))
        truth = wearer.volts(channel, self.t(channel) + self.emulation.offset_s)
        return np.abs(self.counts(channel) * self.volts_per_count - truth)

    def check_order(self):
        """Each sample and event lies between the `until_t` before and its own."""
        since = 0
        for batch in self.batches:
            assert batch.until_t >= since
            assert all(since <= event.t <= batch.until_t for event in batch.events)
            for block in batch.blocks:
                assert since <= block.t[0] <= block.t[-1] < batch.until_t
                assert (np.diff(block.t) > 0).all()
            since = batch.until_t

    def check(self):
        """And every sample is its own channel's value at the time that it carries."""
        self.check_order()
        assert max(self.error_v("ecg").max(), self.error_v("ppg").max()) < TOLERANCE_V


def emulate(duration_s, settings=None, speed=math.inf, **emulation):
    settings, played = settings or AdcSettings(), Emulation(**emulation)
    source = AdcSource(settings, emulation=played, speed=speed, duration_s=duration_s)
    return Run(list(source.batches()), played, settings.volts_per_count)
