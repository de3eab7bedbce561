"""The parent's handle on a polling process."""

import os
import selectors
import subprocess
import sys
from contextlib import suppress

from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import STOP, Frame, PollingJob, decode_frame, pack, take
from cuffless.drivers.child_process import child_command

_IGNORE_SIGNALS = """
import signal
for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
    signal.signal(number, signal.SIG_IGN)
"""
"""It leaves those signals to its parent, which still wants the last samples."""
_LIVE_PIPE_BYTES = 1 << 20
"""Minutes of samples, which outlive the process that took them."""
_READ_BYTES = 1 << 16
_DYING_S = 1.0


class PollingProcess:
    def __init__(self, job: PollingJob) -> None:
        if os.name != "posix":
            raise AdcError(
                "no_i2c",
                "The ADS1115 and its emulator need Linux or macOS.",
                "Use WSL, or give a file as the source.",
            )
        self._process = subprocess.Popen(
            child_command("cuffless.drivers.ads1115.child", before=_IGNORE_SIGNALS),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._orders, self._frames = self._process.stdin, self._process.stdout
        self._received = bytearray()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._frames, selectors.EVENT_READ)
        if job.live and sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._frames, fcntl.F_SETPIPE_SZ, _LIVE_PIPE_BYTES)
        self._order(pack(job))

    @property
    def pid(self) -> int:
        return self._process.pid

    def receive(self, timeout_s: float) -> Frame | None:
        """The next frame, or None if none comes in time. `EOFError` once the process has ended."""
        while (body := take(self._received)) is None:
            if not self._selector.select(timeout_s):
                return None
            if not (more := self._frames.read(_READ_BYTES)):
                raise EOFError
            self._received += more
        return decode_frame(body)

    def ask_to_stop(self) -> None:
        self._order(STOP)

    def close(self) -> None:
        self._process.kill()
        # A process that is stuck in the kernel dies only when its transfer returns.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_DYING_S)
        self._selector.close()
        self._orders.close()
        self._frames.close()

    def _order(self, data: bytes) -> None:
        """A process that has ended, or been closed, needs no orders."""
        with suppress(OSError, ValueError):
            while data:
                data = data[self._orders.write(data) :]
