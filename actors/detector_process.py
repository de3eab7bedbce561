"""Runs the detectors of a long file in a second process.

Threads share the interpreter's lock, so a second core helps them little. Finding beats is about
half of the work, and needs only the samples.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.child_process import child_command, enlarge_pipe
from cuffless.drivers.heap import keep_freed_memory
from cuffless.dsp.streaming import Found, StreamingDetector
from cuffless.messages.errors import InputError
from cuffless.messages.samples import Channel, SampleBlock


class DetectorProcess:
    """The parent's handle on the process, which ends when it is closed or its parent dies."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            child_command(__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._sending, self._receiving = threading.Lock(), threading.Lock()
        enlarge_pipe(self._requests)

    @property
    def pid(self) -> int:
        return self._process.pid

    def call(self, channel: str, method: str, *arguments: object) -> Any:
        """Call a method of a channel's detector. One request is sent while another is worked on."""
        try:
            with self._sending:
                _send(self._requests, (channel, method, arguments))
                self._receiving.acquire()
            try:
                reply = pickle.load(self._replies)
            finally:
                self._receiving.release()
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            raise InputError(
                "The process that finds beats has ended, perhaps for lack of memory. "
                "Close other programs, and try again."
            ) from error
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in self._requests, self._replies:
            with suppress(OSError):
                pipe.close()


class RemoteDetector:
    """Stands for a `StreamingDetector` in a `DetectorProcess`."""

    def __init__(
        self,
        process: DetectorProcess,
        channel: Channel,
        settings: AnalysisSettings,
        sign: float | None,
        start_t: float,
    ) -> None:
        self.channel, self._process = channel, process
        self._opening: tuple[object, ...] = channel, settings, sign, start_t

    def feed(self, block: SampleBlock, until_t: float) -> Found:
        return self._call("feed", block, until_t)

    def finish(self) -> Found:
        return self._call("finish")

    def _call(self, method: str, *arguments: object) -> Found:
        if opening := self._opening:
            self._opening = ()
            self._process.call(self.channel.name, "open", *opening)
        found: Found = self._process.call(self.channel.name, method, *arguments)
        return found


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def main() -> None:
    """The child's side: answers requests until there are no more."""
    keep_freed_memory()
    detectors: dict[str, StreamingDetector] = {}
    with suppress(EOFError, BrokenPipeError):
        while True:
            channel, method, arguments = pickle.load(sys.stdin.buffer)
            reply = None
            try:
                if method == "open":
                    detectors[channel] = StreamingDetector(*arguments)
                else:
                    reply = getattr(detectors[channel], method)(*arguments)
            except Exception as error:
                reply = error
            _send(sys.stdout.buffer, reply)
