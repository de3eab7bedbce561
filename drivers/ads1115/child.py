"""The polling process. It reads a `PollingJob` from standard input, and writes frames back."""

import gc
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec

from cuffless.config.adc import TICKS_PER_S
from cuffless.drivers.ads1115.board import Board, LinuxBoard
from cuffless.drivers.ads1115.clocks import Clock, RealClock, VirtualClock
from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import PollingJob, PollingStarted, Refused, take
from cuffless.drivers.ads1115.outbox import Outbox
from cuffless.drivers.ads1115.poller import Poller, frame_length_s
from cuffless.drivers.simulation.emulated_board import EmulatedBoard

_STDIN, _STDOUT, _STDERR = 0, 1, 2
_PRIORITY = -10


def main() -> None:
    job, stop = _receive_job()
    threading.Thread(target=_follow_parent, args=(stop,), daemon=True).start()
    outbox = Outbox(os.dup(_STDOUT), waits=not job.live)
    os.dup2(_STDERR, _STDOUT)  # A library's stray print must not land among the frames.
    try:
        _poll(job, outbox, stop.is_set)
    except AdcError as error:
        outbox.send(Refused(error.kind, error.cause, error.remedy))
    except Exception as error:
        cause = f"The polling process failed with {error!r}."
        outbox.send(Refused("crash", cause, "Install cuffless again."))
    outbox.finish()


def equip(job: PollingJob) -> tuple[Board, Clock]:
    """All that differs between the hardware and the emulator."""
    if job.emulation is None:
        return LinuxBoard(job.settings), RealClock()
    clock: Clock = RealClock()
    if not job.live:
        start = 0.0 if job.origin is None else job.origin + job.from_t
        clock = VirtualClock(start, job.emulation.jitter_s, job.emulation.profile.seed)
    ahead_s = max(0.25, frame_length_s(job.speed))
    return EmulatedBoard(job.settings, job.emulation, clock, ahead_s), clock


def _poll(job: PollingJob, outbox: Outbox, stopped: Callable[[], bool]) -> None:
    poller = Poller(*equip(job), job)
    gc.freeze()
    if job.live:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, _PRIORITY)
    outbox.send(PollingStarted(poller.start()))
    pace = RealClock()
    began = time.monotonic() - job.from_t / job.speed
    for frame in poller.frames(stopped):
        if not job.live:
            pace.sleep_until(began + frame.until / TICKS_PER_S / job.speed)
        outbox.send(frame)


def _receive_job() -> tuple[PollingJob, threading.Event]:
    received, stop = bytearray(), threading.Event()
    while (body := take(received)) is None:
        if not (more := os.read(_STDIN, 65536)):
            raise SystemExit
        received += more
    if received:
        stop.set()
    return msgspec.msgpack.decode(body, type=PollingJob), stop


def _follow_parent(stop: threading.Event) -> None:
    """A byte asks us to stop. The pipe closes when the parent ends, however that comes about."""
    while os.read(_STDIN, 1):
        stop.set()
    os._exit(0)
