"""Gives each R peak its pulse, its four PTTs and its verdict."""

from collections.abc import Iterable
from math import floor, inf, nan

import numpy as np

from cuffless.dsp.pairing.arrival import ArrivalTracker
from cuffless.dsp.pairing.outliers import OutlierFilter
from cuffless.dsp.pairing.seven_steps import SHORTEST_INTERVAL_S, first_failed_rule
from cuffless.dsp.pairing.synchrony import nearest
from cuffless.messages.arrays import Floats, Labels, Mask, Table
from cuffless.messages.beats import (
    BEAT,
    LANDMARK_FIELDS,
    PTT_FIELDS,
    PULSE,
    R_PEAK,
    ROUNDED_FIELDS,
    SHAPE_STEPS,
    Beats,
    Pulses,
    RPeaks,
    Veto,
    Vetoes,
)
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, PPG

FRAME_S = 30.0
PAIRING_S = 0.14
"""How far from the expected arrival a pulse may be. Under half a beat, even at 200 bpm."""
NEXT_R_S = 0.7
"""A beat may wait this long for the next R peak. One that comes later cannot fail S2 or S3."""
LONGEST_RR_S = 3.5


class Aligner:
    """Joins its inputs as far as all of them have come, so their order and cut do not matter.

    `inputs` names the channels that will report: `ecg`, any `ppg`, and side channels.
    """

    def __init__(self, inputs: Iterable[str], tracker: ArrivalTracker) -> None:
        self._until = dict.fromkeys(inputs, -inf)
        self._tracker = tracker
        self._steadiness = OutlierFilter()
        self._r: Table = np.empty(0, R_PEAK)
        self._pulses: Table = np.empty(0, PULSE)
        self._vetoes: list[Veto] = []
        self._frame_r_t: Floats = np.empty(0)
        self._frame_end = 0.0
        self._last_r_t = nan
        self._done_t = -inf

    def feed(self, message: RPeaks | Pulses | Vetoes) -> Beats:
        match message:
            case RPeaks():
                self._r, source = np.concatenate([self._r, message.rows]), ECG
            case Pulses():
                self._pulses, source = np.concatenate([self._pulses, message.rows]), PPG
            case Vetoes():
                self._vetoes += message.spans
                source = message.channel
        self._until[source] = message.until_t
        return self._advance()

    def finish(self) -> Beats:
        self._until = dict.fromkeys(self._until, inf)
        return self._advance()

    def _advance(self) -> Beats:
        events: list[Event] = []
        spans: list[tuple[int, float, float, str]] = []
        r_t, faults = self._r["t"], self._r_faults()
        good_r = faults == ""
        pulse_t = self._pulses["t"][self._pulses["fault"] == ""]
        count = 0
        while (known_t := self._known_t()) > self._done_t:
            if not len(self._frame_r_t):
                first_t = float(r_t[count]) if count < len(r_t) else inf
                if first_t >= known_t:
                    self._done_t = known_t
                    break
                self._frame_end = (floor(first_t / FRAME_S) + 1) * FRAME_S
            whole = known_t >= self._frame_end
            opening = self._tracker.arrival_s is None and PPG in self._until
            if opening and not whole:
                break
            self._done_t = min(known_t, self._frame_end)
            new = slice(count, int(np.searchsorted(r_t, self._done_t)))
            self._frame_r_t = np.concatenate([self._frame_r_t, r_t[new][good_r[new]]])
            if opening:
                events += self._review(self._frame_end - FRAME_S, pulse_t)
            spans.append((new.stop - count, *self._state()))
            if whole and not opening:
                events += self._review(self._frame_end, pulse_t)
            count = new.stop
        beats = self._build(faults[:count], spans) if count else np.empty(0, BEAT)
        self._forget(count)
        return Beats(beats, self._done_t, tuple(events))

    def _known_t(self) -> float:
        """Every input has said all that it will about R peaks before this."""
        waits = {ECG: NEXT_R_S * self._next_r_matters(), PPG: self._reach_s()}
        return min(until_t - waits.get(name, 0.5) for name, until_t in self._until.items())

    def _next_r_matters(self) -> bool:
        """Only a pulse that peaks very late can fail S2 by it, so most beats need not wait."""
        arrival_s = self._tracker.arrival_s
        if arrival_s is None:
            return PPG in self._until
        first_t = self._until[ECG] - NEXT_R_S + arrival_s - PAIRING_S
        last = self._pulses[np.searchsorted(self._pulses["t"], first_t) :]
        rise_s = np.max(np.maximum(last["t_peak"], last["t_foot"]) - last["t"], initial=0)
        return bool(arrival_s - self._tracker.delay_s + PAIRING_S + rise_s >= SHORTEST_INTERVAL_S)

    def _reach_s(self) -> float:
        if self._tracker.arrival_s is None:
            return self._tracker.search_s[1] + PAIRING_S
        return self._tracker.arrival_s + PAIRING_S

    def _state(self) -> tuple[float, float, str]:
        tracker = self._tracker
        doubt = "mismatch" if not tracker.in_step else "settling" * (tracker.arrival_s is None)
        return tracker.expected_s, tracker.delay_s, doubt

    def _review(self, t: float, pulse_t: Floats) -> list[Event]:
        """Shows the tracker the frame, and only those pulses that are sure to have come."""
        span = self._frame_end - FRAME_S - 1, self._frame_end + self._reach_s()
        r_t, self._frame_r_t = self._frame_r_t, np.empty(0)
        return self._tracker.review(t, r_t, pulse_t[slice(*np.searchsorted(pulse_t, span))])

    def _r_faults(self) -> Labels:
        faults: Labels = self._r["fault"].copy()
        for veto in sorted(self._vetoes, key=lambda veto: veto.reason):
            faults[(self._r["t"] >= veto.t_start) & (self._r["t"] < veto.t_end)] = veto.reason
        return faults

    def _build(self, r_faults: Labels, spans: list[tuple[int, float, float, str]]) -> Table:
        count = len(r_faults)
        lengths, *states = zip(*spans, strict=True)
        arrival_s, delay_s, doubts = (np.repeat(state, lengths) for state in states)
        r_t = self._r["t"][:count]
        pulses = _pair(self._pulses, r_t + arrival_s)
        beats = np.zeros(count, BEAT)
        beats["t"], beats["rejected"] = r_t, r_faults
        beats["delay_ms"] = np.round(delay_s * 1000, 3)
        rr_s = np.diff(r_t, prepend=self._last_r_t)
        beats["rr_ms"] = np.where(rr_s <= LONGEST_RR_S, rr_s * 1000, nan)
        for ptt, landmark in zip(PTT_FIELDS, LANDMARK_FIELDS, strict=True):
            beats[ptt] = (pulses[landmark] - r_t - delay_s) * 1000
        beats["amplitude"] = pulses["amplitude"]
        for name in ROUNDED_FIELDS:
            beats[name] = np.rint(pulses[name] * SHAPE_STEPS) / SHAPE_STEPS
        next_r_t = np.append(self._r["t"][1:], inf)[:count]
        next_r_t[next_r_t > r_t + NEXT_R_S] = inf
        rules = first_failed_rule(r_t, next_r_t, pulses, delay_s)
        self._judge(beats, pulses["fault"], rules, doubts)
        return beats

    def _judge(self, beats: Table, pulse_faults: Labels, rules: Labels, doubts: Labels) -> None:
        """Stores the first reason to reject each beat, the plainest causes first."""
        verdict = beats["rejected"]

        def reject(where: Mask, reason: str | Labels) -> None:
            np.copyto(verdict, reason, where=where & (verdict == ""))

        reject(pulse_faults != "noise", pulse_faults)
        reject(rules != "", rules)
        reject(pulse_faults == "noise", "noise")
        reject(doubts != "", doubts)
        early = self._steadiness.early(beats["rr_ms"])
        reject(early, "ectopic")
        left = np.flatnonzero(verdict == "")
        outlier, adrift = self._steadiness.stray((beats["ptt2_ms"] + beats["delay_ms"])[left])
        verdict[left[outlier]] = "outlier"
        verdict[left[adrift]] = "mismatch"
        due = np.flatnonzero(~early)
        doubtful = self._steadiness.doubtful(verdict[due] == "no_pulse", verdict[due] == "outlier")
        verdict[due[doubtful & (verdict[due] == "")]] = "settling"

    def _forget(self, count: int) -> None:
        if count:
            self._last_r_t, self._r = float(self._r["t"][count - 1]), self._r[count:]
        self._pulses = self._pulses[self._pulses["t"] > self._done_t - 2 * FRAME_S]
        self._vetoes = [veto for veto in self._vetoes if veto.t_end > self._done_t]


def _pair(pulses: Table, expected_t: Floats) -> Table:
    """The pulse at each expected time, or an empty row with the fault `no_pulse`."""
    paired = np.full(len(expected_t), nan, PULSE)
    paired["fault"] = "no_pulse"
    if len(pulses):
        closest = pulses[nearest(pulses["t"], expected_t)]
        found = np.abs(closest["t"] - expected_t) < PAIRING_S
        paired[found] = closest[found]
    return paired
