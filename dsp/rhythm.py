"""Finds an irregular rhythm, such as atrial fibrillation, from the times of the R peaks alone.

Every few beats, the latest intervals get a score (`dsp/irregularity.py`). A cumulative sum of the
scores (CUSUM) decides that the rhythm has changed, and the event is dated back to the change.
"""

from collections.abc import Callable, Iterable, Iterator
from math import inf, nan
from typing import NamedTuple

import numpy as np

from cuffless.dsp.irregularity import LEAST_INTERVALS, WINDOW, log_difference, log_odds
from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.messages.events import IRREGULAR_RHYTHM, REGULAR_RHYTHM, Event

RR_RANGE_S = (0.2, 3.0)
"""A shorter interval is a false R peak, and a longer one is a gap. Neither is scored."""
STRIDE = 4
"""A window is scored after this many new intervals."""
LARGEST_SCORE = 3.0
CHANGE_SUM = 16.0
"""The sum of scores that confirms a change. From half of it, the new rhythm is the likelier."""
FIRST_SUM = CHANGE_SUM / 4
"""At the start the rhythm is only assumed, so less evidence is needed against it."""
IRREGULAR_STEP = 0.04
"""The relative step between intervals that divides the rhythms, when a change is dated."""
STEADY_STEP = 0.03
"""A window whose median relative step is smaller is regular, and need not be scored. Of 22,040
windows of the MIT-BIH AF records that score as irregular, this takes 10."""
_PAGE = 512

Scorer = Callable[[Floats], Floats]


class RhythmUpdate(NamedTuple):
    """For each beat, whether the rhythm was irregular as far as was then known; and any changes."""

    irregular: Mask
    events: tuple[Event, ...] = ()


class RhythmDetector:
    """Follows the rhythm beat by beat. The results do not depend on how the beats are cut.

    The rhythm is taken to continue through a gap, so short pieces add their evidence together.
    `irregular` is the rhythm at the start. `scorer` gives the log odds of rows of intervals.
    """

    def __init__(self, irregular: bool = False, scorer: Scorer = log_odds) -> None:
        self._irregular, self._scorer = irregular, scorer
        self._last_t = nan
        self._start_t: Floats = np.empty(0)
        self._rr_s: Floats = np.empty(0)
        self._count = 0
        self._sum = FIRST_SUM
        self._change_t = self._event_t = -inf

    def feed(self, t: Floats, usable: Mask | None = None) -> RhythmUpdate:
        """Take the next R times, in seconds. No interval is scored beside a beat not `usable`."""
        irregular = np.full(len(t), self._likely_irregular())
        if not len(t):
            return RhythmUpdate(irregular)
        times = np.append(self._last_t, t if usable is None else np.where(usable, t, nan))
        rr_s, self._last_t = np.diff(times), float(times[-1])
        beats = np.flatnonzero(_plausible(rr_s))
        held = len(self._rr_s)
        start_t, rr_s = np.append(self._start_t, times[beats]), np.append(self._rr_s, rr_s[beats])
        counts = self._count + 1 + np.arange(len(beats))
        due = np.flatnonzero((counts >= LEAST_INTERVALS) & (counts % STRIDE == 0))
        stops = held + due + 1
        events: list[Event] = []
        for beat, stop, score in zip(beats[due], stops, self._scores(rr_s, stops), strict=True):
            window, before = slice(max(stop - WINDOW, 0), stop), self._likely_irregular()
            events += self._add(score, start_t[window], rr_s[window])
            if self._likely_irregular() != before:
                irregular[beat:] = not before
        self._count += len(beats)
        self._start_t, self._rr_s = start_t[-WINDOW:].copy(), rr_s[-WINDOW:].copy()
        return RhythmUpdate(irregular, tuple(events))

    def finish(self) -> tuple[Event, ...]:
        """The event for a last change that is likely, but that the end left unconfirmed."""
        return (self._change(),) if self._likely_irregular() != self._irregular else ()

    def _likely_irregular(self) -> bool:
        return self._irregular != (self._sum > CHANGE_SUM / 2)

    def _scores(self, rr_s: Floats, stops: Indices) -> Iterator[float]:
        for stop in stops[stops < WINDOW]:
            yield float(_score(rr_s[None, :stop], self._scorer)[0])
        whole = stops[stops >= WINDOW]
        for first in range(0, len(whole), _PAGE):
            rows = whole[first : first + _PAGE, None] + np.arange(-WINDOW, 0)
            yield from _score(rr_s[rows], self._scorer).tolist()

    def _add(self, score: float, start_t: Floats, rr_s: Floats) -> list[Event]:
        evidence = -score if self._irregular else score
        if len(rr_s) == LEAST_INTERVALS or (self._sum == 0 and evidence > 0):
            self._change_t = self._date_change(start_t, rr_s)
        self._sum = max(self._sum + evidence, 0.0)
        return [self._change()] if self._sum > CHANGE_SUM else []

    def _date_change(self, start_t: Floats, rr_s: Floats) -> float:
        """The time in this window from which the steps best fit the other rhythm."""
        excess = log_difference(np.abs(np.diff(np.log(rr_s)))) - np.log(IRREGULAR_STEP)
        fit = np.cumsum(excess[::-1])[::-1] * (-1 if self._irregular else 1)
        fit[start_t[:-1] <= self._event_t] = -inf
        best = int(fit.argmax())
        # A large step leads into the first irregular interval. A small one leads out of the first
        # regular one.
        return float(start_t[best + (best > 0 and not self._irregular)])

    def _change(self) -> Event:
        self._irregular, self._sum, self._event_t = not self._irregular, 0.0, self._change_t
        if self._irregular:
            detail = "The rhythm is irregular. A clinician should see it. This is not a diagnosis."
            return Event(self._event_t, IRREGULAR_RHYTHM, detail, 1.0)
        return Event(self._event_t, REGULAR_RHYTHM, "The rhythm is regular again.", 0.0)


def rhythm_events(t: Floats, usable: Mask | None = None, scorer: Scorer = log_odds) -> list[Event]:
    """The changes of rhythm in a whole series of R times, in seconds."""
    detector = RhythmDetector(scorer=scorer)
    return [*detector.feed(t, usable).events, *detector.finish()]


def is_irregular(rr_ms: Floats) -> bool:
    """Whether a run of intervals is mostly irregular. Give all of them, with NaN for a gap.

    It is False for fewer than `LEAST_INTERVALS`.
    """
    rr_s = rr_ms[_plausible(rr_ms / 1000)] / 1000
    if len(rr_s) < LEAST_INTERVALS:
        return False
    length = min(len(rr_s), WINDOW)
    count = 2 * len(rr_s) // length - 1
    starts = np.arange(count) * (len(rr_s) - length) // max(count - 1, 1)
    return bool(_score(rr_s[starts[:, None] + np.arange(length)], log_odds).sum() > 0)


def irregular_episodes(events: Iterable[Event], end_t: float = inf) -> list[tuple[float, float]]:
    """The start and end of each episode of irregular rhythm. An open one ends at `end_t`."""
    changes = (event for event in events if event.kind in (IRREGULAR_RHYTHM, REGULAR_RHYTHM))
    edges: list[float] = []
    for event in sorted(changes, key=lambda event: event.t):
        if event.t < end_t and (event.kind == IRREGULAR_RHYTHM) == (len(edges) % 2 == 0):
            edges.append(event.t)
    return list(zip(edges[::2], [*edges[1::2], end_t], strict=False))


def _score(rr_s: Floats, scorer: Scorer) -> Floats:
    """The log odds of each row of intervals, limited to `LARGEST_SCORE`."""
    small = np.abs(rr_s[:, 1:] - rr_s[:, :-1]) < STEADY_STEP * rr_s[:, 1:]
    unsteady = 2 * small.sum(axis=1) <= small.shape[1]
    scores = np.full(len(rr_s), -LARGEST_SCORE)
    if unsteady.any():
        scores[unsteady] = np.clip(scorer(rr_s[unsteady]), -LARGEST_SCORE, LARGEST_SCORE)
    return scores


def _plausible(rr_s: Floats) -> Mask:
    return (rr_s >= RR_RANGE_S[0]) & (rr_s <= RR_RANGE_S[1])
