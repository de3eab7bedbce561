"""A LIS3DH at the level of its registers. Its FIFO, filters and interrupts are not emulated."""

import math
import struct
from collections.abc import Callable, Sequence

_WHO_AM_I, _CTRL_REG1, _CTRL_REG4, _OUT_X_L = 0x0F, 0x20, 0x23, 0x28
_OUTPUTS = slice(_OUT_X_L, _OUT_X_L + 6)
_WRITABLE = range(0x1E, 0x27)
_AUTO_INCREMENT = 0x80
_HIGH_RESOLUTION = 0x08
_RATES_HZ = (0, 1, 10, 25, 50, 100, 200, 400, 1600, 1344)
_G_PER_DIGIT = (0.001, 0.002, 0.004, 0.012)
"""For each range, at 12 bits."""


class EmulatedLis3dh:
    """`acceleration` gives the three axes, in g, at a clock time."""

    name = "lis3dh"

    def __init__(self, acceleration: Callable[[float], Sequence[float]]) -> None:
        self._acceleration = acceleration
        self.reset()

    def reset(self) -> None:
        self._registers = bytearray(0x80)
        self._registers[_WHO_AM_I], self._registers[_CTRL_REG1] = 0x33, 0x07
        self._pointer = self._step = 0

    def transfer(self, out: bytes, size: int, now: float) -> bytes:
        """The first byte sets the pointer. Its top bit makes the pointer move on at each byte."""
        if out:
            self._pointer, self._step = out[0] & ~_AUTO_INCREMENT, out[0] >> 7
        for value in out[1:]:
            if (register := self._next_register()) in _WRITABLE:
                self._registers[register] = value
        if size and _OUTPUTS.start <= self._pointer < _OUTPUTS.stop:
            self._measure(now)
        return bytes(self._registers[self._next_register()] for _ in range(size))

    def _next_register(self) -> int:
        register, self._pointer = self._pointer, (self._pointer + self._step) & 0x7F
        return register

    def _measure(self, now: float) -> None:
        """While the chip is powered down, the outputs keep their last values."""
        if not (rate_hz := _RATES_HZ[min(self._registers[_CTRL_REG1] >> 4, len(_RATES_HZ) - 1)]):
            return
        control = self._registers[_CTRL_REG4]
        kept_bits = -16 if control & _HIGH_RESOLUTION else -64
        g = self._acceleration(math.floor(now * rate_hz) / rate_hz)
        digits = (round(axis / _G_PER_DIGIT[control >> 4 & 3]) for axis in g)
        counts = (16 * min(max(digit, -2048), 2047) & kept_bits for digit in digits)
        self._registers[_OUTPUTS] = struct.pack("<3h", *counts)
