"""The part of a recording that is exported, with only the facts that the export may show."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from math import inf

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import MARKS, PHASE_MARK, Event
from cuffless.messages.journal import Header
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.samples import Channel
from cuffless.storage.export.anonymous import Anonymiser
from cuffless.storage.recording import RecordingReader

Advance = Callable[[float], None]
"""Is told how many seconds of the excerpt have been written."""
_CLOCK_TOLERANCE = timedelta(seconds=60)


class Excerpt(Struct, frozen=True):
    """A recording from `start_t` up to `end_t`. `name` is None unless the user asked for it.

    Writers take the header, channels, events and dates from here, so that `anonymiser` acts on all.
    """

    recording: RecordingReader
    start_t: float
    end_t: float
    name: str | None = None
    anonymiser: Anonymiser | None = None

    @property
    def header(self) -> Header:
        return self.anonymiser.header if self.anonymiser else self.recording.header

    def channels(self) -> list[Channel]:
        own = list(self.recording.channels.values())
        return [self.anonymiser.channel(channel) for channel in own] if self.anonymiser else own

    def clock(self) -> Callable[[float], datetime | None]:
        """A function that gives the date and time at `t`, or None where that is unknown."""
        timeline, anonymiser = self.recording.timeline(), self.anonymiser

        def at(t: float) -> datetime | None:
            moment = timeline.at(t) if timeline else None
            return anonymiser.shifted(moment) if anonymiser and moment else moment

        return at

    def has_one_clock(self) -> bool:
        """Whether one start time gives the true time of every sample, as EDF and WFDB assume."""
        timeline, origins = self.recording.timeline(), []
        for run in timeline.runs if timeline else ():
            if max(run.t_start, self.start_t) < min(run.t_end, self.end_t):
                if run.start is None:
                    return False
                start = run.start.astimezone(UTC) if run.start.tzinfo else run.start
                origins.append(start - timedelta(seconds=run.t_start))
        return not origins or max(origins) - min(origins) <= _CLOCK_TOLERANCE

    def signal_start(self, t: float) -> datetime | None:
        """The start time for a signal file that begins at `t`. None if it would mislead."""
        return self.clock()(t) if self.has_one_clock() else None

    def inside(self, readings: list[Reading]) -> list[Reading]:
        """The readings whose whole window is in the excerpt."""
        start_t, end_t = self._limits()
        return [one for one in readings if start_t <= one.t_start and one.t_end <= end_t]

    def beat_pages(self) -> Iterator[Table]:
        return self.recording.beat_pages(self.start_t, self.end_t)

    def events(self) -> list[Event]:
        start_t, end_t = self._limits()
        return [event for event in self._all_events() if start_t <= event.t < end_t]

    def cuffs(self) -> list[CuffReading]:
        start_t, end_t = self._limits()
        return [cuff for cuff in self.recording.cuffs() if start_t <= cuff.t < end_t]

    def phase_marks(self) -> list[Event]:
        """Those of the whole recording, since a phase may begin before the excerpt."""
        return [event for event in self._all_events() if event.kind == PHASE_MARK]

    def mark_texts(self) -> list[tuple[float, str]]:
        """The time and text of each mark. A phase that began earlier is given at the start."""
        earlier = [mark.detail for mark in self.phase_marks() if mark.t < self.start_t]
        own = [e for e in self.events() if e.kind in MARKS and e.t >= self.start_t]
        if any(mark.kind == PHASE_MARK and mark.t == self.start_t for mark in own):
            earlier = []
        return [(self.start_t, label) for label in earlier[-1:]] + [
            (e.t, e.detail if e.kind == PHASE_MARK else f"{e.kind.title()} {e.detail}".strip())
            for e in own
        ]

    def samples(self, channel: str, start_t: float, end_t: float) -> tuple[Floats, Floats]:
        """The times and physical values of the samples that are present."""
        t, values = self.recording.signal(channel, start_t, end_t)
        present = np.isfinite(values)
        return (t, values) if present.all() else (t[present], values[present])

    def _all_events(self) -> list[Event]:
        events = self.recording.events()
        return [self.anonymiser.event(event) for event in events] if self.anonymiser else events

    def _limits(self) -> tuple[float, float]:
        """An end that was not cut has no limit, so that an early cuff reading is included."""
        is_cut = self.end_t < self.recording.duration_s()
        return self.start_t or -inf, self.end_t if is_cut else inf
