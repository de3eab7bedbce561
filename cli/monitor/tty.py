"""The terminal's modes, and its keys. Where there is no termios, there are no keys."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

if sys.platform != "win32":
    import termios

ENTER_SCREEN = "\x1b[?1049h\x1b[?25l\x1b[?7l"
"""The alternate screen, with no cursor and no wrapping."""
LEAVE_SCREEN = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"

ENTER, ESCAPE, BACKSPACE, UP, DOWN = "enter", "escape", "backspace", "up", "down"
INTERRUPT, REDRAW = "interrupt", "redraw"
_NAMES = {
    "\r": ENTER,
    "\n": ENTER,
    "\x1b": ESCAPE,
    "\x7f": BACKSPACE,
    "\x08": BACKSPACE,
    "\x03": INTERRUPT,
    "\x0c": REDRAW,
    "\t": DOWN,
    "\x1b[A": UP,
    "\x1bOA": UP,
    "\x1b[Z": UP,
    "\x1b[B": DOWN,
    "\x1bOB": DOWN,
}
_KEY = re.compile(r"\x1b\[\[.|\x1b\[[0-?]*[ -/]*[@-~]|\x1bO.|\r\n|.", re.DOTALL)
_STDIN = 0
_DUMB = ("dumb", "unknown")


def has_screen() -> bool:
    """Whether standard output is a terminal that can be drawn on."""
    return sys.stdout.isatty() and os.environ.get("TERM", "").lower() not in _DUMB


def keyboard_fd() -> int | None:
    """Standard input, if it is a terminal and we are not a job in its background."""
    if sys.platform == "win32" or not os.isatty(_STDIN):
        return None
    try:
        return _STDIN if os.tcgetpgrp(_STDIN) == os.getpgrp() else None
    except OSError:
        # It is not this process's controlling terminal, so there is no job control.
        return _STDIN


def mode_keeper(fd: int | None) -> Callable[[], None]:
    """What puts the terminal back as it is now, if it is still there and still ours."""
    if fd is None:
        return lambda: None
    mode = termios.tcgetattr(fd)

    def restore() -> None:
        with suppress(termios.error):
            if keyboard_fd() is not None:
                termios.tcsetattr(fd, termios.TCSANOW, mode)
                termios.tcflush(fd, termios.TCIFLUSH)

    return restore


@contextmanager
def single_keys(fd: int | None) -> Iterator[None]:
    """Ctrl-C, Ctrl-Z and Ctrl-S become plain keys, so that none can halt a recorder."""
    restore = mode_keeper(fd)
    try:
        if fd is not None:
            mode = termios.tcgetattr(fd)
            mode[0] &= ~termios.IXON
            mode[3] &= ~(termios.ECHO | termios.ICANON | termios.ISIG | termios.IEXTEN)
            mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
            termios.tcsetattr(fd, termios.TCSANOW, mode)
        yield
    finally:
        restore()


def read_keys(fd: int | None, timeout_s: float) -> list[str]:
    """Characters, and the names above. It raises `EOFError` once the terminal has gone."""
    if fd is None:
        time.sleep(timeout_s)
        return []
    if not select.select([fd], [], [], timeout_s)[0]:
        return []
    if not (typed := os.read(fd, 4096)):
        raise EOFError
    return split_keys(typed.decode(sys.getfilesystemencoding(), errors="ignore"))


def split_keys(typed: str) -> list[str]:
    keys = (_NAMES.get(key.replace("\r\n", "\n"), key) for key in _KEY.findall(typed))
    return [key for key in keys if key.isprintable()]
