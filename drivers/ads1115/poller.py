"""The polling loop, the same for the hardware and the emulator."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle

from msgspec.structs import replace

from cuffless.config.adc import PAIRS_PER_CUFF_SAMPLE, TICKS_PER_S, AdcSettings
from cuffless.drivers.ads1115.board import Board
from cuffless.drivers.ads1115.bus_speed import BusSpeed, measure_bus_hz
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.converter import Converter
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import FrameBuilder, PollingJob, SampleFrame
from cuffless.drivers.ads1115.outages import DELAYED
from cuffless.drivers.ads1115.sensors import sensors_for
from cuffless.messages.samples import CUFF, ECG, PPG

FRAME_S = 0.1
_LONGEST_FRAME_S = 10.0
_FIRST_TRIES = 3
_RETRY_S = (0.002, 0.1)
"""The wait before the next try doubles from the first of these up to the second."""
_DELAY_S = 0.25
"""A longer delay is reported as a break."""


def frame_length_s(speed: float) -> float:
    """The signal time that one frame covers."""
    return min(FRAME_S * speed, _LONGEST_FRAME_S)


def conversion_order(settings: AdcSettings) -> list[tuple[str, float]]:
    """The channels in the order that repeats, each with the seconds until the next one starts."""
    period_s = 1 / settings.rate_hz
    if settings.cuff_pin is None:
        return [(ECG, period_s / 2), (PPG, period_s / 2)]
    with_cuff = [(channel, period_s / 3) for channel in (ECG, PPG, CUFF)]
    return with_cuff + [(ECG, period_s / 3), (PPG, 2 * period_s / 3)] * (PAIRS_PER_CUFF_SAMPLE - 1)


class Poller:
    """Starts sampling when it is made. Raises `AdcError` if a first start finds no chip.

    A poller that replaces a lost one keeps trying instead.
    """

    def __init__(self, board: Board, clock: Clock, job: PollingJob) -> None:
        self._board, self._clock, self._job = board, clock, job
        self._period_s = 1 / job.settings.rate_hz
        self._retry_s = _RETRY_S[0]
        self._broken = job.origin is not None
        self._out = FrameBuilder(job.from_t)
        self._sensors = sensors_for(board, clock, job.settings, self._out)
        self._converter: Converter | None = None
        self._order = cycle(conversion_order(job.settings))
        self._due = clock.now()
        self.origin = self._first_start() if job.origin is None else job.origin
        """The clock's reading at `t = 0`."""
        clock.origin = self._out.origin = self.origin

    def frames(self, stopped: Callable[[], bool]) -> Iterator[SampleFrame]:
        end = self.origin + self._job.duration_s
        length_s = frame_length_s(self._job.speed)
        while True:
            frame_end = min(self.origin + self._out.until / TICKS_PER_S + length_s, end)
            while (reached := self._step()) < frame_end and not stopped():
                pass
            if stopped() or reached >= end:
                yield self._last_frame()
                return
            yield self._frame(reached)

    def _first_start(self) -> float:
        """Start the first conversion, and return its time."""
        for _ in range(_FIRST_TRIES - 1):
            with suppress(AdcError):
                return self._connect()
        return self._connect()

    def _connect(self) -> float:
        self._order = cycle(conversion_order(self._job.settings))
        channel, interval_s = next(self._order)
        self._converter = Converter(self._board, self._clock, self._job.settings, channel)
        self._due = self._clock.now() + interval_s
        return self._converter.midpoint

    def _step(self) -> float:
        """Take one sample, or try to reconnect. Returns a time before which all is collected."""
        converter, due = self._converter, self._due
        if converter is None:
            return self._reconnect()
        channel, interval_s = next(self._order)
        try:
            sample = converter.advance(channel, due)
        except OSError as error:
            self._break(due, f"The ADS1115 stopped answering: {error.strerror or error}.")
            converter.close()
            self._converter = None
            return self._retry_later()
        now = self._clock.now()
        if sample:
            self._out.add(*sample)
        if self._broken:
            self._broken, self._retry_s = False, _RETRY_S[0]
            self._out.add_break(due, "")
        elif now - due > _DELAY_S + 2 * self._period_s:
            self._break(due, DELAYED)
        # A delay of up to one period is made up for. After a longer one, the schedule moves.
        self._due = max(due + interval_s, now - self._period_s)
        for sensor in self._sensors:
            if now >= sensor.due:
                sensor.step(converter.bus)
                break
        return converter.midpoint

    def _break(self, when: float, reason: str) -> None:
        if not self._broken:
            self._broken = True
            self._out.add_break(min(when, self._clock.now()), reason)

    def _reconnect(self) -> float:
        self._clock.sleep_until(self._due)
        try:
            return self._connect()
        except AdcError:
            return self._retry_later()

    def _retry_later(self) -> float:
        now = self._clock.now()
        self._due = now + self._retry_s
        self._retry_s = min(2 * self._retry_s, _RETRY_S[1])
        return now

    def _frame(self, reached: float) -> SampleFrame:
        until = max(math.floor((reached - self.origin) * TICKS_PER_S), self._out.until)
        if until > self._job.duration_s * TICKS_PER_S:
            until = round(self._job.duration_s * TICKS_PER_S)
        return self._out.take(until)

    def _last_frame(self) -> SampleFrame:
        speed = None
        with suppress(OSError):
            if self._converter:
                self._out.add(*self._converter.collect())
        frame = self._frame(self._clock.now() + 2 / TICKS_PER_S)
        with suppress(OSError):
            if self._converter and self._job.measure_bus:
                hz = measure_bus_hz(self._converter.bus, self._job.settings.address, self._clock)
                speed = BusSpeed(hz, self._board.set_bus_hz())
        return replace(frame, last=True, bus_speed=speed)
