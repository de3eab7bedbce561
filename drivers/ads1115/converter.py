"""One connection to the chip: checks each conversion, and works out when it was made."""

import math
from contextlib import suppress

from cuffless.config.adc import ADDRESSES, DATA_RATES, FASTEST_CLOCK, SLOWEST_CLOCK, AdcSettings
from cuffless.drivers.ads1115.board import Board, device_path
from cuffless.drivers.ads1115.chip import Ads1115
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.registers import OS, WAKE_UP_S
from cuffless.drivers.i2c import Bus, answers

Sample = tuple[str, float, int]
"""The channel, the clock time at the middle of its conversion, and the counts."""

_LONGEST_CONVERSION_S = SLOWEST_CLOCK / min(DATA_RATES)
_IDLE_POLL_S = 0.001
_OVERRUN_S = 0.02
"""A conversion that is this late is taken to have failed."""
_SLOW_WRITE_S = 0.00015
"""A write that takes this much longer than the quickest leaves the time of its start in doubt."""
_POLL_EARLIER_S, _POLL_LATER_S = 2e-6, 40e-6
"""Steps of the wait before a poll. They settle where one poll in 20 comes too early."""
_ADS1015_SHARE = 0.4
"""An ADS1015, which some boards hold instead, converts in under this share of the time."""
_DOUBTFUL_COUNTS = (0, -1)
"""All zeros and all ones, which a reset chip or a loose wire also gives."""


class Converter:
    """Tries every input, then starts to convert `first`. Raises `AdcError` if that fails.

    Later, any doubt about a conversion raises `OSError`. After that, make a new converter.
    """

    def __init__(self, board: Board, clock: Clock, settings: AdcSettings, first: str) -> None:
        self._clock = clock
        self._pins = settings.pins
        self._conversion_s = 1 / settings.data_rate
        self._wait_s = 0.0
        self._keeps_results = False
        """Whether its conversions are known to be long enough to read a result during one."""
        self._shortest_write_s = math.inf
        self._channel = first
        self._config = 0
        self._started = self._written = 0.0
        self._finished = False
        self.bus = board.open_bus()
        try:
            self._chip = Ads1115(self.bus, settings)
            self._wait_until_idle()
            for channel in self._pins:
                self._start(channel)
                self.collect()
            self._wait_s = self._conversion_s
            self._start(first)
            self._resolve_start()
        except (OSError, ValueError) as error:
            explained = _explain(self.bus, settings, error)
            self.close()
            raise explained from error

    @property
    def midpoint(self) -> float:
        """The clock time at the middle of the conversion that was started last."""
        return self._started + WAKE_UP_S + self._conversion_s / 2

    def advance(self, channel: str, due: float) -> Sample | None:
        """Start to convert `channel` at `due`, and return the sample that was started before.

        The process sleeps only once for each sample, and the bus is free while the chip converts.
        """
        transfer_s = self._shortest_write_s
        spare_s = due - self._started - self._wait_s
        if spare_s < 2 * transfer_s and self._keeps_results:
            if spare_s > transfer_s:
                self._clock.sleep_until(due - transfer_s)
            return self._start_then_collect(channel)
        self._clock.sleep_until(due - 2 * transfer_s)
        sample = self.collect()
        self._start(channel)
        self._resolve_start()
        return sample

    def collect(self) -> Sample:
        """Wait for the conversion that was started, and read it."""
        self._wait_until_finished()
        counts, repeatable = self._result()
        if not repeatable:
            raise OSError("the bus dropped a result")
        return self._channel, self.midpoint, counts

    def close(self) -> None:
        with suppress(OSError):
            self.bus.close()

    def _start_then_collect(self, channel: str) -> Sample | None:
        """When there is no time to spare, read each result while the next conversion runs.

        The chip keeps a result until the next one is finished. If the process was delayed for that
        long, the value is kept only if it differs from the next result, and so cannot be it.
        """
        self._wait_until_finished()
        earlier, midpoint = self._channel, self.midpoint
        self._start(channel)
        counts, repeatable = self._result()
        if self._clock.now() > self._started + FASTEST_CLOCK * self._conversion_s:
            self._wait_until_finished()
            if not repeatable or counts == self._result()[0]:
                return None
        elif not repeatable:
            raise OSError("the bus dropped a result")
        self._resolve_start()
        return earlier, midpoint, counts

    def _start(self, channel: str) -> None:
        before = self._clock.now()
        self._config = self._chip.start(self._pins[channel])
        self._written = self._clock.now()
        if self._written - before < self._shortest_write_s:
            self._shortest_write_s = self._written - before
        self._channel, self._finished = channel, False
        self._started = before + self._shortest_write_s

    def _resolve_start(self) -> None:
        """After a slow write, poll at once: only the conversion's end shows when it started."""
        if self._written - self._started > _SLOW_WRITE_S:
            self._wait_until_finished()

    def _wait_until_finished(self) -> None:
        """Each poll must show the settings of this conversion. A reset chip shows others."""
        if self._finished:
            return
        asked, expected_end = self._clock.now(), self._started + self._wait_s
        if asked < expected_end:
            self._clock.sleep_until(expected_end)
            asked = self._clock.now()
            self._wait_s -= _POLL_EARLIER_S
        polls = 1
        while (config := self._chip.config()) != self._config:
            self._check_busy(config, asked)
            asked, polls = self._clock.now(), polls + 1
        if polls > 1:
            self._wait_s = min(self._wait_s + _POLL_LATER_S, SLOWEST_CLOCK * self._conversion_s)
        self._finished = True

    def _check_busy(self, config: int, asked: float) -> None:
        if config | OS != self._config:
            raise OSError("the chip has lost its settings, or the bus gives only zeros")
        longest_s = WAKE_UP_S + SLOWEST_CLOCK * self._conversion_s
        if asked - self._written > longest_s + _OVERRUN_S:
            raise OSError("a conversion never finished")
        self._keeps_results |= asked - self._written > _ADS1015_SHARE * self._conversion_s
        # It is still converting, so it started no earlier than this: the write was delayed.
        self._started = min(max(self._started, asked - longest_s), self._written)

    def _result(self) -> tuple[int, bool]:
        """The counts, and False if they are doubtful and a second read differs."""
        counts = self._chip.result()
        if counts not in _DOUBTFUL_COUNTS:
            return counts, True
        repeatable = self._chip.result() == counts
        if self._chip.was_reset():
            raise OSError("the chip was reset")
        return counts, repeatable

    def _wait_until_idle(self) -> None:
        """A busy chip ignores a start, and would then give another channel's result."""
        deadline = self._clock.now() + _LONGEST_CONVERSION_S
        while True:
            asked, config = self._clock.now(), self._chip.config()
            if config & OS:
                return
            if not config:
                raise OSError("the bus answers only zeros")
            if asked > deadline:
                raise OSError("a conversion never finished")
            self._clock.sleep_until(asked + _IDLE_POLL_S)


def _explain(bus: Bus, settings: AdcSettings, error: Exception) -> AdcError:
    where = f"at {settings.address:#x} on {device_path(settings)}"
    if isinstance(error, OSError):
        return AdcError(
            "bad_chip",
            f"The device {where} does not work as an ADS1115: {error.strerror or error}.",
            "Check its power, shorten SDA and SCL, and check that nothing else has that address.",
        )
    others = (address for address in ADDRESSES if address != settings.address)
    if found := next((address for address in others if answers(bus, address)), None):
        return AdcError(
            "wrong_address",
            f"No ADS1115 answers {where}, but a device does at {found:#x}.",
            f"Set address = {found:#x} under [adc] in the settings, or rewire the ADDR pin.",
        )
    return AdcError("no_chip", f"No ADS1115 answers {where}.", "Check SDA, SCL, 3.3 V and ground.")
