"""The machine's clocks: what they say, and whether the wall clock can be believed."""

import ctypes
import sys
import time
from functools import cache
from pathlib import Path

from cuffless.messages.samples import ClockAnchor

_TIME_ERROR = 5
"""What adjtimex(2) returns while no time server has set the clock."""
_TIMEX_BYTES = 256


def read_anchor(t: float) -> ClockAnchor:
    """Ties signal time `t` to this moment."""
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
    if sys.platform != "linux":
        return None
    # A zeroed request changes nothing, and needs no privilege.
    state: int = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
    return None if state < 0 else state != _TIME_ERROR
