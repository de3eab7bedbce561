"""An ADS1115 at the level of its registers. The comparator is not emulated."""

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
_DIFFERENCES = ((0, 1), (0, 3), (1, 3), (2, 3))
_ADS1015_RATES = (128, 250, 490, 920, 1600, 2400, 3300, 3300)


class EmulatedChip:
    """`twelve_bit` makes it the ADS1015 that some boards hold instead."""

    def __init__(self, inputs: Inputs, *, twelve_bit: bool = False, clock_error: float = 0) -> None:
        self._inputs = inputs
        self._kept_bits = 0xFFF0 if twelve_bit else 0xFFFF
        rates = _ADS1015_RATES if twelve_bit else DATA_RATES
        self._conversion_s = [(1 + clock_error) / rate for rate in rates]
        self.reset()

    def reset(self) -> None:
        self._registers = list(POWER_ON)
        self._pointer = CONVERSION
        self._running: tuple[int, float, float] | None = None
        self._finished: tuple[int, float, float] | None = None

    def write(self, data: bytes, now: float) -> None:
        """The first byte sets the pointer, and two more set the register that it points to."""
        if not data:
            return
        self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == CONVERSION:
            return
        self._catch_up(now)
        value = self._registers[self._pointer] = data[1] << 8 | data[2]
        # A conversion under way runs on with the input and gain that it started with.
        starts = self._pointer == CONFIG and (value & OS or not value & SINGLE_SHOT)
        if starts and self._running is None:
            self._start(now + WAKE_UP_S)

    def read(self, now: float) -> int:
        """The register that the pointer was left on."""
        self._catch_up(now)
        if self._pointer == CONFIG:
            return self._registers[CONFIG] & ~OS | (0 if self._running else OS)
        if self._pointer == CONVERSION and self._finished:
            self._registers[CONVERSION] = self._convert(*self._finished)
            self._finished = None
        return self._registers[self._pointer]

    def _start(self, when: float) -> None:
        config = self._registers[CONFIG]
        self._running = config, when, when + self._conversion_s[config >> RATE_SHIFT & 7]

    def _catch_up(self, now: float) -> None:
        while self._running and self._running[2] <= now:
            self._finished, self._running = self._running, None
            if not self._registers[CONFIG] & SINGLE_SHOT:
                self._start(self._finished[2])

    def _convert(self, config: int, start: float, end: float) -> int:
        mux = config >> MUX_SHIFT & 7
        if mux >= len(_DIFFERENCES):
            volts = self._inputs(mux - len(_DIFFERENCES), start, end)
        else:
            plus, minus = _DIFFERENCES[mux]
            volts = self._inputs(plus, start, end) - self._inputs(minus, start, end)
        counts = round(volts / _FULL_SCALES_V[config >> GAIN_SHIFT & 7] * FULL_SCALE_COUNTS)
        if not -FULL_SCALE_COUNTS <= counts < FULL_SCALE_COUNTS:
            counts = -FULL_SCALE_COUNTS if counts < 0 else FULL_SCALE_COUNTS - 1
        return counts & self._kept_bits
