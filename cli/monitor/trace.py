"""Which channels are drawn, and the latest samples of each."""

from collections import deque
from collections.abc import Callable
from math import exp, inf

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ABP, ECG, PPG
from cuffless.messages.wave import RECONSTRUCTED
from cuffless.messages.wire import BeatMessage, SamplesMessage

KEPT_S = 120.0
MOST_BLOCKS, MOST_SAMPLES = 2400, 300_000
LARGEST_VALUE = 1e15
SHRINK_S = 2.0


def _r_peak_t(beat: BeatMessage) -> float | None:
    return beat.t


def _pulse_t(beat: BeatMessage) -> float | None:
    """The steepest rise, to which the transit time is measured."""
    return None if beat.ptt2_ms is None else beat.t + (beat.ptt2_ms + (beat.delay_ms or 0)) / 1000


class TraceKind(Struct, frozen=True):
    """How a channel is drawn. `mark_t` places each beat's mark. A pressure has an `origin` instead.

    A trace that is made `behind_s` after the others is drawn that much later, so that it scrolls.
    """

    channel: str
    label: str
    colour: str
    mark_t: Callable[[BeatMessage], float | None] | None = None
    origin: str = ""
    behind_s: float = 0.0


TRACES = (
    TraceKind(ECG, "ECG", "green", _r_peak_t),
    TraceKind(PPG, "PPG", "cyan", _pulse_t),
    TraceKind(RECONSTRUCTED, "ABP", "red", origin="reconstructed", behind_s=6.0),
    TraceKind(ABP, "ABP", "red", origin="arterial line"),
)
"""From the top down. Each is drawn if the device has that channel."""


class Trace:
    def __init__(self) -> None:
        self.unit = ""
        self._blocks: deque[tuple[Floats, Floats]] = deque()
        self._samples = 0
        self._span, self._middle, self._scaled_t = 0.0, 0.0, -inf

    @property
    def until_t(self) -> float:
        return float(self._blocks[-1][0][-1]) if self._blocks else -inf

    def add(self, message: SamplesMessage) -> None:
        t, values = np.array(message.t), np.array(message.values, dtype=np.float64)
        if not len(t) or (np.diff(t) < 0).any():
            return
        if t[0] < self.until_t:
            self._blocks.clear()
            self._samples = 0
        values[np.abs(values) > LARGEST_VALUE] = np.nan
        self._blocks.append((t, values))
        self.unit, self._samples = message.unit, self._samples + len(t)
        while len(self._blocks) > 1 and self._is_overfull():
            self._samples -= len(self._blocks.popleft()[0])

    def _is_overfull(self) -> bool:
        too_many = len(self._blocks) > MOST_BLOCKS or self._samples > MOST_SAMPLES
        return too_many or self._blocks[0][0][-1] < self.until_t - KEPT_S

    def between(self, start_t: float, end_t: float) -> tuple[Floats, Floats]:
        blocks = []
        for block in reversed(self._blocks):
            if block[0][-1] < start_t:
                break
            blocks.append(block)
        if not blocks:
            return np.empty(0), np.empty(0)
        t, values = (np.concatenate(parts[::-1]) for parts in zip(*blocks, strict=True))
        part = slice(np.searchsorted(t, start_t), np.searchsorted(t, end_t, "right"))
        return t[part], values[part]

    def limits(self, low: float, high: float, t: float) -> tuple[float, float]:
        """A scale that grows at once and shrinks slowly, so that the trace does not jitter."""
        kept = exp(-abs(t - self._scaled_t) / SHRINK_S)
        self._scaled_t = t
        needed = max(high - low, 1e-9 * max(abs(high), abs(low), 1e-9))
        self._span = span = max(needed, kept * self._span + (1 - kept) * needed)
        middle = kept * self._middle + (1 - kept) * (low + high) / 2
        self._middle = min(max(middle, high - span / 2), low + span / 2)
        return self._middle - span / 2, self._middle + span / 2
