"""The polling process. It reads a `PollingJob` from standard input, and writes frames back."""

import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Callable

import msgspec

from cuffless.config.adc import TICKS_PER_S
from cuffless.config.log import LogFile, logging_to
from cuffless.drivers.ads1115.board import Board, LinuxBoard
from cuffless.drivers.ads1115.clocks import Clock
from cuffless.drivers.ads1115.errors import AdcError, Problem
from cuffless.drivers.ads1115.frames import PollingJob, PollingStarted, take
from cuffless.drivers.ads1115.outbox import Outbox
from cuffless.drivers.ads1115.poller import Poller

Hardware = Callable[[PollingJob], tuple[Board, Clock]]
"""Gives all that differs between a real device and an emulated one."""

_STDIN, _STDOUT, _STDERR = 0, 1, 2
_NICE = -10


def main() -> None:
    serve(lambda job: (LinuxBoard(job.settings), Clock()))


def serve(hardware: Hardware) -> None:
    """Do the job that the parent process sends."""
    job, stop = _receive_job()
    threading.Thread(target=_follow_parent, args=(stop,), daemon=True).start()
    outbox = Outbox(os.dup(_STDOUT), waits=not job.live)
    os.dup2(_STDERR, _STDOUT)  # What a library prints must not be mixed with the frames.
    try:
        _poll(hardware, job, outbox, stop.is_set)
    except AdcError as error:
        outbox.send(error.problem)
    except Exception as error:
        with logging_to(LogFile()):
            logging.getLogger(__name__).error("The polling process failed.", exc_info=error)
        cause = f"The polling process failed with {error!r}."
        outbox.send(Problem("crash", cause, "Install cuffless again."))
    outbox.finish()


def _poll(hardware: Hardware, job: PollingJob, outbox: Outbox, stopped: Callable[[], bool]) -> None:
    board, clock = hardware(job)
    priority_refused = job.live and not _raise_priority()
    gc.freeze()
    poller = Poller(board, clock, job)
    outbox.send(PollingStarted(poller.origin, priority_refused))
    began = time.monotonic() - job.from_t / job.speed
    for frame in poller.frames(stopped):
        if not job.live:
            Clock().sleep_until(began + frame.until / TICKS_PER_S / job.speed)
        outbox.send(frame)


def _raise_priority() -> bool:
    """Returns whether the system allowed it."""
    try:
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, 0, min(_NICE, os.getpriority(os.PRIO_PROCESS, 0)))
    except OSError:
        return False
    return True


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
    """A byte asks this process to stop. The pipe closes when the parent ends, for any reason."""
    while os.read(_STDIN, 1):
        stop.set()
    os._exit(0)
