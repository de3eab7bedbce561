"""Tells systemd's watchdog that the recorder is working. Outside systemd it does nothing."""

import os
import socket
import sys
from contextlib import suppress


def notify(state: str) -> None:
    """Send a line of sd_notify(3), such as `READY=1` or `WATCHDOG=1`."""
    if sys.platform != "win32" and (address := os.environ.get("NOTIFY_SOCKET")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
