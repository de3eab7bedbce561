"""The polling process's end of the pipe."""

import os
import sys
from collections import deque

from cuffless.config.adc import TICKS_PER_S
from cuffless.drivers.ads1115.errors import Problem
from cuffless.drivers.ads1115.frames import Frame, SampleFrame, pack

KEPT_S = 300.0
"""Samples wait this long for a reader, in addition to those that the pipe holds."""
_OVERFLOW = f"Samples went unread for over {KEPT_S / 60:g} minutes, and newer ones were dropped."


class Outbox:
    """Unless it `waits`, it never blocks: what the pipe has no room for is kept, up to a limit."""

    def __init__(self, descriptor: int, *, waits: bool) -> None:
        self._descriptor = descriptor
        self._unsent: deque[tuple[int, bytes]] = deque()
        self._dropping = False
        self._broken = False
        self._until = 0
        self._sensor_changes: dict[str, tuple[str, float, Problem | None]] = {}
        self._set_blocking(waits)

    def send(self, frame: Frame) -> None:
        self._write()
        if isinstance(frame, SampleFrame):
            admitted = self._admit(frame)
            if admitted is None:
                return
            frame = admitted
        self._unsent.append((self._until, pack(frame)))
        self._write()

    def finish(self) -> None:
        self._set_blocking(True)
        self._write()

    def _set_blocking(self, blocking: bool) -> None:
        if sys.platform != "win32":
            os.set_blocking(self._descriptor, blocking)

    def _admit(self, frame: SampleFrame) -> SampleFrame | None:
        """Once full, it takes nothing until it has emptied, so that there is a single gap."""
        start_t, was_dropping = self._until / TICKS_PER_S, self._dropping
        was_broken, self._until = self._broken, frame.until
        if frame.breaks:
            self._broken = bool(frame.breaks[-1][1])
        waited_s = (frame.until - self._unsent[0][0]) / TICKS_PER_S if self._unsent else 0
        self._dropping = bool(self._unsent) if was_dropping else waited_s > KEPT_S
        if self._dropping:
            self._sensor_changes |= {change[0]: change for change in frame.sensor_changes}
        else:
            frame.sensor_changes[:0] = self._sensor_changes.values()
            self._sensor_changes = {}
            if was_dropping and not was_broken:
                frame.breaks.insert(0, (start_t, ""))
            return frame
        if was_dropping and not frame.last:
            return None
        return SampleFrame(frame.until, {}, [(start_t, _OVERFLOW)], last=frame.last)

    def _write(self) -> None:
        while self._unsent:
            until, data = self._unsent[0]
            try:
                written = os.write(self._descriptor, data)
            except BlockingIOError:
                return
            if written < len(data):
                self._unsent[0] = until, data[written:]
            else:
                self._unsent.popleft()
