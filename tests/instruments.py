"""Instruments for tests: real LSL outlets kept to loopback, and a board on a pseudo-terminal."""

import os
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from cuffless.drivers.lsl.library import load_pylsl
from tests.signals import simulated

LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
ESP32_BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
    "configsip: 0, SPIWP:0xee\nload:0x3fff0030,len:1000\nentry 0x40080000\n"
)


@cache
def _settings_folder():
    return tempfile.TemporaryDirectory(prefix="lsl-")


@cache
def loopback_lsl():
    """pylsl, kept to this machine. A session id of its own hides other runs of the tests."""
    path = Path(_settings_folder().name) / "lsl_api.cfg"
    path.write_text(f"{LOOPBACK}SessionID = tests-{os.getpid()}\n")
    os.environ["LSLAPICFG"] = str(path)
    load_pylsl.cache_clear()
    return load_pylsl()


def outlet(name, labels, rate_hz, kind="Misc", source_id=None, value_type="float32"):
    pylsl = loopback_lsl()
    source_id = name if source_id is None else source_id
    info = pylsl.StreamInfo(name, kind, len(labels), rate_hz, value_type, source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label)
    return pylsl.StreamOutlet(info)


def counts(name, rate_hz, seconds):
    """The times and 12-bit counts of the simulated wearer's ECG or PPG, evenly sampled."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    return t, np.round(np.interp(t, *simulated(round(seconds) + 1, 500.0)[name]) * 1200)


class Board:
    """A pseudo-terminal behind a fixed path, so that it can be unplugged and plugged in again."""

    def __init__(self, folder):
        self.path = folder / "ttyBOARD"
        self.plug_in()

    def plug_in(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))
        os.write(self._master, b"\0")
        self._await(lambda: self._unread() > 0)

    def unplug(self):
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def await_reader(self):
        """Opening the port discards the byte that was put in it. The board then boots."""
        self._await(lambda: not self._unread())
        time.sleep(0.1)

    def drop_when_full(self):
        """As a real board does, once nobody reads its port."""
        os.set_blocking(self._master, False)

    def print(self, text):
        data = memoryview(text.replace("\n", "\r\n").encode("latin-1"))
        with suppress(BlockingIOError):
            while data:
                data = data[os.write(self._master, data) :]

    def await_read(self):
        time.sleep(0.05)  # The kernel passes the bytes on in the background.
        self._await(lambda: not self._unread())

    def _unread(self):
        import fcntl
        import termios

        return int.from_bytes(fcntl.ioctl(self._slave, termios.FIONREAD, bytes(4)), "little")

    def _await(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)


@contextmanager
def in_background(work):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    yield
    thread.join(30)
