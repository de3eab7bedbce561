"""Turns breaks in the sampling into events: one as each begins, and one as it ends."""

import math

from cuffless.messages.events import Event

FAULT = "adc_fault"
RECOVERED = "adc_recovered"
HELD_UP = "The machine held up the sampling."

_RELAPSE_S = 2.0
"""A bus that fails again within this long must then work for as long to count as mended."""


class Outages:
    def __init__(self) -> None:
        self._events: list[Event] = []
        self._floor_t = 0.0
        self._since: float | None = None
        self._mended_t = -math.inf
        self._working_t: float | None = None
        self._breaks = 0
        self._relapse = False
        self._reason = ""

    def broke(self, t: float, reason: str) -> None:
        self._settle(t)
        self._breaks += self._since is None or self._working_t is not None
        self._working_t = None
        if self._since is None:
            self._since = t
            self._relapse = t - self._mended_t < _RELAPSE_S
            self._tell_fault(t, reason)

    def lost_process(self, t: float, reason: str) -> None:
        """Told even in the midst of an outage, but only once in a row."""
        self.broke(t, reason)
        if reason != self._reason:
            self._tell_fault(t, reason)

    def resumed(self, t: float) -> None:
        if self._since is not None:
            self._working_t = t

    def take(self, until_t: float) -> tuple[Event, ...]:
        """The events up to `until_t`. No later one will be dated before it."""
        self._settle(until_t)
        events, self._events, self._floor_t = tuple(self._events), [], until_t
        return events

    def _tell_fault(self, t: float, reason: str) -> None:
        self._reason = reason
        self._events.append(Event(max(t, self._floor_t), FAULT, reason))

    def _settle(self, now_t: float) -> None:
        if self._since is None or self._working_t is None:
            return
        t = self._working_t + _RELAPSE_S * self._relapse
        if t > now_t:
            return
        span_s = self._working_t - self._since
        what = "a gap of" if self._breaks == 1 else f"{self._breaks} gaps within"
        detail = f"Sampling is steady again, after {what} {span_s:.2f} s."
        self._events.append(Event(max(t, self._floor_t), RECOVERED, detail))
        self._since, self._working_t, self._mended_t, self._breaks = None, None, t, 0
