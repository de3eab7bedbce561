"""An I2C bus with the emulated chip on it. Transfers take their time on the wire, and can fail."""

import errno
import math
import os
import random

from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.simulation.emulated_chip import EmulatedChip
from cuffless.drivers.simulation.emulation import BusFault, Emulation

_BITS_PER_BYTE = 9
_START_AND_STOP_BITS = 2
_KERNEL_TIMEOUT_S = 1.0
_NO_ANSWER = 121
"""Linux's EREMOTEIO."""


class EmulatedBus:
    def __init__(
        self, chip: EmulatedChip, address: int, clock: Clock, emulation: Emulation
    ) -> None:
        self._chip = chip
        self._address = address
        self._clock = clock
        self._offset_s = emulation.offset_s
        self._wire_s = [
            (_BITS_PER_BYTE * size + _START_AND_STOP_BITS) / emulation.bus_hz for size in range(8)
        ]
        self._faults = sorted(emulation.faults, key=lambda fault: fault.start_s)
        self._random = random.Random(emulation.profile.seed).random

    def transfer(self, address: int, out: bytes, size: int) -> bytes:
        now = self._clock.spend(self._wire_s[1 + len(out) + size + bool(out and size)])
        if address != self._address:
            raise _error(_NO_ANSWER)
        if self._faults and (fault := self._strikes(now)):
            return self._go_wrong(fault, out, size, now)
        self._chip.write(out, now)
        return self._chip.read(now).to_bytes(2)[:size] if size else b""

    def close(self) -> None:
        """The emulated bus holds nothing."""

    def _strikes(self, now: float) -> BusFault | None:
        t = self._clock.signal_time(now) + self._offset_s
        while self._faults and self._faults[0].end_s <= t:
            del self._faults[0]
        for fault in self._faults:
            if fault.start_s > t:
                break
            if t < fault.end_s and self._random() < fault.share:
                return fault
        return None

    def _go_wrong(self, fault: BusFault, out: bytes, size: int, now: float) -> bytes:
        match fault.kind:
            case "errors":
                if self._random() < 0.5:
                    self._chip.write(out, now)
                raise _error(errno.EIO)
            case "unplug":
                self._chip.reset()
                raise _error(_NO_ANSWER)
            case "hang" | "wedge":
                left_s = fault.end_s - self._offset_s - self._clock.signal_time(now)
                endless = fault.kind == "hang" or math.isinf(left_s)
                self._clock.spend(_KERNEL_TIMEOUT_S if endless else left_s)
                raise _error(errno.ETIMEDOUT)
            case "zeros":
                return bytes(size)
            case "reset":
                self._chip.reset()
        if size:
            self._chip.write(out, now)
        return self._chip.read(now).to_bytes(2)[:size]


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
