"""The simulated wearer, wired to the emulated chip."""

import math

import numpy as np

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.board import Bus, cannot_open
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.simulation import Wearer
from cuffless.drivers.simulation.emulated_bus import EmulatedBus
from cuffless.drivers.simulation.emulated_chip import EmulatedChip
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.messages.samples import ECG, LEAD_OFF, PPG

_GRID_HZ = 2000
_FLOATING_V = 0.58


class _Trace:
    """One sensor's output, worked out `ahead_s` at a time, since one by one would be slow."""

    def __init__(self, wearer: Wearer, channel: str, ahead_s: float) -> None:
        self._wearer = wearer
        self._channel = channel
        self._ahead_s = ahead_s
        self._first = 0
        self._area: list[float] = []

    def mean(self, t0: float, t1: float) -> float:
        start, end = t0 * _GRID_HZ - self._first, t1 * _GRID_HZ - self._first
        if start < 0 or end >= len(self._area) - 1:
            self._work_out(t0, t1 + self._ahead_s)
            return self.mean(t0, t1)
        area, i, j = self._area, int(start), int(end)
        before = area[i] + (start - i) * (area[i + 1] - area[i])
        return (area[j] + (end - j) * (area[j + 1] - area[j]) - before) / (end - start)

    def _work_out(self, t0: float, t1: float) -> None:
        self._first = math.floor(t0 * _GRID_HZ)
        middles = (np.arange(self._first, math.ceil(t1 * _GRID_HZ) + 1) + 0.5) / _GRID_HZ
        self._area = [0.0, *np.cumsum(self._wearer.volts(self._channel, middles)).tolist()]


class EmulatedBoard:
    def __init__(
        self, settings: AdcSettings, emulation: Emulation, clock: Clock, ahead_s: float
    ) -> None:
        self._settings = settings
        self._emulation = emulation
        self._clock = clock
        wearer = Wearer(emulation.profile)
        pins = settings.pins
        if emulation.swapped:
            pins[ECG], pins[PPG] = pins[PPG], pins[ECG]
        self._traces = {pin: _Trace(wearer, name, ahead_s) for name, pin in pins.items()}
        self._lead_off = _Trace(wearer, LEAD_OFF, ahead_s)
        chip = EmulatedChip(
            self._volts, twelve_bit=emulation.twelve_bit, clock_error=emulation.clock_error
        )
        self._bus = EmulatedBus(chip, emulation.address or settings.address, clock, emulation)

    def open_bus(self) -> Bus:
        refusals = {"missing": FileNotFoundError, "forbidden": PermissionError}
        if refusal := refusals.get(self._emulation.device):
            raise cannot_open(self._settings, refusal())
        return self._bus

    def lead_off(self) -> bool:
        t = self._clock.signal_time(self._clock.now()) + self._emulation.offset_s
        return self._lead_off.mean(t, t + 1 / _GRID_HZ) > 0.5

    def _volts(self, pin: int, start: float, end: float) -> float:
        if pin not in self._traces:
            return _FLOATING_V
        t = self._clock.signal_time(start) + self._emulation.offset_s
        return self._traces[pin].mean(t, t + end - start)
