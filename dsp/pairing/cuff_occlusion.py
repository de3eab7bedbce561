"""Drops the PPG's fault events while a cuff stops the pulse, since the sensor has no fault."""

from collections.abc import Iterable

from msgspec.structs import replace

from cuffless.dsp.signal_quality import REPORT_S
from cuffless.messages.beats import Veto
from cuffless.messages.events import Event

RECOVERY_S = 6.0
"""After the cuff is empty, the pulse has this long to come back."""
_OK, _GAP = "ppg_ok", "ppg_gap"


class OcclusionFilter:
    """Holds each event of the PPG's quality until it is known whether a cuff explains it.

    A fault that outlasts the cuff is reported from `RECOVERY_S` after the cuff is empty.
    """

    def __init__(self) -> None:
        self._events: list[Event] = []
        self._inflated: list[tuple[float, float]] = []
        self._last_kind = _OK

    def add_events(self, events: Iterable[Event]) -> None:
        self._events += events

    def add_vetoes(self, vetoes: Iterable[Veto]) -> None:
        """Take the times under a cuff, in order. One inflation may come in several parts."""
        for veto in vetoes:
            continued = self._inflated and veto.t_start <= self._inflated[-1][1]
            start_t = self._inflated.pop()[0] if continued else veto.t_start
            self._inflated.append((start_t, veto.t_end))

    def release(self, until_t: float) -> list[Event]:
        """The events to report, now that both the PPG and the cuff have come to `until_t`."""
        released = []
        while self._events and self._events[0].t + REPORT_S <= until_t:
            event = self._events[0]
            excused_t = self._excused_until_t(event)
            if excused_t is not None and excused_t + 2 * REPORT_S > until_t:
                break
            del self._events[0]
            if excused_t is not None and self._events and self._events[0].t <= excused_t:
                continue
            if event.kind != self._last_kind:
                self._last_kind = event.kind
                released.append(event if excused_t is None else replace(event, t=excused_t))
        oldest_t = self._events[0].t if self._events else until_t - 2 * REPORT_S
        self._inflated = [span for span in self._inflated if span[1] + RECOVERY_S > oldest_t]
        return released

    def _excused_until_t(self, event: Event) -> float | None:
        if event.kind in (_OK, _GAP):
            return None
        ends = (end_t for start_t, end_t in self._inflated if start_t < event.t + REPORT_S)
        return next((end_t + RECOVERY_S for end_t in ends if end_t > event.t), None)
