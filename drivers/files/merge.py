"""Merges one or more passes over files into batches that cover the same time in each channel."""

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
    buffer = _Buffer()
    end_t = 0.0
    while reached:
        behind = min(reached, key=reached.__getitem__)
        batch = next(passes[behind], None)
        if batch is None:
            del reached[behind]
        else:
            buffer.add(batch)
            reached[behind] = batch.until_t
            end_t = max(end_t, batch.until_t)
        if reached and buffer.most_samples >= FEWEST_SAMPLES:
            yield from buffer.release(min(reached.values()), is_last=False)
    yield from buffer.release(end_t, is_last=True)


class _Buffer:
    def __init__(self) -> None:
        self._blocks: dict[str, list[SampleBlock]] = {}
        self._events: list[Event] = []
        self._given_t = 0.0

    @property
    def most_samples(self) -> int:
        return max((sum(len(b.t) for b in own) for own in self._blocks.values()), default=0)

    def add(self, batch: Batch) -> None:
        self._events += batch.events
        for block in batch.blocks:
            if len(block.t):
                self._blocks.setdefault(block.channel, []).append(block)

    def release(self, until_t: float, *, is_last: bool) -> Iterator[Batch]:
        if is_last:
            ends = (np.nextafter(own[-1].t[-1], np.inf) for own in self._blocks.values() if own)
            until_t = float(max([until_t, *ends]))
        while self._given_t < until_t or (is_last and self._events):
            next_t = min((own[0].t[0] for own in self._blocks.values() if own), default=until_t)
            cut_t = float(max(next_t, self._given_t)) + BATCH_S
            self._given_t = until_t if cut_t + BATCH_S / 2 > until_t else cut_t
            due_t = math.inf if is_last and self._given_t == until_t else self._given_t
            due = [event for event in self._events if event.t <= due_t]
            self._events = [event for event in self._events if event.t > due_t]
            blocks = [self._take(channel) for channel, own in self._blocks.items() if own]
            yield Batch(tuple(b for b in blocks if len(b.t)), self._given_t, tuple(due))

    def _take(self, channel: str) -> SampleBlock:
        own = self._blocks[channel]
        block = own[0] if len(own) == 1 else SampleBlock.joined(own)
        later = block.between(self._given_t, math.inf)
        self._blocks[channel] = [later] if len(later.t) else []
        return block.between(-math.inf, self._given_t)
