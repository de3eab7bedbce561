"""Places the blocks of a file in time, when its recorder was stopped and started again."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files import limits
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.marks import Marker
from cuffless.drivers.files.spool import EvenTimes, Spool
from cuffless.drivers.files.timed_source import TimedRecord, TimedSignal
from cuffless.messages.arrays import Values
from cuffless.messages.events import Event

_UNKNOWN_BREAK_S = 2.0
_ROUNDING_S = 1.0
"""A block's stated start may be rounded, and so may seem to overlap the block before it."""


class Block(Struct):
    """The samples between a start and a stop.

    `runs` has the runs of each channel, as `EvenTimes` takes them, from the block's start.
    """

    start: datetime | None
    runs: dict[int, list[tuple[float, float, int]]] = {}
    markers: list[Marker] = []

    @property
    def duration_s(self) -> float:
        return max((t + n / hz for runs in self.runs.values() for t, hz, n in runs), default=0.0)


class BlockCollector:
    """Collects the channels of all blocks. A channel is known by its title and its unit."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._indices: dict[tuple[str, str, int], int] = {}
        self._spools: list[Spool] = []
        self.blocks: list[Block] = []
        self.first_column = 0
        """The columns before the first channel, which count when a flag gives a number."""

    def indices(self, titles: Sequence[str], units: Sequence[str]) -> list[int]:
        keys = [(title, units[i], titles[:i].count(title)) for i, title in enumerate(titles)]
        limits.check_columns(self._path, len({*self._indices, *keys}))
        for key in keys:
            if self._indices.setdefault(key, len(self._indices)) == len(self._spools):
                self._spools.append(Spool())
        return [self._indices[key] for key in keys]

    def add(self, index: int, t: float, rate_hz: float, values: Values) -> None:
        self.blocks[-1].runs.setdefault(index, []).append((t, rate_hz, len(values)))
        self._spools[index].append(values)

    def finished(self, events: Sequence[Event] = ()) -> TimedRecord:
        blocks = [block for block in self.blocks if block.runs] or [Block(None)]
        starts = [block.start for block in blocks]
        offsets_s, guesses = place_blocks(starts, [block.duration_s for block in blocks])
        placed = list(zip(blocks, offsets_s, strict=True))
        signals = []
        for (title, unit, _), index in self._indices.items():
            runs = [(at + t, hz, n) for b, at in placed for t, hz, n in b.runs.get(index, ())]
            column = Column(self.first_column + index, title, unit)
            signals.append(TimedSignal(column, EvenTimes(runs), self._spools[index]))
        markers = [(at + t, label) for block, at in placed for t, label in block.markers]
        notes = describe_blocks(len(blocks), guesses)
        return TimedRecord(signals, starts[0], markers, [*guesses, *events], notes)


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
