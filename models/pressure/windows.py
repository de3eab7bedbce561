"""Cuts the stream of beats into windows, and asks an estimator for a reading of each."""

from bisect import insort
from math import ceil, floor, inf

import numpy as np
from msgspec import Struct, field

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import BEAT, REJECTIONS, Beats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.pressure import (
    CUFF_SPAN_S,
    CuffReading,
    Reading,
    check_possible,
    mean_pressure,
)
from cuffless.models.pressure.estimator import PressureModel
from cuffless.models.pressure.features import HISTORY_S, State, summarise
from cuffless.models.pressure.unbroken import LongestRun

LONGEST_PAUSE_S = 8.0
"""This long with no accepted beat ends a window, so that no reading spans bad signal."""
LONGEST_EDGE_S = 3.0
FEWEST_BEATS = 12
SHORTEST_WINDOW_S = 12.0
SMALLEST_SHARE = 0.35
WIDEST_SPREAD_MS = 70.0
SPOT_S = 30.0
MEMORY_S = 300.0


class Estimates(Struct):
    readings: list[Reading] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


class _Made(Struct, frozen=True):
    reading: Reading
    state: State
    cuff_due: str


class ReadingMaker:
    """The readings do not depend on how the beats are cut into messages.

    Windows follow one another. A cuff reading or a pause ends one early, and the part still gives
    a reading if it has enough beats. With `every_s`, the first reading in each period is the only.
    """

    def __init__(self, model: PressureModel, window_s: float, every_s: float | None = None) -> None:
        self.model = model
        self._window_s, self._every_s = window_s, every_s
        self._beats: Table = np.empty(0, BEAT)
        self._good_t: Floats = np.empty(0)
        self._longest_run = LongestRun()
        self._unbroken_s: Floats = np.empty(0)
        self._cuffs: list[CuffReading] = []
        self._seen_cuffs: set[CuffReading] = set()
        self._from_t = 0.0
        self._until_t = -inf
        self._any_made = False
        self._cuff_asked = False

    def add_cuff(self, cuff: CuffReading) -> None:
        """Call it before the beats reach `cuff.t`. It acts on later readings only."""
        if cuff not in self._seen_cuffs:
            self._seen_cuffs.add(cuff)
            insort(self._cuffs, cuff, key=lambda pending: pending.t)

    def go_on_after(self, reading: Reading) -> None:
        """Give no other reading for the time, or the period, that this one covers."""
        self._any_made = True
        period = floor(reading.t_start / self._every_s) + 1 if self._every_s else 0
        self._from_t = max(self._from_t, reading.t_end, period * (self._every_s or 0))

    def feed(self, beats: Beats) -> Estimates:
        kept = slice(np.searchsorted(self._beats["t"], self._until_t - MEMORY_S), None)
        new = beats.rows[beats.rows["t"] >= self._until_t]
        self._beats = np.concatenate([self._beats[kept], new])
        self._unbroken_s = np.append(self._unbroken_s[kept], self._longest_run.feed(new["t"]))
        self._good_t = self._beats["t"][self._beats["rejected"] == ""]
        self._until_t = max(self._until_t, beats.until_t)
        out = Estimates()
        while self._step(out):
            pass
        return out

    def finish(self, end_t: float) -> Estimates:
        out = self.feed(Beats(self._beats[:0], inf))
        if not self._any_made and end_t < SPOT_S:
            detail = (
                f"The signal lasts {end_t:.0f} s, too short for a reading. Record 30 s or more."
            )
            out.events.append(Event(end_t, "too_short", detail))
        return out

    def spot(self) -> Reading | str:
        """A reading of the last 30 s, or the reason for none. The windows are not disturbed."""
        start_t = self._until_t - SPOT_S
        good_t = self._good_t[self._good_t >= start_t]
        if not np.isfinite(start_t) or not len(self._between(start_t, inf)):
            return "no heartbeat is found in the ECG"
        if np.diff([start_t, *good_t, self._until_t]).max() > LONGEST_PAUSE_S:
            return _leading_cause(self._between(start_t, inf))
        result = self._read(max(start_t, 0.0), self._until_t)
        return result if isinstance(result, str) else result.reading

    def _step(self, out: Estimates) -> bool:
        """Settle the next cuff reading or window, if the beats have come far enough."""
        good_t = self._good_t[np.searchsorted(self._good_t, self._from_t) :]
        first_t = float(good_t[0]) if len(good_t) else inf
        cuff_t = self._cuffs[0].t if self._cuffs else inf
        if self._cuffs and cuff_t <= min(first_t, self._until_t):
            out.events += self._calibrate(self._cuffs.pop(0))
            self._from_t = max(self._from_t, cuff_t)
            return True
        if not len(good_t):
            return False
        start_t = self._from_t if first_t - self._from_t <= LONGEST_EDGE_S else _ms_before(first_t)
        end_t = min(start_t + self._window_s, cuff_t)
        good_t = good_t[: np.searchsorted(good_t, end_t)]
        pauses = np.diff(good_t, append=min(end_t, self._until_t)) > LONGEST_PAUSE_S
        if not pauses.any() and self._until_t < end_t:
            return False
        last_t = float(good_t[pauses.argmax() if pauses.any() else -1])
        whole = end_t - last_t <= LONGEST_EDGE_S
        self._from_t = end_t if whole else _ms_before(last_t + 0.002)
        # Good beats that run into a mismatch may themselves have kept step by chance.
        after = self._between(last_t, min(last_t + LONGEST_PAUSE_S, end_t))["rejected"]
        if not self._any_made and np.count_nonzero(after == "mismatch") > 1:
            return True
        self._close(start_t, self._from_t, out)
        return True

    def _close(self, start_t: float, end_t: float, out: Estimates) -> None:
        result = self._read(start_t, end_t)
        if isinstance(result, _Made):
            out.readings.append(result.reading)
            self.go_on_after(result.reading)
            self.model.remember(result.state)
            if result.cuff_due and not self._cuff_asked:
                self._cuff_asked = True
                detail = f"Take a cuff reading: {result.cuff_due}."
                out.events.append(Event(end_t, "cuff_due", detail))
        elif end_t - start_t >= SHORTEST_WINDOW_S:
            detail = f"No reading for {end_t - start_t:.0f} s: {result}."
            out.events.append(Event(start_t, "no_reading", detail))

    def _read(self, start_t: float, end_t: float) -> _Made | str:
        beats = self._between(start_t, end_t)
        ptts_ms = np.sort(beats["ptt2_ms"][beats["rejected"] == ""])
        if end_t - start_t < SHORTEST_WINDOW_S:
            return "too little good signal"
        if len(ptts_ms) < max(FEWEST_BEATS, SMALLEST_SHARE * len(beats)):
            return _leading_cause(beats)
        quarter = len(ptts_ms) // 4
        if ptts_ms[-1 - quarter] - ptts_ms[quarter] > WIDEST_SPREAD_MS:
            return REJECTIONS["mismatch"]
        state = self._state(start_t, end_t)
        pressure = self.model.estimate(state)
        sbp, dbp = pressure.sbp, pressure.dbp
        try:
            check_possible(sbp, dbp)
        except InputError:
            return "the estimate is not a possible pressure, so take a cuff reading"
        reading = Reading(
            t_start=start_t,
            t_end=end_t,
            sbp=round(sbp, 1),
            dbp=round(dbp, 1),
            map=round(pressure.map or mean_pressure(sbp, dbp), 1),
            hr=round(_heart_rate(beats), 1),
            sbp_low=round(sbp - pressure.sbp_margin, 1),
            sbp_high=round(sbp + pressure.sbp_margin, 1),
            dbp_low=round(dbp - pressure.dbp_margin, 1),
            dbp_high=round(dbp + pressure.dbp_margin, 1),
            n_beats=len(ptts_ms),
            calibrated=pressure.calibrated,
        )
        return _Made(reading, state, pressure.cuff_due)

    def _calibrate(self, cuff: CuffReading) -> list[Event]:
        beats = self._between(cuff.t - CUFF_SPAN_S, cuff.t)
        good = beats[beats["rejected"] == ""]
        if len(good) >= FEWEST_BEATS:
            events = self.model.calibrate(cuff, self._state(cuff.t - CUFF_SPAN_S, cuff.t))
            self._cuff_asked &= all(event.kind != "calibrated" for event in events)
            return events
        detail = (
            f"The cuff reading {cuff.sbp:.0f}/{cuff.dbp:.0f} was not used: the {CUFF_SPAN_S:.0f} s "
            f"before it hold {len(good)} good beats. Take another once the signal is good."
        )
        return [Event(cuff.t, "cuff_unused", detail)]

    def _state(self, start_t: float, end_t: float) -> State:
        beats = self._between(end_t - HISTORY_S, end_t)
        unbroken_s = float(self._unbroken_s[np.searchsorted(self._beats["t"], end_t) - 1])
        return summarise(beats, start_t, end_t, unbroken_s)

    def _between(self, start_t: float, end_t: float) -> Table:
        return self._beats[slice(*np.searchsorted(self._beats["t"], [start_t, end_t]))]


def _ms_before(t: float) -> float:
    """Keeps the edges of windows to whole milliseconds."""
    return (ceil(t * 1000) - 1) / 1000


def _heart_rate(beats: Table) -> float:
    """From every interval but those that a missed or a false R peak would make."""
    rr_ms = beats["rr_ms"][np.isfinite(beats["rr_ms"])]
    usual_ms = np.sort(rr_ms)[len(rr_ms) // 2]
    return float(60_000 / rr_ms[(rr_ms > 0.45 * usual_ms) & (rr_ms < 1.85 * usual_ms)].mean())


def _leading_cause(beats: Table) -> str:
    reasons, counts = np.unique(beats["rejected"][beats["rejected"] != ""], return_counts=True)
    return REJECTIONS[reasons[counts.argmax()]] if len(reasons) else "too few beats"
