"""The terminal's modes, and its keys."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cuffless.cli.monitor import windows_console as windows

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
ON_WINDOWS = sys.platform == "win32"


def has_screen() -> bool:
    """Whether standard output is a terminal that can be drawn on."""
    if not sys.stdout.isatty() or os.environ.get("TERM", "").lower() in _DUMB:
        return False
    with escape_codes() as obeyed:
        return obeyed


@contextmanager
def escape_codes() -> Iterator[bool]:
    """Have the terminal obey escape codes during the block. Yields whether it does."""
    if not ON_WINDOWS:
        yield True
        return
    restore = windows.change_mode(windows.OUTPUT, on=windows.VIRTUAL_TERMINAL_OUTPUT)
    try:
        yield restore is not None
    finally:
        if restore:
            restore()


def keyboard_fd() -> int | None:
    """Standard input, if it is a terminal and we are not a job in its background."""
    if sys.platform == "win32":
        # Keys are read from the console itself, whatever standard input is.
        return _STDIN if windows.change_mode(windows.INPUT) else None
    if not os.isatty(_STDIN):
        return None
    try:
        return _STDIN if os.tcgetpgrp(_STDIN) == os.getpgrp() else None
    except OSError:
        # It is not this process's controlling terminal, so there is no job control.
        return _STDIN


def mode_restorer(fd: int | None) -> Callable[[], object]:
    """A function that puts the terminal back as it is now, if it is still there and still ours."""
    return (lambda: None) if fd is None else _save_mode(fd)


@contextmanager
def single_keys(fd: int | None) -> Iterator[None]:
    """Read keys one at a time. Ctrl-C, Ctrl-Z and Ctrl-S are plain keys, and halt no recorder."""
    restore = mode_restorer(fd)
    try:
        if fd is not None:
            _enter_key_mode(fd)
        yield
    finally:
        restore()


if sys.platform == "win32":

    def _save_mode(_fd: int, /) -> Callable[[], object]:
        return windows.change_mode(windows.INPUT) or (lambda: None)

    def _enter_key_mode(_fd: int, /) -> None:
        windows.change_mode(windows.INPUT, off=windows.PROCESSED_INPUT)

else:

    def _save_mode(fd: int, /) -> Callable[[], object]:
        mode = termios.tcgetattr(fd)

        def restore() -> None:
            with suppress(termios.error):
                if keyboard_fd() is not None:
                    termios.tcsetattr(fd, termios.TCSANOW, mode)
                    termios.tcflush(fd, termios.TCIFLUSH)

        return restore

    def _enter_key_mode(fd: int, /) -> None:
        mode = termios.tcgetattr(fd)
        mode[0] &= ~termios.IXON
        mode[3] &= ~(termios.ECHO | termios.ICANON | termios.ISIG | termios.IEXTEN)
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        termios.tcsetattr(fd, termios.TCSANOW, mode)


def read_keys(fd: int | None, timeout_s: float) -> list[str]:
    """The keys typed, as characters or the names above. Raises `EOFError` with no terminal."""
    if fd is None:
        time.sleep(timeout_s)
        return []
    if ON_WINDOWS:
        return split_keys(windows.read_typed(timeout_s))
    if not select.select([fd], [], [], timeout_s)[0]:
        return []
    if not (typed := os.read(fd, 4096)):
        raise EOFError
    return split_keys(typed.decode(sys.getfilesystemencoding(), errors="ignore"))


def split_keys(typed: str) -> list[str]:
    keys = (_NAMES.get(key.replace("\r\n", "\n"), key) for key in _KEY.findall(typed))
    return [key for key in keys if key.isprintable()]
