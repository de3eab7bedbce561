"""Joins the streams of R peaks, pulses and vetoes into one stream of beats."""

from collections.abc import Iterable
from math import floor, inf, nextafter

import numpy as np
from msgspec.structs import replace

from cuffless.dsp.pairing.arrival import ArrivalTracker
from cuffless.dsp.pairing.beat_builder import (
    CLOSE_S,
    NEXT_R_S,
    PAIRING_S,
    BeatBuilder,
    Expectation,
)
from cuffless.dsp.pairing.cuff_occlusion import OcclusionFilter
from cuffless.dsp.pairing.seven_steps import SHORTEST_INTERVAL_S
from cuffless.dsp.rhythm import RhythmDetector
from cuffless.dsp.tables import joined
from cuffless.messages.arrays import Floats, Labels, Table
from cuffless.messages.beats import BEAT, PULSE, R_PEAK, Beats, Pulses, RPeaks, Veto, Vetoes
from cuffless.messages.events import Event
from cuffless.messages.samples import CUFF, ECG, PPG

FRAME_S = 30.0
"""The arrival time is reviewed once for each frame."""
PAUSE_S = 60.0
"""After this long with no R peak the wearer may be in any state, so pairing starts again."""
SIDE_MARGIN_S = 0.01
"""Keeps the beats behind a cuff reading that a side channel dates at its last `until_t`."""
VETO_ORDER = ("movement", "cuff", "lead_off")
"""Where vetoes overlap, the later in this list is the reason."""


class Aligner:
    """Gives a beat once no input can change it, so the order and size of messages do not matter.

    `inputs` names the channels that will report: `ecg`, any `ppg`, and side channels. At the start
    and after a pause, each frame is held until it is whole, and reviewed before its beats are made.
    `irregular` is the rhythm that an earlier run ended in.
    """

    def __init__(
        self, inputs: Iterable[str], tracker: ArrivalTracker, *, irregular: bool = False
    ) -> None:
        self._until = dict.fromkeys(inputs, -inf)
        self._has_ppg = PPG in self._until
        self._tracker = tracker
        self._builder = BeatBuilder()
        self._rhythm = RhythmDetector(irregular)
        self._occlusion = OcclusionFilter() if CUFF in self._until else None
        self._r: Table = np.empty(0, R_PEAK)
        self._pulses: Table = np.empty(0, PULSE)
        self._vetoes: list[Veto] = []
        self._frame_r_t: Floats = np.empty(0)
        self._frame_end = self._last_r_t = self._done_t = -inf
        self._events: list[Event] = []

    def feed(self, message: RPeaks | Pulses | Vetoes) -> Beats:
        match message:
            case RPeaks():
                self._r, source = joined([self._r, message.rows]), ECG
            case Pulses():
                self._pulses, source = joined([self._pulses, message.rows]), PPG
                if self._occlusion:
                    self._occlusion.add_events(message.events)
                else:
                    self._events += message.events
            case Vetoes():
                self._vetoes += message.spans
                source = message.channel
                if self._occlusion and source == CUFF:
                    self._occlusion.add_vetoes(message.spans)
        self._until[source] = message.until_t
        return self._advance()

    def finish(self) -> Beats:
        self._until = dict.fromkeys(self._until, inf)
        beats = self._advance()
        return replace(beats, events=beats.events + self._rhythm.finish())

    def _advance(self) -> Beats:
        parts = [np.empty(0, BEAT)]
        while self._next_beat_is_ready():
            parts.append(self._next_beats())
        next_r_t = float(self._r["t"][0]) if len(self._r) else inf
        self._done_t = max(self._done_t, min(self._complete_t(), next_r_t))
        self._pulses = self._pulses[self._pulses["t"].searchsorted(self._done_t - FRAME_S - 2) :]
        self._vetoes = [veto for veto in self._vetoes if veto.t_end > self._done_t]
        if self._occlusion:
            self._events += self._occlusion.release(
                min(self._until[CUFF], self._until.get(PPG, inf))
            )
        events, self._events = tuple(self._events), []
        return Beats(joined(parts), self._done_t, events)

    def _next_beat_is_ready(self) -> bool:
        """Also closes the last frame once it is whole, and opens that of the next R peak."""
        r_t = float(self._r["t"][0]) if len(self._r) else inf
        if len(self._frame_r_t) and r_t >= self._frame_end:
            has_pulses = self._until.get(PPG, inf) >= self._last_pulse_t(self._frame_r_t)
            if not has_pulses or (r_t == inf and self._until[ECG] < self._frame_end):
                return False
            self._review(self._frame_end, self._good_pulse_t())
        if r_t == inf:
            return False
        if r_t - self._last_r_t > PAUSE_S:
            self._tracker.restart()
            self._builder.restart()
            self._frame_end, self._last_r_t = floor(r_t), r_t
        self._open_frame(r_t)
        if self._holding:
            return self._complete_t() >= self._frame_end
        return r_t < self._complete_t() or self._has_its_pulse(r_t)

    def _next_beats(self) -> Table:
        """The next beat, and all that are ready after it, up to any pause."""
        r_t, faults = np.ascontiguousarray(self._r["t"]), self._r_faults()
        good, pulse_t = faults == "", self._good_pulse_t()
        expected: list[tuple[int, Expectation]] = []
        count = 0
        while True:
            until_t = max(min(self._complete_t(), self._frame_end), nextafter(r_t[0], inf))
            new = slice(count, int(r_t.searchsorted(until_t)))
            self._frame_r_t = np.concatenate([self._frame_r_t, r_t[new][good[new]]])
            if self._holding:
                self._review(self._frame_end - FRAME_S, pulse_t)
            expected.append((new.stop - count, self._expectation()))
            count, self._done_t = new.stop, max(self._done_t, until_t)
            if until_t < self._frame_end:
                break
            self._review(self._frame_end, pulse_t)
            if count == len(r_t) or r_t[count] - r_t[count - 1] > PAUSE_S:
                break
            self._open_frame(float(r_t[count]))
            if self._complete_t() < self._frame_end:
                break
        usable = (self._r["fault"][:count] == "") & (faults[:count] != "lead_off")
        irregular, events = self._rhythm.feed(r_t[:count], usable)
        self._events += events
        beats = self._builder.build(
            r_t[: count + 1], faults[:count], irregular, self._pulses, expected
        )
        self._last_r_t, self._r = float(r_t[count - 1]), self._r[count:]
        return beats

    @property
    def _holding(self) -> bool:
        return self._has_ppg and not self._tracker.confirmed

    def _open_frame(self, r_t: float) -> None:
        self._frame_end += (floor((r_t - self._frame_end) / FRAME_S) + 1) * FRAME_S

    def _complete_t(self) -> float:
        """The time before which every input has said all that it will about the R peaks."""
        waits = {ECG: NEXT_R_S * self._has_ppg, PPG: self._tracker.latest_s + PAIRING_S}
        return min(t - waits.get(name, SIDE_MARGIN_S) for name, t in self._until.items())

    def _has_its_pulse(self, r_t: float) -> bool:
        """Whether the next beat need not wait for `_complete_t`. Live, this is the usual case."""
        expected_t = r_t + self._tracker.expected_s
        row = self._pulses["t"].searchsorted(expected_t - CLOSE_S)
        if row == len(self._pulses) or (pulse := self._pulses[row])["t"] >= expected_t + CLOSE_S:
            return False
        # Only a pulse that peaks this late can fail S2 or S3 by the next R peak.
        late_t = r_t + SHORTEST_INTERVAL_S + self._tracker.delay_s
        late = max(pulse["t_peak"], pulse["t_foot"]) >= late_t
        if late and len(self._r) == 1 and self._until[ECG] <= r_t + NEXT_R_S:
            return False
        side_t = [t for name, t in self._until.items() if name not in (ECG, PPG)]
        return r_t < min(side_t, default=inf) - SIDE_MARGIN_S

    def _expectation(self) -> Expectation:
        tracker = self._tracker
        fault = "mismatch" if not tracker.in_step else "" if tracker.confirmed else "settling"
        return Expectation(tracker.expected_s, tracker.delay_s, fault)

    def _good_pulse_t(self) -> Floats:
        return np.asarray(self._pulses["t"][self._pulses["fault"] == ""])

    def _review(self, t: float, pulse_t: Floats) -> None:
        """Show the tracker the frame, with only those pulses that are sure to have come."""
        r_t, self._frame_r_t = self._frame_r_t, np.empty(0)
        if self._has_ppg and len(r_t):
            span = self._frame_end - FRAME_S - 1, self._last_pulse_t(r_t)
            first, last = pulse_t.searchsorted(span)
            self._events += self._tracker.review(t, r_t, pulse_t[first:last])

    def _last_pulse_t(self, r_t: Floats) -> float:
        """No later pulse can belong to these R peaks."""
        return float(r_t[-1]) + self._tracker.latest_s + PAIRING_S

    def _r_faults(self) -> Labels:
        faults: Labels = self._r["fault"].copy()
        r_t = np.ascontiguousarray(self._r["t"])
        for veto in sorted(self._vetoes, key=lambda veto: VETO_ORDER.index(veto.reason)):
            faults[slice(*r_t.searchsorted((veto.t_start, veto.t_end)))] = veto.reason
        return faults
