"""Columns that are not signals, but say something about them: markers, and the starts of blocks."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from msgspec.structs import replace

from cuffless.drivers.files.marks import MarkerColumn
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import Batch

BLOCK_START = "block start"
"""The channel that gives the stated start of each row's block, in seconds from the first."""
_SHORTEST_BREAK_S = 1.0
"""A stated start is rounded, so it corrects the stamps only by more than this."""


def with_marks(batches: Iterable[Batch], markers: Mapping[str, MarkerColumn]) -> Iterator[Batch]:
    """The batches with marks in place of the channels that `markers` names."""
    for batch in batches:
        own = [block for block in batch.blocks if block.channel in markers]
        marks = [mark for b in own for mark in markers[b.channel].marks(b.t, b.values)]
        blocks = tuple(block for block in batch.blocks if block.channel not in markers)
        yield replace(batch, blocks=blocks, events=(*batch.events, *marks))


def at_block_starts(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The batches with each block moved to its stated start, if its stamps put it earlier."""
    edges_t, shifts_s, last_start = [-np.inf], [0.0], 0.0

    def moved(t: Floats | float) -> Floats:
        shifted: Floats = t + np.take(shifts_s, np.searchsorted(edges_t, t, side="right") - 1)
        return shifted

    for batch in batches:
        starts = batch.block(BLOCK_START)
        for row in np.flatnonzero(np.diff(starts.values, prepend=last_start)):
            t, last_start = float(starts.t[row]), float(starts.values[row])
            if last_start - t > shifts_s[-1] + _SHORTEST_BREAK_S:
                edges_t.append(t - 1e-6)
                shifts_s.append(last_start - t)
        yield Batch(
            tuple(replace(b, t=moved(b.t)) for b in batch.blocks if b.channel != BLOCK_START),
            float(moved(batch.until_t)),
            tuple(
                replace(event, t=float(moved(event.t)))
                for event in batch.events
                if event.kind != "clock_restart" or min(abs(event.t - t) for t in edges_t) > 0.5
            ),
        )
