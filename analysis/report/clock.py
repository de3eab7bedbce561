"""Names the times in a recording: by the clock if it has a start date, else from its start."""

from datetime import datetime

from cuffless.storage.timeline import Timeline

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
SECONDS_SHOWN_UNDER_S = 1200.0

Span = tuple[float, float]


class TimeLabels:
    def __init__(self, timeline: Timeline | None, duration_s: float) -> None:
        self.timeline = timeline
        self.duration_s = duration_s

    def at(self, t: float) -> datetime | None:
        return self.timeline.at(t) if self.timeline else None

    def time(self, t: float, *, seconds: bool | None = None) -> str:
        """`23:05`, or `+14:05` from the start. A brief recording's times have seconds too."""
        if seconds is None:
            seconds = self.duration_s < SECONDS_SHOWN_UNDER_S
        t += 1e-3
        if moment := self.at(t):
            return f"{moment:%H:%M:%S}" if seconds else f"{moment:%H:%M}"
        return f"+{t // HOUR_S:.0f}:{t // 60 % 60:02.0f}" + f":{int(t % 60):02}" * seconds

    def day(self, t: float) -> str:
        """`Tue 4 Mar`, or nothing without a start date."""
        moment = self.at(t + 1e-3)
        return f"{moment:%a} {moment.day} {moment:%b}" if moment else ""

    def when(self, t: float) -> str:
        """The time, with as much of the date as tells it from the recording's other days."""
        day = self.day(t) if self.duration_s > 6 * DAY_S else self.day(t)[:3]
        return f"{day} {self.time(t)}".strip()

    def steps(self, step_s: float, span: Span) -> list[float]:
        """The times within `span` at which the clock shows a whole multiple of `step_s`.

        An hour that daylight saving repeats comes twice, and one that it skips does not come.
        """
        stride_s = min(step_s, HOUR_S)
        found, t = [], span[0] - 0.5
        while (t := t + stride_s - self._face_s(t) % stride_s) <= span[1] + 1e-3:
            if round(self._face_s(t)) % step_s == 0:
                found.append(round(t, 3))
            t += 0.5
        return found

    def hours(self, span: Span) -> list[Span]:
        inner = [t for t in self.steps(HOUR_S, span) if span[0] + 1 < t < span[1] - 1]
        return list(zip([span[0], *inner], [*inner, span[1]], strict=True))

    def changes(self) -> list[tuple[float, float]]:
        """When the clocks were put forward or back, and by how many seconds."""
        if self.timeline is None:
            return []
        found, before = [], self.timeline.at(0).utcoffset()
        for t in self.steps(HOUR_S, (0, self.duration_s)):
            now = self.timeline.at(t + 1).utcoffset()
            if now is not None and before is not None and now != before:
                found.append((t, (now - before).total_seconds()))
            before = now
        return found

    def _face_s(self, t: float) -> float:
        if (moment := self.at(t)) is None:
            return t
        within_s = moment.hour * HOUR_S + moment.minute * 60 + moment.second
        return moment.toordinal() % 840 * DAY_S + within_s + moment.microsecond / 1e6
