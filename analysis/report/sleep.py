"""When the wearer slept."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, time, timedelta
from math import ceil
from typing import Literal

import numpy as np
from msgspec import Struct

from cuffless.analysis.report.clock import DAY_S, HOUR_S, Span, TimeLabels
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.events import Event

Hours = tuple[time, time]
Origin = Literal["given", "diary", "marks", "estimated", "assumed", "unknown"]

USUAL_HOURS = (time(23), time(7))
USUAL_SLEEP_S = 8 * HOUR_S
LONGEST_SLEEP_S = 16 * HOUR_S
"""Marks further apart than this are of two nights, with a mark forgotten between them."""


class Sleep(Struct, frozen=True):
    """The periods of sleep, in order and within the recording. `guesses` say what was assumed."""

    origin: Origin
    spans: tuple[Span, ...] = ()
    guesses: tuple[str, ...] = ()

    def asleep(self, within: Span) -> list[Span]:
        return _clipped(self.spans, within)

    def awake(self, within: Span) -> list[Span]:
        if self.origin == "unknown":
            return []
        edges = [within[0], *(t for span in self.asleep(within) for t in span), within[1]]
        return _clipped(zip(edges[::2], edges[1::2], strict=True), within)

    def covers(self, t: float) -> bool:
        return any(start <= t < end for start, end in self.spans)

    def mask(self, t: Floats) -> Mask:
        """Which of the times are in sleep."""
        starts, ends = np.array(self.spans, float).reshape(-1, 2).T
        return np.asarray(((t[:, None] >= starts) & (t[:, None] < ends)).any(axis=1))


def find_sleep(
    clock: TimeLabels,
    hours: Hours | None,
    diary: Sequence[Event],
    marks: Sequence[Event],
    estimate: Callable[[], Sequence[Span]] = tuple,
) -> Sleep:
    """Sleep from the first there is of: `hours`, the diary, marks, `estimate`, the usual hours.

    Hours of the day are used only if the clock of every run is known.
    """
    whole = 0.0, clock.duration_s
    if hours and clock.is_known:
        return Sleep("given", _daily(hours, clock))
    entered: dict[Origin, Sequence[Event]] = {"diary": diary, "marks": marks}
    for origin, events in entered.items():
        spans, guesses = _paired(events, clock)
        if _clipped(spans, whole):
            unmarked = _unmarked_nights(spans, clock)
            guesses += [
                f"No sleep is marked near {clock.when(max(start, 0))}: "
                "the hours of the longest marked sleep are assumed."
                for start, _ in unmarked
            ]
            within = _clipped(sorted([*spans, *unmarked]), whole)
            return Sleep(origin, tuple(within), tuple(guesses))
    if spans := _clipped(estimate(), whole):
        unseen = _unmarked_nights(spans, clock)
        guesses = [
            f"No sleep was found near {clock.when(max(start, 0))}: "
            "the hours of the longest estimated sleep are assumed."
            for start, _ in unseen
        ]
        return Sleep("estimated", tuple(sorted([*spans, *unseen])), tuple(guesses))
    return Sleep("assumed", _daily(USUAL_HOURS, clock)) if clock.is_known else Sleep("unknown")


def _daily(hours: Hours, clock: TimeLabels) -> tuple[Span, ...]:
    """The same hours on every day. The clock must be known."""
    first, last = clock.at(0), clock.at(clock.duration_s)
    if not (clock.timeline and first and last):
        return ()
    t_of, overnight = clock.timeline.t_of, timedelta(days=hours[1] <= hours[0])
    days = (first.date() + timedelta(days=count) for count in range(-1, (last - first).days + 3))
    spans = (
        (t_of(datetime.combine(day, hours[0])), t_of(datetime.combine(day + overnight, hours[1])))
        for day in days
    )
    return tuple(_clipped(spans, (0, clock.duration_s)))


def _paired(events: Iterable[Event], clock: TimeLabels) -> tuple[list[Span], list[str]]:
    """Pairs sleep marks with wake marks, and says what had to be assumed.

    A mark with no partner is given the usual length of sleep. Of several sleep marks before one
    waking, the one that comes nearest to that length counts.
    """
    spans: list[Span] = []
    guesses: list[str] = []

    def guess(span: Span, kind: str, t: float, partner_t: float) -> None:
        spans.append(span)
        if 0 < partner_t < clock.duration_s:
            length = f"{USUAL_SLEEP_S / HOUR_S:.0f} h"
            other = "wake" if kind == "sleep" else "sleep"
            guesses.append(
                f"The {kind} mark at {clock.when(t)} has no {other} mark: {length} is assumed."
            )

    beds: list[float] = []
    own = sorted((event.t, event.kind) for event in events if event.kind in ("sleep", "wake"))
    for t, kind in [*own, (float("inf"), "end")]:
        if beds and t - beds[-1] > LONGEST_SLEEP_S:
            guess((beds[-1], beds[-1] + USUAL_SLEEP_S), "sleep", beds[-1], beds[-1] + USUAL_SLEEP_S)
            beds = []
        if kind == "sleep":
            beds.append(t)
        elif kind == "wake" and beds:
            spans.append((min(beds, key=lambda bed_t: abs(t - USUAL_SLEEP_S - bed_t)), t))
            beds = []
        elif kind == "wake" and (not spans or t - spans[-1][1] > LONGEST_SLEEP_S):
            guess((t - USUAL_SLEEP_S, t), "wake", t, t - USUAL_SLEEP_S)
    return spans, guesses


def _unmarked_nights(spans: Sequence[Span], clock: TimeLabels) -> list[Span]:
    """The longest sleep, repeated daily wherever the wearer would be awake for over a day."""
    if clock.timeline and not clock.is_known:
        return []
    start, end = map(clock.elapsed_s, max(spans, key=lambda span: span[1] - span[0]))
    days = range(-ceil(end / DAY_S), ceil((clock.elapsed_s(clock.duration_s) - start) / DAY_S))
    nights = [(clock.t_after(start + n * DAY_S), clock.t_after(end + n * DAY_S)) for n in days]
    return [
        night
        for awake in Sleep("marks", tuple(spans)).awake((0, clock.duration_s))
        if awake[1] - awake[0] + clock.lost_s(awake) > DAY_S
        for night in _clipped(nights, awake)
        if not any(_clipped(spans, (night[0] - USUAL_SLEEP_S, night[1] + USUAL_SLEEP_S)))
    ]


def _clipped(spans: Iterable[Span], within: Span) -> list[Span]:
    cut = ((float(max(start, within[0])), float(min(end, within[1]))) for start, end in spans)
    return [(start, end) for start, end in cut if end > start]
