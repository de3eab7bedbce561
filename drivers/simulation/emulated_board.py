"""The simulated wearer, wired to the emulated chips."""

import errno
import math
import time

import numpy as np

from cuffless.config.adc import AdcSettings
from cuffless.drivers.ads1115.board import GpioLines, cannot_open
from cuffless.drivers.ads1115.gpio import cannot_read_pins
from cuffless.drivers.i2c import Bus
from cuffless.drivers.simulation import Wearer
from cuffless.drivers.simulation.clocks import EmulatorClock
from cuffless.drivers.simulation.emulated_ads1115 import EmulatedAds1115
from cuffless.drivers.simulation.emulated_bus import Chip, EmulatedBus
from cuffless.drivers.simulation.emulated_lis3dh import EmulatedLis3dh
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.messages.samples import ACCELERATION, ECG, LEAD_OFF, PPG

_GRID_HZ = 2000
_ACCELERATION_GRID_HZ = 100
_FLOATING_V = 0.58
_ERROR_NUMBERS = {"missing": errno.ENOENT, "forbidden": errno.EACCES, "busy": errno.EBUSY}


class _SignalCache:
    """One sensor's output, computed `ahead_s` at a time, since one value at a time is slow."""

    def __init__(self, wearer: Wearer, channel: str, clock: EmulatorClock, ahead_s: float) -> None:
        self._clock = clock
        self._wearer = wearer
        self._channel = channel
        self._ahead_s = ahead_s
        self._grid_hz = _ACCELERATION_GRID_HZ if channel in ACCELERATION else _GRID_HZ
        self._first = 0
        self._area: list[float] = []

    def mean(self, t0: float, t1: float) -> float:
        start, end = t0 * self._grid_hz - self._first, t1 * self._grid_hz - self._first
        if start < 0 or end >= len(self._area) - 1:
            began = time.thread_time()
            self._compute(t0, t1 + self._ahead_s)
            self._clock.discount(time.thread_time() - began)
            return self.mean(t0, t1)
        area, i, j = self._area, int(start), int(end)
        before = area[i] + (start - i) * (area[i + 1] - area[i])
        return (area[j] + (end - j) * (area[j + 1] - area[j]) - before) / (end - start)

    def at(self, t: float) -> float:
        return self.mean(t - 0.5 / self._grid_hz, t + 0.5 / self._grid_hz)

    def _compute(self, t0: float, t1: float) -> None:
        self._first = math.floor(t0 * self._grid_hz)
        middles = (np.arange(self._first, math.ceil(t1 * self._grid_hz) + 1) + 0.5) / self._grid_hz
        self._area = [0.0, *np.cumsum(self._wearer.volts(self._channel, middles)).tolist()]


class EmulatedBoard:
    """A `Board` whose chips and pins are emulated. It is its own lead-off `GpioLines`."""

    def __init__(
        self, settings: AdcSettings, emulation: Emulation, clock: EmulatorClock, ahead_s: float
    ) -> None:
        self._settings = settings
        self._emulation = emulation
        self._clock = clock
        wearer = Wearer(emulation.profile)
        pins = settings.pins
        if emulation.swapped:
            pins[ECG], pins[PPG] = pins[PPG], pins[ECG]
        self._inputs = {
            pin: _SignalCache(wearer, name, clock, ahead_s) for name, pin in pins.items()
        }
        self._lead_off = _SignalCache(wearer, LEAD_OFF, clock, ahead_s)
        self._axes = [_SignalCache(wearer, name, clock, ahead_s) for name in ACCELERATION]
        adc = EmulatedAds1115(
            self._volts, twelve_bit=emulation.twelve_bit, clock_error=emulation.clock_error
        )
        chips: dict[int, Chip] = {emulation.address or settings.address: adc}
        if settings.accelerometer:
            address = emulation.accelerometer_address or settings.accelerometer_address
            chips[address] = EmulatedLis3dh(self._acceleration)
        self._bus = EmulatedBus(chips, clock, emulation)

    def open_bus(self) -> Bus:
        if number := _ERROR_NUMBERS.get(self._emulation.device):
            raise cannot_open(self._settings, OSError(number, ""))
        return self._bus

    def set_bus_hz(self) -> float:
        return self._emulation.bus_hz

    def open_lead_off(self) -> GpioLines:
        if number := _ERROR_NUMBERS.get(self._emulation.gpio):
            raise cannot_read_pins(self._settings, OSError(number, ""))
        return self

    def any_high(self) -> bool:
        return self._lead_off.at(self._wearer_time(self._clock.now())) > 0.5

    def close(self) -> None:
        """There is nothing to release."""

    def _wearer_time(self, when: float) -> float:
        return self._clock.signal_time(when) + self._emulation.offset_s

    def _volts(self, pin: int, start: float, end: float) -> float:
        if pin not in self._inputs:
            return _FLOATING_V
        t = self._wearer_time(start)
        return self._inputs[pin].mean(t, t + end - start)

    def _acceleration(self, when: float) -> list[float]:
        return [axis.at(self._wearer_time(when)) for axis in self._axes]
