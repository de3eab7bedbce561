"""An I2C bus with emulated chips on it. Transfers take time, and can fail."""

import errno
import math
import os
import random
from collections.abc import Mapping
from typing import Protocol

from cuffless.drivers.simulation.clocks import EmulatorClock
from cuffless.drivers.simulation.emulation import BusFault, Emulation

_BITS_PER_BYTE = 9
_START_AND_STOP_BITS = 2
_KERNEL_TIMEOUT_S = 1.0
_NO_ANSWER = 121
"""Linux's EREMOTEIO."""


class Chip(Protocol):
    name: str

    def reset(self) -> None: ...

    def transfer(self, out: bytes, size: int, now: float) -> bytes: ...


class EmulatedBus:
    """`chips` has the chip at each address. Half of the kernel's time comes before the wire's."""

    def __init__(
        self, chips: Mapping[int, Chip], clock: EmulatorClock, emulation: Emulation
    ) -> None:
        self._chips = chips
        self._clock = clock
        self._offset_s = emulation.offset_s
        bit_s = 1 / (emulation.idle_bus_hz or emulation.bus_hz)
        self._byte_s = _BITS_PER_BYTE * bit_s
        self._fixed_s = emulation.kernel_s + _START_AND_STOP_BITS * bit_s + self._byte_s
        self._return_s = emulation.kernel_s / 2
        self._faults = sorted(emulation.faults, key=lambda fault: fault.start_s)
        self._random = random.Random(emulation.profile.seed).random

    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        if (chip := self._chips.get(address)) is None:
            self._clock.spend(self._fixed_s)
            raise _error(_NO_ANSWER)
        length = len(out) + size + (1 if out and size else 0)
        end = self._clock.spend(self._fixed_s + length * self._byte_s)
        # A write takes effect after its last byte. A read gives what was there before its first.
        now = end - self._return_s - size * self._byte_s
        if self._faults and (fault := self._fault_at(now, chip)):
            return self._faulty_transfer(fault, chip, out, size, now)
        return chip.transfer(out, size, now)

    def close(self) -> None:
        """There is nothing to release."""

    def _fault_at(self, now: float, chip: Chip) -> BusFault | None:
        t = self._clock.signal_time(now) + self._offset_s
        while self._faults and self._faults[0].end_s <= t:
            del self._faults[0]
        for fault in self._faults:
            if fault.start_s > t:
                break
            if fault.chip == chip.name and t < fault.end_s and self._random() < fault.share:
                return fault
        return None

    def _faulty_transfer(
        self, fault: BusFault, chip: Chip, out: bytes, size: int, now: float
    ) -> bytes:
        match fault.kind:
            case "errors":
                if self._random() < 0.5:
                    chip.transfer(out, 0, now)
                raise _error(errno.EIO)
            case "unplug":
                chip.reset()
                raise _error(_NO_ANSWER)
            case "hang" | "wedge":
                left_s = fault.end_s - self._offset_s - self._clock.signal_time(now)
                endless = fault.kind == "hang" or math.isinf(left_s)
                self._clock.spend(_KERNEL_TIMEOUT_S if endless else left_s)
                raise _error(errno.ETIMEDOUT)
            case "zeros":
                return bytes(size)
            case "reset":
                chip.reset()
        return chip.transfer(out, size, now) if size else b""


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
