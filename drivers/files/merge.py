"""Cuts samples that come unevenly, from one pass over a file or several, into batches."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cuffless.drivers.source import BATCH_S
from cuffless.messages.events import Event
from cuffless.messages.samples import Batch, SampleBlock

FEWEST_SAMPLES = 190_000
"""The pipeline takes a few large batches much faster than many small ones."""


def in_step(passes: Sequence[Iterator[Batch]]) -> Iterator[Batch]:
    """Batches in which every channel reaches the same time. The one furthest behind is read next.

    A pass may give samples beyond its `until_t`. Its last `until_t` is where it ends.
    """
    reached = dict.fromkeys(range(len(passes)), -math.inf)
    held = _Held()
    end_t = 0.0
    while reached:
        behind = min(reached, key=reached.__getitem__)
        batch = next(passes[behind], None)
        if batch is None:
            del reached[behind]
        else:
            held.add(batch)
            reached[behind] = batch.until_t
            end_t = max(end_t, batch.until_t)
        if reached and held.most_samples >= FEWEST_SAMPLES:
            yield from held.release(min(reached.values()), is_last=False)
    yield from held.release(end_t, is_last=True)


class _Held:
    def __init__(self) -> None:
        self._blocks: dict[str, SampleBlock] = {}
        self._events: list[Event] = []
        self._given_t = 0.0

    @property
    def most_samples(self) -> int:
        return max((len(block.t) for block in self._blocks.values()), default=0)

    def add(self, batch: Batch) -> None:
        self._events += batch.events
        for block in batch.blocks:
            held = self._blocks.get(block.channel)
            if held and len(held.t):
                t, values = np.append(held.t, block.t), np.append(held.values, block.values)
                self._blocks[block.channel] = SampleBlock(block.channel, t, values)
            else:
                self._blocks[block.channel] = block

    def release(self, until_t: float, *, is_last: bool) -> Iterator[Batch]:
        if is_last:
            ends = (np.nextafter(b.t[-1], np.inf) for b in self._blocks.values() if len(b.t))
            until_t = float(max([until_t, *ends]))
        while self._given_t < until_t or (is_last and self._events):
            next_t = min((b.t[0] for b in self._blocks.values() if len(b.t)), default=until_t)
            cut_t = float(max(next_t, self._given_t)) + BATCH_S
            self._given_t = until_t if cut_t + BATCH_S / 2 > until_t else cut_t
            due_t = math.inf if is_last and self._given_t == until_t else self._given_t
            due = [event for event in self._events if event.t <= due_t]
            self._events = [event for event in self._events if event.t > due_t]
            blocks = [self._take(channel) for channel in self._blocks]
            yield Batch(tuple(b for b in blocks if len(b.t)), self._given_t, tuple(due))

    def _take(self, channel: str) -> SampleBlock:
        block = self._blocks[channel]
        cut = np.searchsorted(block.t, self._given_t)
        self._blocks[channel] = SampleBlock(channel, block.t[cut:], block.values[cut:])
        return SampleBlock(channel, block.t[:cut], block.values[:cut])
