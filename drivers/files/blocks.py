"""Places the blocks of a file in time, when its recorder was stopped and started again."""

from collections.abc import Sequence
from datetime import datetime

from cuffless.messages.events import Event

_UNKNOWN_BREAK_S = 2.0
_ROUNDING_S = 1.0
"""A block's stated start may be rounded, and so may seem to overlap the block before it."""


def place_blocks(
    starts: Sequence[datetime | None], durations_s: Sequence[float]
) -> tuple[list[float], list[Event]]:
    """The seconds from the first block's start to each block's, and an event for each guess.

    A block whose start is unknown, or lies before the end of the last, follows after a short break.
    """
    offsets_s, events, end_t = [0.0], [], durations_s[0]
    for start, duration_s in zip(starts[1:], durations_s[1:], strict=True):
        stated_t = (start - starts[0]).total_seconds() if start and starts[0] else None
        if stated_t is not None and stated_t >= end_t - _ROUNDING_S:
            offsets_s.append(max(stated_t, end_t))
        else:
            offsets_s.append(end_t + _UNKNOWN_BREAK_S)
            detail = "A new block begins here. How long the break lasted is unknown."
            events.append(Event(offsets_s[-1], "clock_restart", detail))
        end_t = offsets_s[-1] + duration_s
    return offsets_s, events


def describe_blocks(count: int, guesses: Sequence[Event]) -> tuple[str, ...]:
    """A note for a file with several blocks."""
    if count < 2:
        return ()
    if not guesses:
        return (f"The file has {count} blocks. Each is placed at its own start time.",)
    return (
        f"The file has {count} blocks, and gives no usable start for {len(guesses)} of them. "
        "Clock times after such a break are wrong.",
    )
