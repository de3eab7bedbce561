"""Names the cause when a channel gives no good beats, and says when they are back."""

import numpy as np

from cuffless.dsp.grid import RATE_HZ
from cuffless.dsp.polarity import CELL
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, PPG

CELLS_TO_REPORT = 3
REPORT_S = CELLS_TO_REPORT * CELL / RATE_HZ
"""An event is judged on the signal from its own time until this much later."""
FLAT_SHARE = 0.03
"""Of the last good beat's amplitude."""

_ADVICE = {ECG: "Check the electrodes and their leads.", PPG: "Check that the finger is in place."}
_DETAILS = {
    "gap": "The {name} has a gap: samples are missing.",
    "flat": "The {name} is a flat line. {advice}",
    "clipped": "The {name} is clipped at the end of its range. {advice}",
    "square": "The {name} is a square wave. Set the sensor's switch to analog.",
    "noise": "The {name} is lost in noise or movement. Keep still. {advice}",
    "ok": "The {name} is good again.",
}


def is_quality_event(event: Event) -> bool:
    """Whether a detector's event is about its signal's quality, and not about polarity or hum."""
    return event.kind.partition("_")[2] in _DETAILS


class SignalQualityMonitor:
    """Judges cells of 2 s. Its events are named like `ecg_flat`, `ppg_noise` and `ppg_ok`."""

    def __init__(self, channel: str) -> None:
        self._channel = channel
        self._reported = "ok"
        self._recent: list[str] = []
        self._amplitude = 0.0

    def gap(self, t: float) -> list[Event]:
        """Report that the samples stopped at `t`."""
        self._recent = []
        return self._report(t, "gap")

    def judge(self, first_cell: int, raw: Floats, beats: Table) -> list[Event]:
        """Take consecutive cells, one a row of `raw`, and the beats found in them."""
        bounds = (first_cell + np.arange(len(raw) + 1)) * CELL / RATE_HZ
        good = beats["fault"] == ""
        ends = beats["t"][good].searchsorted(bounds)
        has_beat, amplitudes = (ends[1:] > ends[:-1]).tolist(), beats["amplitude"][good]
        events, row = [], 0
        while row < len(raw):
            if has_beat[row] and self._reported == "ok" and not self._recent:
                # Good cells in a good signal change nothing but the amplitude. A ripple on a flat
                # line may be taken for a beat, so no other cell sets it.
                row = [*has_beat, False].index(False, row)
                self._amplitude = float(amplitudes[ends[row] - 1])
                continue
            own = beats[slice(*beats["t"].searchsorted(bounds[row : row + 2]))]
            state = "ok" if has_beat[row] else self._cause(raw[row], own["fault"].tolist())
            events += self._follow(float(bounds[row]), state)
            row += 1
        return events

    def _cause(self, raw: Floats, faults: list[str]) -> str:
        low, span = raw.min(), np.ptp(raw)
        if span <= max(FLAT_SHARE * self._amplitude, 1e-9 * abs(low)):
            return "flat"
        height = (raw - low) / span
        if self._channel == PPG and np.mean(np.abs(height - 0.5) > 0.35) > 0.95:
            return "square"
        for fault in ("square", "clipped", "gap"):
            if fault in faults:
                return fault
        levels, counts = np.unique(np.round(height, 3), return_counts=True)
        at_limit = abs(levels[counts.argmax()] - 0.5) > 0.35
        return "clipped" if at_limit and counts.max() > 0.25 * len(raw) else "noise"

    def _follow(self, t: float, state: str) -> list[Event]:
        if state == self._reported:
            self._recent = []
            return []
        self._recent = [*self._recent[1 - CELLS_TO_REPORT :], state]
        if len(self._recent) < CELLS_TO_REPORT:
            return []
        began = t - (CELLS_TO_REPORT - 1) * CELL / RATE_HZ
        if len(set(self._recent)) == 1:
            return self._report(began, state)
        if self._reported == "ok":
            return self._report(began, sorted(self._recent)[1])
        return []

    def _report(self, t: float, state: str) -> list[Event]:
        if state == self._reported:
            return []
        self._reported, self._recent = state, []
        detail = _DETAILS[state].format(name=self._channel.upper(), advice=_ADVICE[self._channel])
        return [Event(t, f"{self._channel}_{state}", detail)]
