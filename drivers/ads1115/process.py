"""The parent's handle on a polling process."""

import os
import selectors
import subprocess
from contextlib import suppress

from cuffless.drivers.ads1115.errors import AdcError
from cuffless.drivers.ads1115.frames import STOP, Frame, PollingJob, decode_frame, pack, take
from cuffless.drivers.child_process import child_command, enlarge_pipe

_IGNORE_SIGNALS = """
import signal
for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
    signal.signal(number, signal.SIG_IGN)
"""
"""Only the parent handles these signals, so that it still gets the last samples."""
_READ_BYTES = 1 << 16
_EXIT_S = 1.0


class PollingProcess:
    """Runs the `main` function of `module`, and gives it the job."""

    def __init__(self, module: str, job: PollingJob) -> None:
        if os.name != "posix":
            raise AdcError(
                "no_i2c",
                "The ADS1115 and its emulator need Linux or macOS.",
                "Use WSL, or give a file as the source.",
            )
        self._process = subprocess.Popen(
            child_command(module, before=_IGNORE_SIGNALS),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._input, self._frames = self._process.stdin, self._process.stdout
        self._received = bytearray()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._frames, selectors.EVENT_READ)
        if job.live:
            # It then holds minutes of samples, which can still be read after the process has died.
            enlarge_pipe(self._frames)
        self._send(pack(job))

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
        self._send(STOP)

    def close(self) -> None:
        self._process.kill()
        # A process that is stuck in the kernel dies only when its transfer returns.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)
        self._selector.close()
        self._input.close()
        self._frames.close()

    def _send(self, data: bytes) -> None:
        """A process that has ended, or been closed, cannot be sent anything."""
        with suppress(OSError, ValueError):
            while data:
                data = data[self._input.write(data) :]
