"""An ADS1115 at the level of its registers. The comparator is not emulated."""

import math
from collections.abc import Callable

from cuffless.config.adc import DATA_RATES, FULL_SCALE_COUNTS, FULL_SCALE_V
from cuffless.drivers.ads1115.registers import (
    CONFIG,
    CONVERSION,
    GAIN_SHIFT,
    MUX_SHIFT,
    OS,
    POWER_ON,
    RATE_SHIFT,
    SINGLE_SHOT,
    WAKE_UP_S,
)

Inputs = Callable[[int, float, float], float]
"""The mean voltage on a pin between two clock times."""

_FULL_SCALES_V = (*FULL_SCALE_V.values(), 0.256, 0.256)
_IDLE = math.inf
_DIFFERENCES = ((0, 1), (0, 3), (1, 3), (2, 3))
_ADS1015_RATES = (128, 250, 490, 920, 1600, 2400, 3300, 3300)


class EmulatedAds1115:
    """`twelve_bit` makes it the ADS1015 that some boards hold instead."""

    name = "ads1115"

    def __init__(self, inputs: Inputs, *, twelve_bit: bool = False, clock_error: float = 0) -> None:
        self._inputs = inputs
        self._kept_bits = 0xFFF0 if twelve_bit else 0xFFFF
        rates = _ADS1015_RATES if twelve_bit else DATA_RATES
        self._conversion_s = [(1 + clock_error) / rate for rate in rates]
        self.reset()

    def reset(self) -> None:
        self._registers = list(POWER_ON)
        self._pointer = CONVERSION
        self._config = 0
        """That of the conversion under way. A later write does not change it."""
        self._start, self._end = 0.0, _IDLE

    def transfer(self, out: bytes, size: int, now: float) -> bytes:
        """The first byte written sets the pointer, and two more set the register it points to.

        A read gives that register. Any further bytes are all ones.
        """
        registers = self._registers
        if self._end <= now:
            self._finish(now)
        if out:
            self._pointer = out[0] & 3
        pointer = self._pointer
        if len(out) >= 3 and pointer != CONVERSION:
            value = registers[pointer] = out[1] << 8 | out[2]
            if pointer == CONFIG and self._end == _IDLE and (value & OS or not value & SINGLE_SHOT):
                self._begin(now + WAKE_UP_S)
        if not size:
            return b""
        value = registers[pointer]
        if pointer == CONFIG:
            value = value | OS if self._end == _IDLE else value & ~OS
        answer = value.to_bytes(2)
        return answer if size == 2 else answer.ljust(size, b"\xff")[:size]

    def _begin(self, when: float) -> None:
        config = self._config = self._registers[CONFIG]
        self._start, self._end = when, when + self._conversion_s[config >> RATE_SHIFT & 7]

    def _finish(self, now: float) -> None:
        """Store the result of the last conversion that has ended by `now`."""
        while self._end <= now:
            config, start, end = self._config, self._start, self._end
            if self._registers[CONFIG] & SINGLE_SHOT:
                self._end = _IDLE
            else:
                self._begin(end)
        mux = config >> MUX_SHIFT & 7
        if mux >= len(_DIFFERENCES):
            volts = self._inputs(mux - len(_DIFFERENCES), start, end)
        else:
            plus, minus = _DIFFERENCES[mux]
            volts = self._inputs(plus, start, end) - self._inputs(minus, start, end)
        counts = round(volts / _FULL_SCALES_V[config >> GAIN_SHIFT & 7] * FULL_SCALE_COUNTS)
        if not -FULL_SCALE_COUNTS <= counts < FULL_SCALE_COUNTS:
            counts = -FULL_SCALE_COUNTS if counts < 0 else FULL_SCALE_COUNTS - 1
        self._registers[CONVERSION] = counts & self._kept_bits
