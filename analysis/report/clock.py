"""Names the times in a recording: by the clock where that is known, else from the start."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import inf

from cuffless.storage.timeline import Timeline

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
SECONDS_SHOWN_UNDER_S = 1200.0
SHORTEST_BREAK_S = 60.0
"""A smaller step of the clock between two runs is not shown."""

Span = tuple[float, float]


class TimeLabels:
    """Labels and steps of time. With `hide_dates`, days are numbered and not named.

    Signal time is not the clock: between two runs, hours may pass in a few seconds of it.
    """

    def __init__(
        self, timeline: Timeline | None, duration_s: float, *, hide_dates: bool = False
    ) -> None:
        self.timeline = timeline
        self.duration_s = duration_s
        self.hide_dates = hide_dates
        self.is_known = bool(timeline and not timeline.unknown and timeline.at(0))
        runs = timeline.runs if timeline else []
        self._run_starts = [run.t_start for run in runs[1:]]
        self._first = next((run.start for run in runs if run.start), None)

    def at(self, t: float) -> datetime | None:
        """The clock time, or None if it is not known."""
        return self.timeline.at(t) if self.timeline else None

    def shown_at(self, t: float) -> datetime | None:
        """The clock time, or None if it is not known or dates are hidden."""
        return None if self.hide_dates else self.at(t)

    def elapsed_s(self, t: float) -> float:
        """The time that really passed from the start to `t`. It is `t` if a clock is unknown."""
        start, moment = self.at(0), self.at(t)
        if not (self.is_known and start and moment):
            return t
        return round((_absolute(moment) - _absolute(start)).total_seconds(), 3)

    def t_after(self, elapsed_s: float) -> float:
        """The signal time at which `elapsed_s` had really passed since the start.

        Raises `InputError` if that may be in a run whose clock is unknown.
        """
        if not (self.timeline and (start := self.at(0))):
            return elapsed_s
        return self.timeline.t_of(_absolute(start) + timedelta(seconds=elapsed_s))

    def lost_s(self, span: Span) -> float:
        """The time that passed between runs within `span`, and that signal time leaves out."""
        start, end = span
        if not any(start < t <= end for t in self._run_starts):
            return 0.0
        return max(self.elapsed_s(end) - self.elapsed_s(start) - (end - start), 0.0)

    def breaks(self) -> list[float]:
        """The starts of the runs at which the clock jumps, or becomes known or unknown."""
        found = []
        for t in self._run_starts:
            before, after = self.at(t - 1e-3), self.at(t)
            if before and after:
                if abs((_absolute(after) - _absolute(before)).total_seconds()) > SHORTEST_BREAK_S:
                    found.append(t)
            elif before or after:
                found.append(t)
        return found

    def time(self, t: float, *, seconds: bool | None = None) -> str:
        """`23:05`, or `+14:05` from the start. A brief recording's times have seconds too."""
        if seconds is None:
            seconds = self.duration_s < SECONDS_SHOWN_UNDER_S
        t += 1e-3
        if moment := self.at(t):
            return f"{moment:%H:%M:%S}" if seconds else f"{moment:%H:%M}"
        return f"+{t // HOUR_S:.0f}:{t // 60 % 60:02.0f}" + f":{int(t % 60):02}" * seconds

    def day(self, t: float) -> str:
        """`Tue 4 Mar`; `Day 1` if dates are hidden; nothing if the clock is not known."""
        moment = self.at(t + 1e-3)
        if not (moment and self._first):
            return ""
        if self.hide_dates:
            return f"Day {(moment.date() - self._first.date()).days + 1}"
        return f"{moment:%a} {moment.day} {moment:%b}"

    def when(self, t: float) -> str:
        """The time, with as much of the date as tells it from the recording's other days."""
        day = self.day(t)
        if not self.hide_dates and self.elapsed_s(self.duration_s) <= 6 * DAY_S:
            day = day[:3]
        return f"{day} {self.time(t)}".strip()

    def steps(self, step_s: float, span: Span) -> list[float]:
        """The times within `span` at which the clock shows a whole multiple of `step_s`.

        An hour that daylight saving repeats comes twice, and one that it skips does not come.
        """
        stride_s, found = min(step_s, HOUR_S), []
        for run_start, run_end in pairwise([-inf, *self._run_starts, inf]):
            start, end = max(run_start, span[0]), min(run_end - 2e-3, span[1])
            t = start + (5e-4 - self._clock_s(start)) % stride_s - 5e-4
            while t <= end + 1e-3:
                if round(self._clock_s(max(t, start))) % step_s == 0:
                    found.append(round(t, 3) + 0.0)
                t += stride_s
        return found

    def hours(self, span: Span) -> list[Span]:
        """`span`, cut at each whole hour and at each break in the clock."""
        edges = [span[0]]
        for t in sorted([*self.steps(HOUR_S, span), *self.breaks()]):
            if edges[-1] + 1 < t < span[1] - 1:
                edges.append(t)
        return list(pairwise([*edges, span[1]]))

    def changes(self) -> list[tuple[float, float]]:
        """When daylight saving put the clocks forward or back, and by how many seconds."""
        found, before = [], None
        for t in [-1.0, *self.steps(HOUR_S, (0, self.duration_s))] if self.timeline else ():
            now = moment.utcoffset() if (moment := self.at(t + 1)) else None
            if now is not None and before is not None and now != before:
                found.append((t, (now - before).total_seconds()))
            before = now
        return found

    def _clock_s(self, t: float) -> float:
        """The local time as seconds, counted from a midnight."""
        if (moment := self.at(t)) is None:
            return t
        within_s = moment.hour * HOUR_S + moment.minute * 60 + moment.second
        return moment.toordinal() % 840 * DAY_S + within_s + moment.microsecond / 1e6


def _absolute(moment: datetime) -> datetime:
    """In UTC if it has a zone, so that sums and differences are right across daylight saving."""
    return moment.astimezone(UTC) if moment.tzinfo else moment
