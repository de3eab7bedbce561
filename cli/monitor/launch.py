"""Runs the monitor beside a recorder, in a process of its own, so that it cannot harm it."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cuffless.cli.monitor.tty import (
    LEAVE_SCREEN,
    ON_WINDOWS,
    escape_codes,
    keyboard_fd,
    mode_restorer,
)
from cuffless.cli.output import notice
from cuffless.drivers.child_process import child_command

QUIT_STATUS = 10
"""The exit status of the monitor's process when the user has ended the recording."""
_LEAVING_S = 3.0
_STDOUT, _STDERR = 1, 2


@contextmanager
def monitor_process(
    endpoint: str, on_quit: Callable[[], None], *, demo: bool = False
) -> Iterator[None]:
    """Shows the tap at `endpoint` until the block ends. `on_quit` is called from another thread.

    It draws on standard output if that is a terminal, and else uses standard error. The recording
    continues without the monitor or the terminal. A `demo` ends with its terminal, and at `q`.
    """
    with ExitStack() as stack:
        if not demo:
            stack.enter_context(_ignoring_hang_up())
        try:
            monitor = _Monitor(endpoint, on_quit, "demo" if demo else "record")
        except (OSError, ValueError) as error:
            _report_stop(str(error), endpoint)
        else:
            stack.callback(monitor.close)
        yield


class _Monitor:
    def __init__(self, endpoint: str, on_quit: Callable[[], None], role: str) -> None:
        self._endpoint, self._on_quit = endpoint, on_quit
        self._screen_fd = _STDOUT if os.isatty(_STDOUT) else _STDERR
        keys_fd = keyboard_fd()
        self._restore_mode = mode_restorer(keys_fd)
        self._closing = False
        # The monitor leaves when this pipe closes, as it does even if the recorder is killed.
        theirs, self._parent_pipe = os.pipe()
        # Windows passes on only the standard streams. Its keys do not come through those.
        stdin = theirs if ON_WINDOWS else subprocess.DEVNULL if keys_fd is None else keys_fd
        pipe_fd = 0 if ON_WINDOWS else theirs
        try:
            self._process = subprocess.Popen(
                child_command("cuffless.cli.monitor.child", endpoint, role, str(pipe_fd)),
                stdin=stdin,
                stdout=self._screen_fd,
                stderr=subprocess.PIPE,
                pass_fds=[] if ON_WINDOWS else [theirs],
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        finally:
            os.close(theirs)
        self._watcher = threading.Thread(target=self._watch, name="Monitor", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        self._closing = True
        os.close(self._parent_pipe)
        self._watcher.join(_LEAVING_S)
        if self._watcher.is_alive():
            self._process.kill()
            self._watcher.join(_LEAVING_S)

    def _watch(self) -> None:
        _, errors = self._process.communicate()
        status = self._process.returncode
        self._restore_mode()
        if status == QUIT_STATUS:
            self._on_quit()
        elif status:
            if os.isatty(self._screen_fd):
                with suppress(OSError), escape_codes() as obeyed:
                    os.write(self._screen_fd, LEAVE_SCREEN.encode() * obeyed)
            if not self._closing:
                lines = errors.decode(errors="replace").splitlines()
                _report_stop(lines[-1] if lines else "it was killed", self._endpoint)


def _report_stop(cause: str, endpoint: str) -> None:
    with suppress(OSError, SystemExit):
        notice(f"The monitor has stopped ({cause}). The recording goes on, until Ctrl-C.")
        notice(f"`cuffless monitor {endpoint}` shows it from another terminal.")


@contextmanager
def _ignoring_hang_up() -> Iterator[None]:
    """Ignores a hang-up. After one, the recorder's further output is discarded."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    terminals = [fd for fd in (_STDOUT, _STDERR) if os.isatty(fd)]
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, before)
        with Path(os.devnull).open("wb") as nowhere:
            for fd in terminals:
                if not os.isatty(fd):
                    os.dup2(nowhere.fileno(), fd)
