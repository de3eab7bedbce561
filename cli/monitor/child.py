"""The process that `launch` starts."""

import os
import signal
import sys
import threading

from cuffless.cli.monitor.launch import QUIT_STATUS
from cuffless.cli.monitor.watch import MonitorOptions, watch
from cuffless.config.network import Endpoint
from cuffless.drivers.network.keyring import Keyring

NICENESS = 5
"""On a busy device, the screen gives way to the sampling."""


def main(endpoint: str, role: str, lifeline_fd: str) -> None:
    """It runs until the other end of the lifeline is closed."""
    if role != "demo":
        os.nice(NICENESS)
    released = threading.Event()

    def hold_on() -> None:
        os.read(int(lifeline_fd), 1)
        released.set()

    threading.Thread(target=hold_on, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("it was told to"))
    plan = MonitorOptions(
        [Endpoint.parse(endpoint)], Keyring(), "demo" if role == "demo" else "record"
    )
    try:
        ending = watch(plan, released.is_set)
    except EOFError:
        sys.exit("its terminal has gone")
    sys.exit(QUIT_STATUS if ending.by_user else 0)
