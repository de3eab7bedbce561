"""The bus as Adafruit's driver sees it, with the checks and the timing that the driver lacks."""

import math

from cuffless.config.adc import SLOWEST_CLOCK
from cuffless.drivers.ads1115.board import Bus
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.registers import CONFIG, OS, WAKE_UP_S

_PATIENCE_S = 0.02
"""How long a conversion may overrun before the chip is given up."""


class GuardedBus:
    """Follows the driver's traffic. Any doubt about a conversion raises `OSError`.

    The driver polls without limit and trusts whatever comes back. Here each poll must show the
    very settings that started the conversion, which a reset chip or a dead bus does not.
    """

    def __init__(self, bus: Bus, clock: Clock, data_rate: int) -> None:
        self._transfer = bus.transfer
        self._clock = clock
        self._conversion_s = 1 / data_rate
        self._expected: int | None = None
        self._started = self._written = 0.0
        self.shortest_write_s = math.inf

    @property
    def midpoint(self) -> float:
        """The clock time at the middle of the last conversion."""
        return self._started + WAKE_UP_S + self._conversion_s / 2

    def try_lock(self) -> bool:
        """One thread owns the bus, so the lock is always free."""
        return True

    def unlock(self) -> None:
        pass

    def writeto(
        self, address: int, buffer: bytes, *, start: int = 0, end: int | None = None
    ) -> None:
        data = bytes(buffer[start:end])
        self._expected = None
        before = self._clock.now()
        self._transfer(address, data, 0)
        self._written = self._clock.now()
        if len(data) == 3 and data[0] == CONFIG and data[1] << 8 & OS:
            self._expected = data[1] << 8 | data[2]
            # A write that seems slow was nearly always on time, and we were slow to wake after it.
            self.shortest_write_s = min(self.shortest_write_s, self._written - before)
            self._started = before + self.shortest_write_s
            self._clock.sleep_until(self._started + self._conversion_s)

    def readfrom_into(
        self, address: int, buffer: bytearray, *, start: int = 0, end: int | None = None
    ) -> None:
        end = len(buffer) if end is None else end
        buffer[start:end] = self._transfer(address, b"", end - start)

    def writeto_then_readfrom(
        self,
        address: int,
        out: bytes,
        into: bytearray,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        pointer = bytes(out[out_start:out_end])
        before = self._clock.now()
        answer = into[in_start:in_end] = self._transfer(address, pointer, 2)
        if self._expected is None:
            return
        value = answer[0] << 8 | answer[1]
        if pointer[0] != CONFIG:
            if value in (0x0000, 0xFFFF):
                self._confirm(address, pointer, answer)
        elif value != self._expected:
            self._check_busy(value, before)

    def _check_busy(self, config: int, asked: float) -> None:
        if config | OS != self._expected:
            cause = "the chip has lost its settings" if config else "the bus answers only zeros"
            raise OSError(cause)
        longest_s = WAKE_UP_S + SLOWEST_CLOCK * self._conversion_s
        if asked - self._written > longest_s + _PATIENCE_S:
            raise OSError("a conversion never finished")
        # Still converting, so it cannot have started any earlier: we were held up before the write.
        self._started = min(max(self._started, asked - longest_s), self._written)

    def _confirm(self, address: int, pointer: bytes, answer: bytes) -> None:
        """All zeros or all ones is also what a reset chip or a loose wire gives."""
        again = self._transfer(address, pointer, 2)
        config = self._transfer(address, bytes([CONFIG]), 2)
        if again != answer or int.from_bytes(config) != self._expected:
            raise OSError("the chip was reset, or the bus dropped a result")
