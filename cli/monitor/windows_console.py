"""The Windows console: its modes, and its keys. It needs Windows 10 or later to draw."""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

INPUT, OUTPUT = "CONIN$", "CONOUT$"
PROCESSED_INPUT = 0x0001
"""With it, Ctrl-C is a signal and not a key."""
VIRTUAL_TERMINAL_OUTPUT = 0x0001 | 0x0004
"""Without these, the classic console prints escape codes as text."""
KEY_POLL_S = 0.01
_SPECIAL_PREFIXES = ("\x00", "\xe0")
_ARROWS = {"H": "\x1b[A", "P": "\x1b[B"}


def system_libraries() -> tuple[Any, Any]:
    """kernel32 and msvcrt, which exist only on Windows."""
    if sys.platform != "win32":
        raise OSError("This is not Windows.")
    import msvcrt

    return ctypes.windll.kernel32, msvcrt


def change_mode(stream: str, *, on: int = 0, off: int = 0) -> Callable[[], object] | None:
    """Switch bits of the mode of `INPUT` or `OUTPUT`.

    Returns the function that puts the mode back, or None if the console refused.
    """
    before = _exchange_mode(stream, lambda mode: (mode | on) & ~off)
    return None if before is None else lambda: _exchange_mode(stream, lambda _: before)


def read_typed(timeout_s: float) -> str:
    """What is typed within the time, with arrows as a POSIX terminal sends them."""
    _, msvcrt = system_libraries()
    deadline, typed = time.monotonic() + timeout_s, ""
    while not msvcrt.kbhit() and time.monotonic() < deadline:
        time.sleep(KEY_POLL_S)
    while msvcrt.kbhit():
        key = msvcrt.getwch()
        typed += _ARROWS.get(msvcrt.getwch(), "") if key in _SPECIAL_PREFIXES else key
    return typed


def _exchange_mode(stream: str, change: Callable[[int], int]) -> int | None:
    """Set the mode to `change(mode)`, and return the mode that it had."""
    try:
        kernel32, msvcrt = system_libraries()
        with open(stream, "r+b", buffering=0) as console:  # noqa: PTH123 - a device, not a path
            handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(console.fileno())), ctypes.c_ulong()
            known = kernel32.GetConsoleMode(handle, ctypes.pointer(mode))
            return (
                mode.value
                if known and kernel32.SetConsoleMode(handle, change(mode.value))
                else None
            )
    except OSError:
        return None
