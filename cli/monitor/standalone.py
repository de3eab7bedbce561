"""Runs `monitor` as a command of its own."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cuffless.cli.monitor.advice import advise
from cuffless.cli.monitor.watch import MonitorOptions, watch
from cuffless.cli.output import notice
from cuffless.config.durations import format_elapsed
from cuffless.messages.errors import InputError
from cuffless.workflows.live import stopping_on_signals
from cuffless.workflows.recorders import NONE_RUNNING


def run_monitor(plan: MonitorOptions) -> None:
    stop = threading.Event()
    try:
        with stopping_on_signals(stop.set), _leaving_on_sigquit():
            ending = watch(plan, stop.is_set)
    except (BrokenPipeError, EOFError):
        # The reader is gone, and Python would try to flush to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    if not (ending.by_user or stop.is_set() or any(device.status for device in ending.devices)):
        link = ending.devices[0].link
        raise InputError(
            link.problem
            or link.name_problem
            or (plan.find and NONE_RUNNING)
            or f"No recorder answers at {link.endpoint}. Start one with `cuffless record --tap "
            "ENDPOINT`, and give that endpoint here."
        )
    for device in ending.devices if ending.on_screen else ():
        if device.status:
            state = "The recording goes on" if device.is_live else advise(device).state
            notice(f"{device.name}  {format_elapsed(max(device.until_t, 0))}  {state}.")


@contextmanager
def _leaving_on_sigquit() -> Iterator[None]:
    """Exit normally on SIGQUIT, which would otherwise leave the terminal in our mode."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGQUIT, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGQUIT, before)
