"""Generators that change a stream of batches before it reaches the pipeline."""

import time
from bisect import bisect_left
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from itertools import chain
from math import inf
from typing import TypeAlias, TypeVar

from msgspec.structs import replace

from cuffless.config.plurals import counted
from cuffless.drivers.clock import read_anchor
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Batch, SampleBlock

Batches: TypeAlias = Generator[Batch, None, None]
T = TypeVar("T")

ANCHOR_EVERY_S = 60.0
CLOCK_STEP_S = 1.0


def primed(batches: Batches) -> Batches:
    """Reads the first batch now, so that a source which cannot start says so at once."""
    first = next(batches, None)

    def rest() -> Batches:
        with closing(batches):
            yield from chain([first] if first else [], batches)

    return rest()


def annotated(batches: Batches, cuffs: Sequence[CuffReading], events: Sequence[Event]) -> Batches:
    """Adds each cuff reading and event to the batch that reaches its time."""
    from_t = -inf
    with closing(batches):
        for batch in batches:
            yield replace(
                batch,
                cuffs=(*batch.cuffs, *(c for c in cuffs if from_t < c.t <= batch.until_t)),
                events=(*batch.events, *(e for e in events if from_t < e.t <= batch.until_t)),
            )
            from_t = batch.until_t
    if late := [cuff for cuff in cuffs if cuff.t > from_t > -inf]:
        detail = (
            f"Left out {counted(len(late), 'cuff reading')} from after the signal's end at "
            f"{from_t:.0f} s. Check that the times are seconds from the start, or clock times."
        )
        yield Batch((), from_t, (Event(from_t, "cuff_unused", detail),))


def shifted(batches: Batches, by_s: float) -> Batches:
    """Moves every time later: a resumed run's source starts from zero again."""
    with closing(batches):
        for batch in batches:
            yield Batch(
                tuple(replace(block, t=block.t + by_s) for block in batch.blocks),
                batch.until_t + by_s,
                tuple(replace(event, t=event.t + by_s) for event in batch.events),
                tuple(replace(cuff, t=cuff.t + by_s) for cuff in batch.cuffs),
                tuple(replace(anchor, t=anchor.t + by_s) for anchor in batch.anchors),
            )


def anchored(batches: Batches, now_t: Callable[[], float]) -> Batches:
    """Notes the clocks every minute, and whenever the wall clock is set or synchronised."""
    last = None
    with closing(batches):
        for batch in batches:
            now = read_anchor(now_t())
            step_s = 0.0 if last is None else (now.unix_s - last.unix_s) - (now.t - last.t)
            stepped = abs(step_s) > CLOCK_STEP_S
            if (
                last
                and not stepped
                and now.synced == last.synced
                and now.t < last.t + ANCHOR_EVERY_S
            ):
                yield batch
                continue
            detail = f"The wall clock jumped by {step_s:+.0f} s. Sample times are not affected."
            events = (Event(batch.until_t, "clock_jump", detail, step_s),) if stepped else ()
            yield replace(batch, anchors=(now,), events=batch.events + events)
            last = now


def cut(batches: Batches, step_s: float, end_t: float = inf) -> Batches:
    """All before `end_t`, in batches of at most `step_s`, each with the events of its time."""
    from_t = 0.0
    with closing(batches):
        for batch in batches:
            stop_t = min(batch.until_t, end_t)
            events = sorted(batch.events, key=lambda event: event.t)
            while from_t < stop_t:
                until_t = stop_t if from_t + step_s > stop_t - 1e-6 else from_t + step_s
                last = until_t == batch.until_t
                blocks = (block.between(from_t, inf if last else until_t) for block in batch.blocks)
                count = len(events) if last else bisect_left(events, until_t, key=lambda e: e.t)
                yield Batch(tuple(blocks), until_t, tuple(events[:count]))
                from_t, events = until_t, events[count:]
            if from_t >= end_t:
                return


def gathered(batches: Batches, wait_s: float, longest_s: float) -> Batches:
    """Joins the batches that come within `wait_s`, for a source that runs faster than real time."""
    held: list[Batch] = []
    with closing(batches):
        for batch in batches:
            if not held:
                due = time.monotonic() + wait_s
            held.append(batch)
            if time.monotonic() >= due or batch.until_t - held[0].until_t >= longest_s:
                yield _joined(held)
                held = []
    if held:
        yield _joined(held)


def _joined(batches: Sequence[Batch]) -> Batch:
    by_channel: dict[str, list[SampleBlock]] = {}
    for block in _all(batch.blocks for batch in batches):
        if len(block.t):
            by_channel.setdefault(block.channel, []).append(block)
    return Batch(
        tuple(SampleBlock.joined(blocks) for blocks in by_channel.values()),
        batches[-1].until_t,
        _all(batch.events for batch in batches),
        _all(batch.cuffs for batch in batches),
        _all(batch.anchors for batch in batches),
    )


def _all(groups: Iterable[tuple[T, ...]]) -> tuple[T, ...]:
    return tuple(chain.from_iterable(groups))
