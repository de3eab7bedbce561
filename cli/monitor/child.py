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
"""On a busy device, the screen has a lower priority than the sampling."""


def main(endpoint: str, role: str, parent_pipe_fd: str) -> None:
    """Show the monitor until the other end of the parent's pipe is closed."""
    if sys.platform != "win32" and role != "demo":
        os.nice(NICENESS)
    released = threading.Event()

    def wait_for_parent() -> None:
        os.read(int(parent_pipe_fd), 1)
        released.set()

    threading.Thread(target=wait_for_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("it was terminated"))
    plan = MonitorOptions(
        [Endpoint.parse(endpoint)], Keyring(), "demo" if role == "demo" else "record"
    )
    try:
        ending = watch(plan, released.is_set)
    except EOFError:
        sys.exit("its terminal has gone")
    sys.exit(QUIT_STATUS if ending.by_user else 0)
