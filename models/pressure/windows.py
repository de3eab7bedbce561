"""Cuts the stream of beats into windows, and summarises each window and each cuff reading."""

from bisect import bisect_right, insort
from collections.abc import Iterator
from math import ceil, floor, inf
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from cuffless.dsp.rhythm import is_irregular
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import BEAT, REJECTIONS, Beats
from cuffless.messages.events import Event
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.models.pressure.features import HISTORY_S, PulseSummary, arrival_field, summarise

LONGEST_PAUSE_S = 8.0
"""This long with no accepted beat is a break. It ends a window and a stretch."""
DISTURBED_BEATS = 4
"""So are this many beats in a row that are lost to noise or movement, as in standing up."""
_DISTURBED = ("movement", "noise", "clipped")
LONGEST_EDGE_S = 3.0
SHORTEST_WINDOW_S = 12.0
SHORTEST_S = 10.0
"""A whole stretch may be shorter than a window, but a recording must last this long."""
ENOUGH_BEATS, FEWEST_BEATS = 12, 6
"""Fewer than enough serve only if they are a whole stretch, and agree closely."""
SMALLEST_SHARE, FEW_SHARE = 0.35, 0.45
"""The share of beats that must be good: with enough of them, and with fewer."""
WIDEST_SPREAD_MS, CLOSE_SPREAD_MS = 70.0, 25.0
"""Interquartile ranges of the arrival time: for enough beats, and for fewer."""
IRREGULAR_WINDOWS = 2
"""In an irregular rhythm a window is this many times as long."""
SPOT_S = 30.0
MEMORY_S = 300.0


class CuffWindow(Struct, frozen=True, eq=False):
    """A cuff reading, with the beats of the 90 s before it, or the reason why there are none."""

    cuff: CuffReading
    pulse: PulseSummary | str


WindowItem: TypeAlias = PulseSummary | CuffWindow | Event
"""An event here says why a window gives no reading."""


class WindowCutter:
    """The windows do not depend on how the beats are cut into messages.

    Windows follow one another. A cuff reading, a turn or a pause ends one early, and the part
    still counts if it has enough beats. With `every_s`, only the first in each period counts.
    """

    def __init__(self, window_s: float, every_s: float | None = None) -> None:
        self.any_made = False
        self._window_s, self._every_s = window_s, every_s
        self._beats: Table = np.empty(0, BEAT)
        self._t: Floats = np.empty(0)
        self._good_t: Floats = np.empty(0)
        self._stretch_t: Floats = np.empty(0)
        self._turns_t: list[float] = []
        self._cuffs: list[CuffReading] = []
        self._seen_cuffs: set[CuffReading] = set()
        self._field: str | None = None
        self._from_t = 0.0
        self._until_t = -inf

    def add_cuff(self, cuff: CuffReading) -> None:
        """Call it before the beats reach `cuff.t`."""
        if cuff not in self._seen_cuffs:
            self._seen_cuffs.add(cuff)
            insort(self._cuffs, cuff, key=lambda pending: pending.t)

    def add_turn(self, t: float) -> None:
        """A change of posture, which is a break. Call it before the beats reach `t`."""
        insort(self._turns_t, t)

    def go_on_after(self, start_t: float, end_t: float) -> None:
        """Give no other window for the time, or the period, that this one covers."""
        self.any_made = True
        period = floor(start_t / self._every_s) + 1 if self._every_s else 0
        self._from_t = max(self._from_t, end_t, period * (self._every_s or 0))

    def feed(self, beats: Beats) -> list[WindowItem]:
        """All that these beats complete, in order of time."""
        self._keep(beats.rows[beats.rows["t"] >= self._until_t])
        self._until_t = max(self._until_t, beats.until_t)
        return list(self._completed())

    def latest(self) -> PulseSummary | str:
        """The last 30 s, or the reason why they give no reading. The windows are not disturbed."""
        start_t = self._until_t - SPOT_S
        if not np.isfinite(start_t) or not len(beats := self._between(start_t, inf)):
            return "no heartbeat is found in the ECG"
        good_t = self._good_t[self._good_t >= start_t]
        if np.diff([start_t, *good_t, self._until_t]).max() > LONGEST_PAUSE_S:
            return _leading_cause(beats)
        if self._stretch_t[-1] > good_t[0]:
            return REJECTIONS["movement"]
        return self._window(max(start_t, 0.0), self._until_t)

    def _keep(self, new: Table) -> None:
        """Forget old beats, add the new ones, and note when the stretch of each good one began."""
        self._beats = np.concatenate([self._between(self._until_t - MEMORY_S, inf), new])
        self._t = self._beats["t"].copy()
        tail = self._beats[-len(new) - DISTURBED_BEATS :] if len(new) else new
        for t_turn in _disturbed_at(tail, len(new)):
            self.add_turn(t_turn)
        new_t = new["t"][new["rejected"] == ""]
        last_t, began_t = (t[-1] if len(t) else -inf for t in (self._good_t, self._stretch_t))
        t = np.append(last_t, new_t)
        breaks = (np.diff(t) > LONGEST_PAUSE_S) | (np.diff(self._turns_before(t)) > 0)
        stretch_t = np.maximum.accumulate(np.where(breaks, new_t, began_t))
        kept = slice(self._good_t.searchsorted(self._until_t - MEMORY_S), None)
        self._good_t = np.append(self._good_t[kept], new_t)
        self._stretch_t = np.append(self._stretch_t[kept], stretch_t)

    def _turns_before(self, t: Floats) -> Floats:
        first = bisect_right(self._turns_t, t[0])
        return np.asarray(np.searchsorted(self._turns_t[first:], t, side="right"), float)

    def _completed(self) -> Iterator[WindowItem]:
        while True:
            at = int(self._good_t.searchsorted(self._from_t))
            first_t = float(self._good_t[at]) if at < len(self._good_t) else inf
            if self._cuffs and self._cuffs[0].t <= min(first_t, self._until_t):
                cuff = self._cuffs.pop(0)
                self._from_t = max(self._from_t, cuff.t)
                yield CuffWindow(cuff, self._before_cuff(cuff.t))
                continue
            if first_t == inf or (edges := self._next_edges(first_t)) is None:
                return
            start_t, end_t, suspect = edges
            self._from_t = end_t
            if suspect:
                continue
            if isinstance(pulse := self._window(start_t, end_t), PulseSummary):
                self.go_on_after(start_t, end_t)
                yield pulse
            elif end_t - start_t >= SHORTEST_WINDOW_S:
                yield no_reading(start_t, end_t, pulse)

    def _next_edges(self, first_t: float) -> tuple[float, float, bool] | None:
        """The next window's start and end, and whether its beats may have kept step by chance.

        None until the beats have come far enough to tell.
        """
        start_t = self._from_t if first_t - self._from_t <= LONGEST_EDGE_S else _ms_before(first_t)
        turn = bisect_right(self._turns_t, first_t)
        limit_t = min([inf, *self._turns_t[turn : turn + 1], *(c.t for c in self._cuffs[:1])])
        for length_s in self._window_s, min(IRREGULAR_WINDOWS * self._window_s, HISTORY_S):
            end_t = min(start_t + length_s, limit_t)
            good_t = self._good_t[slice(*self._good_t.searchsorted([first_t, end_t]))]
            pauses = np.diff(good_t, append=min(end_t, self._until_t)) > LONGEST_PAUSE_S
            if paused := pauses.any():
                break
            if self._until_t < end_t:
                return None
            if not is_irregular(self._between(start_t, end_t)["rr_ms"]):
                break
        last_t = float(good_t[pauses.argmax() if paused else -1])
        after = self._between(last_t, min(last_t + LONGEST_PAUSE_S, end_t))["rejected"]
        suspect = not self.any_made and np.count_nonzero(after == "mismatch") > 1
        whole = end_t - last_t <= LONGEST_EDGE_S
        return start_t, end_t if whole else _ms_before(last_t + 0.002), bool(suspect)

    def _window(self, start_t: float, end_t: float) -> PulseSummary | str:
        first = int(self._good_t.searchsorted(start_t))
        stretch_t = float(self._stretch_t[first])
        if end_t - start_t < SHORTEST_WINDOW_S and (stretch_t < start_t or end_t < SHORTEST_S):
            return "too little good signal"
        return self._summary(start_t, end_t, stretch_t, SMALLEST_SHARE)

    def _before_cuff(self, t: float) -> PulseSummary | str:
        """The last stretch within the 90 s that has enough beats."""
        start_t = t - CUFF_SPAN_S
        part = slice(*self._good_t.searchsorted([start_t, t]))
        good_t, stretches_t = self._good_t[part], self._stretch_t[part]
        for stretch_t in np.unique(stretches_t)[::-1].tolist():
            end_t = float(good_t[stretches_t == stretch_t][-1]) + 0.001
            pulse = self._summary(max(start_t, stretch_t), end_t, stretch_t, 0.0)
            if isinstance(pulse, PulseSummary):
                return pulse
        beats = self._between(start_t, t)
        return _leading_cause(beats) if len(beats) else "no heartbeat was found"

    def _summary(
        self, start_t: float, end_t: float, stretch_t: float, share: float
    ) -> PulseSummary | str:
        """`share` of the beats must be good."""
        beats = self._between(start_t, end_t)
        good = beats["rejected"] == ""
        field = self._field or arrival_field(beats[good])
        ptts_ms = np.sort(beats[field][good & np.isfinite(beats[field])])
        few, quarter = len(ptts_ms) < ENOUGH_BEATS, len(ptts_ms) // 4
        if few:
            # A few good beats among bad ones may be good by chance.
            beats, share = self._between(start_t - LONGEST_PAUSE_S, end_t), FEW_SHARE
        if len(ptts_ms) < max(FEWEST_BEATS, share * len(beats)) or not (beats["rr_ms"] > 0).any():
            return _leading_cause(beats)
        if ptts_ms[-1 - quarter] - ptts_ms[quarter] > (
            CLOSE_SPREAD_MS if few else WIDEST_SPREAD_MS
        ):
            return REJECTIONS["mismatch"]
        self._field = field
        recent = self._between(end_t - HISTORY_S, end_t)
        return summarise(recent, start_t, end_t, stretch_t, field, is_irregular(beats["rr_ms"]))

    def _between(self, start_t: float, end_t: float) -> Table:
        return self._beats[slice(*self._t.searchsorted([start_t, end_t]))]


def _disturbed_at(beats: Table, new: int) -> list[float]:
    """Among the last `new` beats, the times at which a run of disturbed ones becomes a break."""
    if len(bad := np.flatnonzero(beats["rejected"] != "")) < DISTURBED_BEATS:
        return []
    bad = bad[np.isin(beats["rejected"][bad], _DISTURBED)]
    starts = np.diff(bad, prepend=-2) > 1
    place = bad - np.maximum.accumulate(np.where(starts, bad, 0))
    found = bad[(place == DISTURBED_BEATS - 1) & (bad >= len(beats) - new)]
    return list(beats["t"][found].tolist())


def no_reading(start_t: float, end_t: float, cause: str) -> Event:
    return Event(start_t, "no_reading", f"No reading for {end_t - start_t:.0f} s: {cause}.")


def _ms_before(t: float) -> float:
    """Keeps the edges of windows to whole milliseconds."""
    return (ceil(t * 1000) - 1) / 1000


def _leading_cause(beats: Table) -> str:
    reasons, counts = np.unique(beats["rejected"][beats["rejected"] != ""], return_counts=True)
    return REJECTIONS[reasons[counts.argmax()]] if len(reasons) else "too few beats"
