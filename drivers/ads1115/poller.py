"""The polling loop, the same for the hardware and the emulator."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

from cuffless.config.adc import LEAD_OFF_RATE_HZ, PAIRS_PER_CUFF_SAMPLE, TICKS_PER_S
from cuffless.drivers.ads1115.board import Board
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.converter import Converter
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import PollingJob, SampleFrame
from cuffless.drivers.ads1115.outages import HELD_UP
from cuffless.messages.samples import CUFF, ECG, LEAD_OFF, PPG

FRAME_S = 0.1
_LONGEST_FRAME_S = 10.0
_FIRST_TRIES = 3
_RETRY_S = (0.002, 0.1)
"""The wait before the next try doubles from the first of these up to the second."""
_HELD_UP_S = 0.25


def frame_length_s(speed: float) -> float:
    """The signal time that one frame covers."""
    return min(FRAME_S * speed, _LONGEST_FRAME_S)


class Poller:
    def __init__(self, board: Board, clock: Clock, job: PollingJob) -> None:
        self._board = board
        self._clock = clock
        self._job = job
        self._converter: Converter | None = None
        self._origin = 0.0
        self._period_s = 1 / job.settings.rate_hz
        self._due = self._lead_off_due = 0.0
        self._pairs = 0
        self._retry_s = _RETRY_S[0]
        self._broken = job.origin is not None
        self._shortest_write_s = math.inf
        self._until = math.ceil(job.from_t * TICKS_PER_S)
        self._taken: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._marks: list[tuple[float, str]] = []

    def start(self) -> float:
        """Return the clock's reading at `t = 0`. A first start needs the chip, or it raises."""
        if self._job.origin is not None:
            self._origin = self._job.origin
        else:
            self._converter = self._first_converter()
            self._origin = self._clock.now() + self._converter.lag_s
        self._clock.origin = self._origin
        self._due = self._lead_off_due = self._clock.now()
        return self._origin

    def frames(self, stopped: Callable[[], bool]) -> Iterator[SampleFrame]:
        now = self._clock.now
        end = self._origin + self._job.duration_s
        length_s = frame_length_s(self._job.speed)
        while True:
            frame_end = min(self._origin + self._until / TICKS_PER_S + length_s, end)
            self._step()
            while now() < frame_end and not stopped():
                self._step()
            last = stopped() or now() >= end
            yield self._frame(last)
            if last:
                return

    def _first_converter(self) -> Converter:
        for _ in range(_FIRST_TRIES - 1):
            with suppress(AdcError):
                return Converter(self._board, self._clock, self._job.settings)
        return Converter(self._board, self._clock, self._job.settings)

    def _step(self) -> None:
        due = self._due
        self._clock.sleep_until(due)
        if self._converter is None:
            self._reconnect()
            return
        try:
            self._read_pair(self._converter)
        except OSError as error:
            self._break_off(due, f"The ADS1115 stopped answering: {error.strerror or error}.")
            self._converter.close()
            self._converter = None
            self._wait_to_retry()
            return
        now = self._clock.now()
        if self._broken:
            self._broken = False
            self._marks.append((due - self._origin, ""))
        elif now - due > _HELD_UP_S + 2 * self._period_s:
            self._break_off(due, HELD_UP)
        self._retry_s = _RETRY_S[0]
        # A little lateness is made up for; after more, the rhythm starts afresh.
        self._due = max(due + self._period_s, now - self._period_s)
        if self._job.settings.lead_off_pins and now >= self._lead_off_due:
            self._read_lead_off(now)

    def _read_pair(self, converter: Converter) -> None:
        self._keep(ECG, *converter.read(ECG))
        self._keep(PPG, *converter.read(PPG))
        if self._pairs % PAIRS_PER_CUFF_SAMPLE == 0 and self._job.settings.cuff_pin is not None:
            self._keep(CUFF, *converter.read(CUFF))
        self._pairs += 1

    def _read_lead_off(self, now: float) -> None:
        self._lead_off_due = max(self._lead_off_due + 1 / LEAD_OFF_RATE_HZ, now)
        with suppress(OSError):
            self._keep(LEAD_OFF, now, int(self._board.lead_off()))

    def _keep(self, channel: str, when: float, counts: int) -> None:
        tick = max(round((when - self._origin) * TICKS_PER_S), self._until)
        self._taken[channel].append((tick, counts))

    def _break_off(self, when: float, reason: str) -> None:
        if not self._broken:
            self._broken = True
            self._marks.append((when - self._origin, reason))

    def _reconnect(self) -> None:
        try:
            self._converter = Converter(self._board, self._clock, self._job.settings)
            self._due = self._clock.now()
        except AdcError:
            self._wait_to_retry()

    def _wait_to_retry(self) -> None:
        self._due = self._clock.now() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _RETRY_S[1])

    def _frame(self, last: bool) -> SampleFrame:
        t = self._clock.now() - self._origin
        until = max(math.floor(t * TICKS_PER_S) + 2, self._until)
        if until > self._job.duration_s * TICKS_PER_S:
            until = round(self._job.duration_s * TICKS_PER_S)
        channels = {}
        for name, taken in self._taken.items():
            ages = array("i", [until - tick for tick, _ in taken if tick < until])
            counts = array("h", [counts for _, counts in taken[: len(ages)]])
            channels[name] = ages.tobytes(), counts.tobytes()
        if self._converter:
            self._shortest_write_s = self._converter.shortest_write_s
        frame = SampleFrame(until, channels, self._marks, self._shortest_write_s, last)
        self._until, self._marks = until, []
        self._taken.clear()
        return frame
