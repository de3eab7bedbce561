"""The part of a recording that is exported, and what may be said of whom it belongs to."""

from collections.abc import Callable, Iterator
from datetime import datetime

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.storage.recording import Recording

Advance = Callable[[float], None]
"""Is told how many seconds of the excerpt have been written."""


class Excerpt(Struct, frozen=True):
    """From `start_t` up to `end_t`. `name` is None unless the user asked for it."""

    recording: Recording
    start_t: float
    end_t: float
    name: str | None = None
    is_asleep: Callable[[float], bool] | None = None

    def moment(self, t: float) -> datetime | None:
        timeline = self.recording.timeline()
        return timeline.at(t) if timeline else None

    def readings(self) -> list[Reading]:
        """Those whose whole window is inside."""
        start_t = self.start_t or -np.inf
        end_t = self.end_t if self.end_t < self.recording.duration_s() else np.inf
        return [r for r in self.recording.readings() if start_t <= r.t_start and r.t_end <= end_t]

    def beat_pages(self) -> Iterator[Table]:
        return self.recording.beat_pages(self.start_t, self.end_t)

    def events(self) -> list[Event]:
        return [event for event in self.recording.events() if self._covers(event.t)]

    def cuffs(self) -> list[CuffReading]:
        return [cuff for cuff in self.recording.cuffs() if self._covers(cuff.t)]

    def samples(self, channel: str, start_t: float, end_t: float) -> tuple[Floats, Floats]:
        """The times and physical values of the samples that are present."""
        t, values = self.recording.signal(channel, start_t, end_t)
        present = np.isfinite(values)
        return (t, values) if present.all() else (t[present], values[present])

    def _covers(self, t: float) -> bool:
        """An end that was not cut also takes what lies beyond it, such as an early cuff reading."""
        is_late = t >= self.end_t and self.end_t < self.recording.duration_s()
        return not is_late and not (t < self.start_t and self.start_t > 0)
