"""Signal time as clock time. The wall clock only ever annotates a recording."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cuffless.messages.journal import Header, Segment
from cuffless.messages.samples import ClockAnchor


class Timeline:
    """Each segment has one offset to the clock: from its first synchronised anchor, if any.

    Times are naive where the source gave a local time with no zone.
    """

    def __init__(self, start: datetime, zone: tzinfo | None = None) -> None:
        zone = zone or start.tzinfo
        self.zone = zone
        self._starts_t = [0.0]
        self._origins = [self._absolute(start)]

    @classmethod
    def of(
        cls, header: Header, segments: Sequence[Segment], anchors: Sequence[ClockAnchor]
    ) -> "Timeline | None":
        """None for a recording with no start date."""
        if header.start is None:
            return None
        timeline = cls(header.start, _zone(header.time_zone))
        for segment in segments:
            own = [anchor for anchor in anchors if segment.t_start <= anchor.t <= segment.t_end]
            if best := next((anchor for anchor in own if anchor.synced), own[0] if own else None):
                timeline._starts_t.append(segment.t_start)
                timeline._origins.append(datetime.fromtimestamp(best.unix_s - best.t, UTC))
        return timeline

    def at(self, t: float) -> datetime:
        """The local clock time at `t`, daylight saving allowed for."""
        origin = self._origins[max(bisect_right(self._starts_t, t) - 1, 0)]
        moment = origin + timedelta(seconds=t)
        return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)

    def t_of(self, moment: datetime) -> float:
        """The signal time of a clock time. A naive one is taken as local."""
        absolute = self._absolute(moment)
        times = [(absolute - origin).total_seconds() for origin in self._origins]
        within = [t for t, start_t in zip(times, self._starts_t, strict=True) if t >= start_t]
        return within[-1] if within else times[-1]

    def _absolute(self, moment: datetime) -> datetime:
        if self.zone is None:
            return moment.replace(tzinfo=UTC)
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).astimezone(UTC)


def _zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
