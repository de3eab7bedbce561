"""Reads the machine's clocks, and finds out whether the wall clock can be trusted."""

import ctypes
import os
import platform
import sys
import time
from functools import cache
from pathlib import Path

from cuffless.messages.samples import ClockAnchor

_TIME_ERROR = 5
"""What adjtimex(2) returns while no time server has set the clock."""
_TIMEX_BYTES = 256
_SET_BY_TIMESYNCD = Path("/run/systemd/timesync/synchronized")
"""This stays until the next boot. adjtimex forgets a time server after 9 hours without it."""
_CLOCK_CHIPS = Path("/sys/class/rtc")
_CHIP_TOLERANCE_S = 60
_CONTAINER_FILES = (Path("/.dockerenv"), Path("/run/.containerenv"))
_PC_PROCESSORS = ("x86_64", "i686", "i386")


def read_anchor(t: float) -> ClockAnchor:
    """What the clocks say now, at signal time `t`.

    `synced` is True if a time server has set the wall clock. It is False if none has, on a machine
    that loses the time when it is switched off. Otherwise it is None.
    """
    return ClockAnchor(t, time.time(), time.monotonic(), _boot_id(), _synced())


def local_zone() -> str | None:
    """The name of this machine's time zone, such as `Europe/Istanbul`."""
    import tzlocal

    try:
        return tzlocal.get_localzone_name()
    except (LookupError, ValueError, OSError):
        return None


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def _synced() -> bool | None:
    state = _kernel_clock_state()
    if state < 0:
        return None
    if state != _TIME_ERROR or _SET_BY_TIMESYNCD.exists():
        return True
    return None if _keeps_time_when_off() else False


def _kernel_clock_state() -> int:
    """The result of adjtimex(2), which is negative if it cannot be had."""
    state: int = -1
    if sys.platform == "linux":
        # A zeroed request changes nothing, and needs no privilege.
        state = int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)))
    return state


@cache
def _keeps_time_when_off() -> bool:
    """True for a PC, a container, and a board whose clock chip agrees with the wall clock.

    The chip is read only once, since it may share the I2C bus with the converter.
    """
    in_container = "container" in os.environ or any(path.exists() for path in _CONTAINER_FILES)
    if in_container or platform.machine() in _PC_PROCESSORS:
        return True
    return any(map(_agrees_with_wall_clock, _CLOCK_CHIPS.glob("rtc*/since_epoch")))


def _agrees_with_wall_clock(chip_seconds: Path) -> bool:
    """A chip with no battery, as on a bare Pi 5, counts from 1970 after a power cut."""
    try:
        unix_s = int(chip_seconds.read_text())
    except (OSError, ValueError):
        return False
    return unix_s > 1e9 and abs(unix_s - time.time()) < _CHIP_TOLERANCE_S
