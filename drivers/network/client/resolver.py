"""Looks up host names in threads of their own.

ZeroMQ would look them up in the one thread that serves all its sockets. A name that is missing
takes seconds at each attempt, and would stop the messages of every other device.
"""

import ipaddress
import socket
import threading
import time
from contextlib import suppress
from math import inf

LOOK_AGAIN_S = 2.0
"""A device that has restarted may have a new address."""


class Resolver:
    """Remembers the last address of each name. It never waits, and is safe in any thread."""

    def __init__(self) -> None:
        self._addresses: dict[str, str] = {}
        self._due_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def address_of(self, host: str) -> str | None:
        """The host's address if it is known yet. A look-up is begun if one is due."""
        with suppress(ValueError):
            ipaddress.ip_address(host.strip("[]"))
            return host
        with self._lock:
            if time.monotonic() >= self._due_at.get(host, -inf):
                self._due_at[host] = inf
                name = f"Resolver ({host})"
                threading.Thread(target=self._look_up, args=[host], name=name, daemon=True).start()
            return self._addresses.get(host)

    def _look_up(self, host: str) -> None:
        found = {}
        with suppress(OSError, UnicodeError, IndexError):
            answers = socket.getaddrinfo(host, None, socket.AF_INET, socket.SOCK_STREAM)
            found[host] = str(answers[0][4][0])
        with self._lock:
            self._addresses |= found
            self._due_at[host] = time.monotonic() + LOOK_AGAIN_S


RESOLVER = Resolver()
