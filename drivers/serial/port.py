"""Receives whole lines from a serial port in a thread, and opens the port again if it goes."""

import errno
import os
import re
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import serial
from msgspec import Struct

from cuffless.messages.errors import InputError

PAUSE_S = 0.2
_READ_S = 0.05
_GATHER_S = 0.01
_RETRY_S = 0.2
_MAX_LINE_BYTES = 4096
_BOOT_MESSAGE = re.compile(r"(?m)^(?=.*?(?:rst:0x|rst cause:|ets [A-Z][a-z]{2} |ESP-ROM:))")
"""The first lines that an ESP32 or ESP8266 prints after a reset."""


class Lines(Struct, frozen=True):
    """Whole lines. `arrived` is the time of the last, by `time.monotonic`.

    They may follow a pause, or a break: a boot message, or a port that was opened again.
    """

    text: str
    arrived: float
    after_pause: bool = False
    after_break: bool = False


class Port:
    """Raises `InputError` if the port cannot be opened at first. Nothing is ever written to it."""

    def __init__(self, name: str, baud: int) -> None:
        self._name, self._baud = name, baud
        try:
            self._serial = self._open()
        except (OSError, ValueError) as error:
            raise InputError(_explain(name, baud, error)) from error
        self.received_bytes = 0
        self._lines: deque[Lines] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="Serial receiver", daemon=True)
        self._thread.start()

    def lines(self) -> Iterator[Lines]:
        """Those that have arrived since the last call."""
        while self._lines:
            yield self._lines.popleft()

    def close(self) -> None:
        """Stop receiving. `lines` then gives all that had arrived."""
        self._closing.set()
        self._thread.join()

    def _open(self) -> serial.Serial:
        return serial.Serial(self._name, self._baud, timeout=_READ_S, exclusive=True)

    def _run(self) -> None:
        while True:
            with suppress(OSError), self._serial:
                self._receive()
            while not self._serial.is_open:
                if self._closing.wait(_RETRY_S):
                    return
                with suppress(OSError, ValueError):
                    self._serial = self._open()

    def _receive(self) -> None:
        """Reads until the port fails or is closed. A line that is cut off then is discarded."""
        heard = time.monotonic()
        rest, is_first, is_last = b"", True, False
        while not is_last:
            is_last = self._closing.is_set()
            data = self._serial.read(self._serial.in_waiting or 1)
            with suppress(OSError):
                data += self._serial.read(self._serial.in_waiting)
            now = time.monotonic()
            self.received_bytes += len(data)
            data = rest + data.replace(b"\r", b"\n")
            whole, newline, rest = data.rpartition(b"\n")
            rest = rest[:_MAX_LINE_BYTES]
            if not newline:
                continue
            text = re.sub(r"\n+", "\n", whole.decode(errors="replace").replace("\0", "") + "\n")
            if is_first and now - heard < _READ_S and not re.match(r"[A-Za-z>#{]", text):
                # The board was already sending, so this may be only the end of a line.
                text = text.partition("\n")[2]
            for number, part in enumerate(_BOOT_MESSAGE.split(text.lstrip("\n"))):
                self._lines.append(Lines(part, now, now - heard > PAUSE_S, is_first or number > 0))
            heard, is_first = now, False
            if len(data) < _MAX_LINE_BYTES / 4:
                time.sleep(_GATHER_S)


def _explain(name: str, baud: int, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if isinstance(error, ValueError):
        return f"{name} cannot run at {baud} baud. Give the rate that the board uses."
    if number == errno.EACCES:
        return f"You may not open {name}. Run `sudo usermod -aG dialout $USER`, and log in again."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"Another program is using {name}. Close it: often it is a serial monitor."
    if os.path.lexists(name) and number != errno.ENOENT:
        return f"{name} is not a serial port. To play a saved log, leave out `serial:`."
    from serial.tools.list_ports import comports

    found = ", ".join(port.device for port in comports())
    remedy = f"Choose from: {found}." if found else "Plug in the board, with a cable for data."
    return f"There is no serial port {name}. {remedy}"
