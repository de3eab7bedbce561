"""The ADS1115, or its emulator, as a source of samples."""

import logging
import math
import time
from collections.abc import Generator, Iterator
from datetime import datetime, timedelta
from typing import ClassVar, Protocol

import msgspec
import numpy as np
from msgspec.structs import replace

from cuffless.config.adc import TICKS_PER_S, AdcSettings
from cuffless.drivers.ads1115.bus_speed import BusSpeed
from cuffless.drivers.ads1115.errors import AdcError, Problem
from cuffless.drivers.ads1115.frames import (
    ACCELEROMETER,
    LEAD_OFF_PINS,
    Frame,
    PollingJob,
    PollingStarted,
    SampleFrame,
)
from cuffless.drivers.ads1115.outages import ADC, Outages
from cuffless.drivers.ads1115.process import PollingProcess
from cuffless.messages.errors import UsageError
from cuffless.messages.samples import Batch, SampleBlock, SourceInfo

HUNG_S = 3.0
"""A polling process that is silent for this long is replaced."""
_STARTING_S = 30.0
_WAIT_S = 0.15
"""A little over the time between frames."""
_BACK_OFF_WAITS = (0, 2, 6, 20)
"""How many of those pass before each new try, while processes die without sampling."""
_VIRTUAL_RESTART_S = 1.0
_REAL_MODULE = "cuffless.drivers.ads1115.child"
_log = logging.getLogger(__name__)

PRIORITY_REFUSED = Problem(
    "low_priority",
    "The system refused the sampling a higher priority, so a busy machine may delay samples.",
    'Run `echo "$USER - nice -10" | sudo tee /etc/security/limits.d/cuffless.conf`, and reboot.',
)


class Emulator(Protocol):
    """A struct that describes emulated hardware. The polling process runs `module` to play it."""

    module: ClassVar[str]


class AdcSource:
    """Samples in a process of its own, which it replaces if that dies or hangs.

    With an `emulation` and any `speed` but 1, time is virtual: the samples are the same on every
    run, and the source waits for its reader. A source is read once.
    """

    def __init__(
        self,
        settings: AdcSettings,
        *,
        emulation: Emulator | None = None,
        speed: float = 1.0,
        duration_s: float | None = None,
        measure_bus: bool = False,
    ) -> None:
        if not speed > 0:
            raise UsageError(f"--speed {speed:g} is not a speed. Give a number above 0.")
        if speed != 1 and emulation is None:
            raise UsageError("A real ADS1115 has only one speed. Leave out --speed.")
        self._job = PollingJob(
            settings,
            msgspec.msgpack.encode(emulation) if emulation else b"",
            speed,
            math.inf if duration_s is None else duration_s,
            measure_bus,
        )
        self._module = emulation.module if emulation else _REAL_MODULE
        self.info = SourceInfo(
            name="emulator" if emulation else "ads1115",
            channels=tuple(settings.channel(name, settings.rate_hz) for name in settings.channels),
            duration_s=duration_s,
            start=datetime.now().astimezone(),
            live=self._job.live,
            simulated=emulation is not None,
        )
        self.bus_speed: BusSpeed | None = None
        """With `measure_bus`, it is measured after the last sample."""
        self.priority_refused = False
        self.sensor_problems: dict[str, Problem] = {}
        """The first problem of each optional sensor that has had one."""
        self._process: PollingProcess | None = None
        self._outages = {part: Outages(part) for part in (ADC, ACCELEROMETER, LEAD_OFF_PINS)}
        self._origin: float | None = None
        self._until_t = 0.0
        self._failures = 0
        self._stopped = False

    @property
    def pid(self) -> int | None:
        """That of the polling process, while there is one."""
        process = self._process
        return process.pid if process else None

    def now_t(self) -> float:
        """The signal time now. On a live source it runs ahead of batches that are read late."""
        if self._origin is None or not self._job.live:
            return self._until_t
        return time.monotonic() - self._origin

    def stop(self) -> None:
        """End the sampling; `batches` yields what is left. Safe in any thread or signal handler."""
        self._stopped = True
        if process := self._process:
            process.ask_to_stop()

    def batches(self) -> Generator[Batch, None, None]:
        """Raises `AdcError`, before the first batch, if sampling cannot start."""
        while not self._stopped and self._until_t < self._job.duration_s:
            process = self._process = PollingProcess(self._module, self._next_job())
            try:
                if self._stopped:
                    process.ask_to_stop()
                failure = yield from self._follow(process)
            finally:
                self._process = None
                process.close()
            if failure is None:
                return
            if self._origin is None:
                raise failure
            _log.error("The polling process is replaced (%s).", failure.kind)
            self._outages[ADC].lost_process(self._until_t, failure.cause)
            yield from self._back_off()

    def _next_job(self) -> PollingJob:
        if self._origin is None:
            return self._job
        gap_s = 0.0 if self._job.live else _VIRTUAL_RESTART_S
        return replace(self._job, origin=self._origin, from_t=self._until_t + gap_s)

    def _follow(self, process: PollingProcess) -> Generator[Batch, None, AdcError | None]:
        """Yield one process's samples, and return why it failed, if it did."""
        started, silent_s = False, 0.0
        while True:
            # A process that has not started yet will give no sample from before now.
            safe_t = self._until_t if started else self.now_t()
            frame = _receive(process)
            # Only time spent waiting counts as silence: a slow reader is not a hung sampler.
            silent_s = 0.0 if frame else silent_s + _WAIT_S
            match frame:
                case Problem():
                    return AdcError(frame.kind, frame.cause, frame.remedy)
                case PollingStarted():
                    started = True
                    self._begin(frame)
                case SampleFrame():
                    yield self._batch(frame)
                    if frame.last:
                        return None
                case None if silent_s > (HUNG_S if started else _STARTING_S):
                    cause = "The polling process hung, most likely on the I2C bus."
                    return AdcError(
                        "hung", cause, "Check SDA and SCL, and switch the board off and on."
                    )
                case None if self._origin is not None:
                    yield self._empty(safe_t)

    def _begin(self, started: PollingStarted) -> None:
        if self._origin is None:
            self._origin, self.priority_refused = started.origin, started.priority_refused
            notes = (str(PRIORITY_REFUSED),) if self.priority_refused else ()
            start = datetime.now().astimezone() - timedelta(seconds=self.now_t())
            self.info = replace(self.info, start=start, notes=notes)

    def _back_off(self) -> Iterator[Batch]:
        yield self._empty(self.now_t())
        for _ in range(_BACK_OFF_WAITS[min(self._failures, len(_BACK_OFF_WAITS) - 1)]):
            if self._stopped:
                return
            time.sleep(_WAIT_S)
            yield self._empty(self.now_t())
        self._failures += 1

    def _empty(self, until_t: float) -> Batch:
        self._until_t = min(max(until_t, self._until_t), self._job.duration_s)
        events = (event for part in self._outages.values() for event in part.take(self._until_t))
        return Batch((), self._until_t, tuple(sorted(events, key=lambda event: event.t)))

    def _batch(self, frame: SampleFrame) -> Batch:
        blocks = tuple(
            SampleBlock(
                name,
                (frame.until - np.frombuffer(ages, np.int32).astype(np.int64)) / TICKS_PER_S,
                np.frombuffer(counts, np.int16),
            )
            for name, (ages, counts) in frame.channels.items()
            if ages
        )
        for t, reason in frame.breaks:
            if reason:
                self._outages[ADC].broke(t, reason)
            else:
                self._outages[ADC].resumed(t)
        for sensor, t, problem in frame.sensor_changes:
            if problem:
                self._outages[sensor].broke(t, str(problem))
                self.sensor_problems.setdefault(sensor, problem)
            else:
                self._outages[sensor].resumed(t)
        self._failures = 0
        self.bus_speed = frame.bus_speed
        return replace(self._empty(frame.until / TICKS_PER_S), blocks=blocks)


def _receive(process: PollingProcess) -> Frame | None:
    try:
        return process.receive(_WAIT_S)
    except EOFError:
        return Problem("died", "The polling process died.", "Check the free memory, and try again.")
