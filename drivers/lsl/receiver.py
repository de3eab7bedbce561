"""Receives one LSL stream in a thread, and finds it again if it vanishes."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from msgspec import Struct

from cuffless.drivers.lsl.library import load_pylsl
from cuffless.messages.arrays import Floats

CONNECT_S = 5.0
_RECONNECT_S = 1.0
_PULL_S = 0.05
_QUIET_S = 0.5
_OVERLAP_S = 2.0


class StreamChunk(Struct, frozen=True, eq=False):
    """Samples, one in each row. `stamps` include LSL's clock correction, on `time.monotonic`."""

    rows: list[list[Any]]
    stamps: Floats


class Receiver:
    """`stream` is what `resolver` found. Raises `RuntimeError` if it does not answer."""

    def __init__(self, stream: Any, resolver: Any) -> None:
        self._pylsl, self._resolver = load_pylsl(), resolver
        self._inlet: Any = self._open(stream, CONNECT_S)
        self.info = self._inlet.info(CONNECT_S)
        self._uid: str = stream.uid()
        self._to_monotonic_s = lsl_to_monotonic_s()
        self._correction_s: float | None = None
        self._rows: list[list[Any]] = []
        self._stamps: list[float] = []
        self._last_stamp = self._skip_until = -np.inf
        self._chunks: deque[StreamChunk] = deque()
        self._heard_at = self._corrected_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="LSL receiver", daemon=True)
        self._thread.start()

    def chunks(self) -> Iterator[StreamChunk]:
        """Those that have arrived since the last call."""
        while self._chunks:
            yield self._chunks.popleft()

    def close(self) -> None:
        """Stop receiving. `chunks` then gives all that had arrived."""
        self._closing.set()
        self._thread.join()

    def _open(self, stream: Any, timeout_s: float) -> Any:
        # Without `recover`, liblsl discards the samples that it holds when the sender goes.
        inlet = self._pylsl.StreamInlet(stream, recover=True)
        inlet.info(timeout_s)  # Otherwise the first pull asks for it, and may wait forever.
        inlet.open_stream(timeout_s)
        return inlet

    def _run(self) -> None:
        while not self._closing.is_set():
            self._pull()
            self._correct(waited=time.monotonic() - self._corrected_at > CONNECT_S)
            if time.monotonic() - self._heard_at > _QUIET_S:
                self._reconnect()
            # A stream without a source id cannot be recovered, so its samples must not wait.
            if self.info.source_id() or self._inlet is None:
                self._closing.wait(_PULL_S)
        self._pull()
        self._correct(waited=True, timeout_s=CONNECT_S if self._correction_s is None else 0.0)
        self._inlet = None

    def _pull(self) -> None:
        if self._inlet is None:
            return
        try:
            row, stamp = self._inlet.pull_sample(0.0 if self.info.source_id() else _PULL_S)
            rows, stamps = ([row], [stamp]) if stamp else ([], [])
            while stamps:
                self._keep(rows, stamps)
                rows, stamps = self._inlet.pull_chunk(0.0)
        except UnicodeDecodeError:  # A marker that is not UTF-8.
            return
        except RuntimeError:
            self._inlet = None

    def _keep(self, rows: list[list[Any]], stamps: list[float]) -> None:
        """After a change of inlet, the first samples may have come through both."""
        for row, stamp in zip(rows, stamps, strict=True):
            if np.isfinite(stamp) and not 0 <= self._skip_until - stamp < _OVERLAP_S:
                self._rows.append(row)
                self._stamps.append(stamp)
                self._last_stamp, self._skip_until = stamp, -np.inf
        self._heard_at = time.monotonic()

    def _correct(self, *, waited: bool, timeout_s: float = 0.0) -> None:
        """Hands on the samples once the sender's clock is known. It is measured on connecting."""
        is_known = False
        if self._inlet is not None:
            with suppress(RuntimeError):
                wait_s = timeout_s if self._stamps else 0.0
                self._correction_s, is_known = self._inlet.time_correction(wait_s), True
        if not self._stamps:
            self._corrected_at = time.monotonic()
        elif is_known or (self._correction_s is not None and (waited or self._inlet is None)):
            stamps = np.array(self._stamps) + (self._correction_s or 0) + self._to_monotonic_s
            self._chunks.append(StreamChunk(self._rows, stamps))
            self._rows, self._stamps, self._corrected_at = [], [], time.monotonic()

    def _reconnect(self) -> None:
        self._heard_at = time.monotonic()
        for stream in self._resolver.results():
            if self._is_same(stream) and (self._inlet is None or stream.uid() != self._uid):
                try:
                    inlet = self._open(stream, _RECONNECT_S)
                except RuntimeError:
                    continue
                self._pull()
                self._correct(waited=True)
                self._inlet, self._uid, self._skip_until = inlet, stream.uid(), self._last_stamp
                return

    def _is_same(self, stream: Any) -> bool:
        """The same source, or one like it on the same computer that replaces the one that ended."""

        def same(*fields: str) -> bool:
            return all(getattr(stream, field)() == getattr(self.info, field)() for field in fields)

        if not same("name", "type", "channel_count", "nominal_srate", "channel_format"):
            return False
        if stream.uid() == self._uid or (stream.source_id() and same("source_id")):
            return True
        has_ended = all(other.uid() != self._uid for other in self._resolver.results())
        return same("hostname") and (self._inlet is None or has_ended)


def lsl_to_monotonic_s() -> float:
    """What to add to a time on this machine's LSL clock, for one on `time.monotonic`."""
    clock = load_pylsl().local_clock
    readings = [(clock(), time.monotonic(), clock()) for _ in range(5)]
    before, now, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(now - (before + after) / 2)
