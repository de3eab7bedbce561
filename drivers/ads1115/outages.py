"""Turns breaks in the sampling into events: one as each begins, and one as it ends."""

import math

from cuffless.drivers.ads1115.frames import ACCELEROMETER, LEAD_OFF_PINS
from cuffless.messages.events import Event

ADC = "adc"
FAULT = "adc_fault"
DELAYED = "The machine was too busy to sample."

_WORKS_AGAIN = {
    ADC: "Sampling is steady again",
    ACCELEROMETER: "The accelerometer works again",
    LEAD_OFF_PINS: "The lead-off pins work again",
}
_REPEAT_S = {ADC: 2.0, ACCELEROMETER: 30.0, LEAD_OFF_PINS: 30.0}
"""A part that fails again within this long must then work for as long to count as recovered."""


class Outages:
    """The events `PART_fault` and `PART_recovered`, for one part of the device."""

    def __init__(self, part: str) -> None:
        self._part = part
        self._events: list[Event] = []
        self._earliest_t = 0.0
        self._since: float | None = None
        self._recovered_t = -math.inf
        self._working_t: float | None = None
        self._breaks = 0
        self._repeated = False
        self._reason = ""

    def broke(self, t: float, reason: str) -> None:
        self._check_recovered(t)
        self._breaks += self._since is None or self._working_t is not None
        self._working_t = None
        if self._since is None:
            self._since = t
            self._repeated = t - self._recovered_t < _REPEAT_S[self._part]
            self._add_fault(t, reason)

    def lost_process(self, t: float, reason: str) -> None:
        """Like `broke`, but a new reason gets an event even during an outage."""
        self.broke(t, reason)
        if reason != self._reason:
            self._add_fault(t, reason)

    def resumed(self, t: float) -> None:
        if self._since is not None:
            self._working_t = t

    def take(self, until_t: float) -> tuple[Event, ...]:
        """The events up to `until_t`. No later one will be dated before it."""
        self._check_recovered(until_t)
        events, self._events, self._earliest_t = tuple(self._events), [], until_t
        return events

    def _add_fault(self, t: float, reason: str) -> None:
        self._reason = reason
        self._events.append(Event(max(t, self._earliest_t), f"{self._part}_fault", reason))

    def _check_recovered(self, now_t: float) -> None:
        if self._since is None or self._working_t is None:
            return
        t = self._working_t + _REPEAT_S[self._part] * self._repeated
        if t > now_t:
            return
        span_s = self._working_t - self._since
        what = "a gap of" if self._breaks == 1 else f"{self._breaks} gaps within"
        detail = f"{_WORKS_AGAIN[self._part]}, after {what} {span_s:.2f} s."
        self._events.append(Event(max(t, self._earliest_t), f"{self._part}_recovered", detail))
        self._since, self._working_t, self._recovered_t, self._breaks = None, None, t, 0
