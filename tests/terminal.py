"""The product on a pseudo-terminal, with pyte to say what a person would see."""

import os
import pty
import select
import signal
import subprocess
import sys
import termios
from contextlib import suppress

import pyte

from cuffless.cli.monitor.tty import ENTER_SCREEN, LEAVE_SCREEN
from tests.processes import MAIN, until


class Terminal:
    """`written` is every byte so far."""

    def __init__(self, *args, **environ):
        self._ours, self._theirs = pty.openpty()
        self._screen = pyte.Screen(80, 24)
        self._stream = pyte.ByteStream(self._screen)
        self.written = b""
        self.resize(80, 24)
        self._mode = termios.tcgetattr(self._theirs)
        inherited = {name: value for name, value in os.environ.items() if "COLOR" not in name}
        self.process = subprocess.Popen(
            [sys.executable, MAIN, *map(str, args)],
            **dict.fromkeys(("stdin", "stdout", "stderr"), self._theirs),
            env=inherited | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"} | environ,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        for fd in (self._ours, self._theirs):
            if fd is not None:
                os.close(fd)

    @property
    def lines(self):
        return self._screen.display

    @property
    def is_restored(self):
        entered, left = (self.written.rfind(code.encode()) for code in (ENTER_SCREEN, LEAVE_SCREEN))
        return 0 <= entered < left and termios.tcgetattr(self._theirs) == self._mode

    @property
    def afterwards(self):
        """What was printed once the monitor had gone."""
        return self.written.decode().rpartition(LEAVE_SCREEN)[2]

    def resize(self, columns, lines):
        self._screen.resize(lines, columns)
        termios.tcsetwinsize(self._theirs, (lines, columns))

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def hang_up(self):
        os.close(self._ours)
        self._ours = None
        self.process.send_signal(signal.SIGHUP)

    def until(self, condition):
        return until(condition, self._read)

    def see(self, text):
        return self.until(lambda: next((line for line in self.lines if text in line), None))

    def exit_status(self):
        self.until(lambda: self.process.poll() is not None)
        while self._read():
            pass
        return self.process.returncode

    def _read(self):
        if ready := select.select([self._ours], [], [], 0.1)[0]:
            data = os.read(self._ours, 1 << 16)
            self.written += data
            self._stream.feed(data)
        return ready
