"""A live source for another maker's instrument: an LSL stream, or a board on a serial port."""

import math
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from typing import Protocol

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.messages.samples import Batch, Channel, SampleBlock, SourceInfo

SOURCE_LOST, SOURCE_RECOVERED = "source_lost", "source_recovered"
POLL_S = 0.1
WAIT_S = 5.0
"""Signal time stands still for this long when samples stop, because they may only be late."""
_SHORTEST_GAP_S = 0.25
_SMALLEST_STEP_S = 2e-6
"""A recording keeps times to the microsecond."""


class Arrivals(Struct, frozen=True, eq=False):
    """New samples and marks. Their times are on the clock of `time.monotonic`."""

    blocks: Sequence[SampleBlock] = ()
    events: Sequence[Event] = ()


class Description(Struct, frozen=True):
    """`senders` names, for one channel of each connection, what sends it: `the board`."""

    name: str
    channels: tuple[Channel, ...]
    notes: tuple[str, ...]
    senders: Mapping[str, str]


class Instrument(Protocol):
    """It receives in threads of its own, and connects again by itself."""

    @property
    def description(self) -> Description: ...

    def read(self, *, final: bool = False) -> Arrivals:
        """What has been timed since the last call. With `final`, all that has arrived."""
        ...

    def close(self) -> None: ...


class InstrumentSource:
    """Gives an instrument's samples as batches, with events where they stop and return."""

    def __init__(self, instrument: Instrument, duration_s: float | None) -> None:
        self._instrument, self._end_t = instrument, duration_s or math.inf
        first, description = _with_samples(instrument, instrument.read()), instrument.description
        self._origin = min((b.t[0] for b in first.blocks if len(b.t)), default=time.monotonic())
        self.info = SourceInfo(
            description.name,
            description.channels,
            duration_s,
            datetime.now().astimezone() - timedelta(seconds=self.now_t()),
            live=True,
            notes=description.notes,
        )
        self._queues = {
            channel.name: _ChannelQueue(channel, description.senders.get(channel.name))
            for channel in description.channels
        }
        self._events: list[Event] = []
        self._until_t = 0.0
        self._stopped = False
        self._add(first)

    def now_t(self) -> float:
        return float(time.monotonic() - self._origin)

    def stop(self) -> None:
        """End the sampling; `batches` yields what is left. Safe in any thread or signal handler."""
        self._stopped = True

    def batches(self) -> Generator[Batch, None, None]:
        with closing(self._instrument):
            while not self._stopped:
                self._add(self._instrument.read())
                until_t = self._complete_until()
                if until_t >= self._end_t:
                    break
                yield self._batch(until_t, final=False)
                time.sleep(POLL_S)
            else:
                until_t = self._until_t + _SMALLEST_STEP_S
            # The last read also brings the marks that were still on their way.
            self._add(self._instrument.read(final=True))
            until_t = max(until_t, *(queue.end_t for queue in self._queues.values()))
            yield self._batch(min(until_t, self._end_t), final=True)

    def _add(self, arrivals: Arrivals) -> None:
        for block in arrivals.blocks:
            moved = replace(block, t=block.t - self._origin)
            self._events += self._queues[block.channel].add(moved, self.now_t())
        self._events += [replace(e, t=max(float(e.t - self._origin), 0)) for e in arrivals.events]

    def _complete_until(self) -> float:
        """How far every channel has come. A silent one gets its event here."""
        queues, now_t = self._queues.values(), self.now_t()
        self._events += [event for queue in queues for event in queue.check_silence(now_t)]
        return min(queue.complete_until(now_t) for queue in queues)

    def _batch(self, until_t: float, *, final: bool) -> Batch:
        if until_t <= self._until_t:
            return Batch((), self._until_t)
        self._until_t = until_t
        due = [event for event in self._events if event.t <= until_t or final]
        self._events = [event for event in self._events if event.t > until_t]
        events = (replace(e, t=min(e.t, until_t)) for e in due if e.t <= self._end_t)
        blocks = (block for queue in self._queues.values() if (block := queue.take(until_t)))
        return Batch(tuple(blocks), until_t, tuple(sorted(events, key=lambda event: event.t)))


class _ChannelQueue:
    """The samples of one channel that wait for those of the other channels."""

    def __init__(self, channel: Channel, sender: str | None) -> None:
        self._period_s, self._sender = 1 / channel.rate_hz, sender
        self._blocks: list[SampleBlock] = []
        self._last_t = -_SMALLEST_STEP_S
        self._arrived_t = 0.0
        self._has_begun = self._is_lost = False

    @property
    def end_t(self) -> float:
        return self._last_t + self._period_s

    def add(self, block: SampleBlock, now_t: float) -> list[Event]:
        if not len(block.t):
            return []
        t = _increasing(block.t, self._last_t)
        before = np.append(self._last_t if self._has_begun else t[0], t[:-1])
        is_gap = t - before > max(_SHORTEST_GAP_S, 3 * self._period_s)
        is_gap[0] |= self._is_lost
        events = []
        for place in np.flatnonzero(is_gap):
            events += self._lost(float(before[place]))
            events += self._recovered(float(t[place]), float(t[place] - before[place]))
        self._blocks.append(replace(block, t=t))
        self._last_t, self._arrived_t, self._has_begun = float(t[-1]), now_t, True
        return events

    def complete_until(self, now_t: float) -> float:
        """The time before which no more samples are expected."""
        if self._is_silent(now_t):
            return max(self._last_t, now_t - WAIT_S)
        return self._last_t + _SMALLEST_STEP_S / 2

    def check_silence(self, now_t: float) -> list[Event]:
        return self._lost(max(self._last_t, 0)) if self._is_silent(now_t) else []

    def take(self, until_t: float) -> SampleBlock | None:
        if not self._blocks:
            return None
        whole = SampleBlock.joined(self._blocks)
        ready, rest = whole.between(-math.inf, until_t), whole.between(until_t, math.inf)
        self._blocks = [rest] if len(rest.t) else []
        return ready if len(ready.t) else None

    def _is_silent(self, now_t: float) -> bool:
        return now_t - self._arrived_t > WAIT_S

    def _lost(self, t: float) -> list[Event]:
        was_lost, self._is_lost = self._is_lost, True
        if was_lost or self._sender is None:
            return []
        return [Event(t, SOURCE_LOST, f"Samples from {self._sender} have stopped.")]

    def _recovered(self, t: float, gap_s: float) -> list[Event]:
        self._is_lost = False
        detail = f"Samples from {self._sender} are back, after a gap of {gap_s:.2f} s."
        if gap_s < 1.5 * self._period_s:
            detail = f"Samples from {self._sender} came late. All of them are stored."
        return [Event(t, SOURCE_RECOVERED, detail, gap_s)] if self._sender else []


def _with_samples(instrument: Instrument, arrivals: Arrivals) -> Arrivals:
    """Waits for the first samples to be timed, since they fix `t = 0`."""
    deadline = time.monotonic() + WAIT_S
    while not any(len(block.t) for block in arrivals.blocks) and time.monotonic() < deadline:
        time.sleep(POLL_S)
        more = instrument.read()
        arrivals = Arrivals(more.blocks, [*arrivals.events, *more.events])
    return arrivals


def _increasing(t: Floats, after: float) -> Floats:
    """The times, each moved just past the one before it if need be. No sample is dropped."""
    steps = _SMALLEST_STEP_S * np.arange(1, len(t) + 1)
    earliest = np.maximum.accumulate(np.maximum(t - steps, after)) + steps
    return np.where(earliest > t + _SMALLEST_STEP_S / 100, earliest, t)
