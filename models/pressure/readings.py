"""Turns beats and cuff readings into readings: live, and revised."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np
from msgspec import Struct, field

from cuffless.messages.beats import BEAT, Beats
from cuffless.messages.events import Event
from cuffless.messages.pressure import CUFF_SPAN_S, Reading
from cuffless.messages.revision import CuffCheck, RevisedReadings, Revision
from cuffless.models.pressure.estimator import DRAWS, PressureModel
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.windows import (
    SPOT_S,
    CuffWindow,
    WindowCutter,
    WindowItem,
    no_reading,
)

_IMPOSSIBLE = "the estimate is not a possible pressure, so take a cuff reading"


class Estimates(Struct):
    readings: list[Reading] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


class ReadingMaker:
    """Gives the live readings. A cuff reading acts only on the readings after it.

    If there is a `history`, every window is added to it, so that it need not be cut again.
    """

    def __init__(
        self, model: PressureModel, windows: WindowCutter, history: list[WindowItem] | None = None
    ) -> None:
        self.model, self.windows, self._history = model, windows, history
        self._cuff_asked = False

    def feed(self, beats: Beats) -> Estimates:
        items = self.windows.feed(beats)
        if self._history is not None:
            self._history += items
        return self.read(items)

    def read(self, items: Iterable[WindowItem]) -> Estimates:
        """The readings and events of windows that are already cut."""
        out = Estimates()
        for item in items:
            if isinstance(item, PulseSummary):
                self._follow(item, out)
            else:
                out.events += self._calibrate(item) if isinstance(item, CuffWindow) else [item]
        return out

    def finish(self, end_t: float) -> Estimates:
        out = self.feed(Beats(np.empty(0, BEAT), inf))
        if not self.windows.any_made and end_t < SPOT_S:
            detail = (
                f"The signal lasts {end_t:.0f} s, too short for a reading. Record 30 s or more."
            )
            out.events.append(Event(end_t, "too_short", detail))
        return out

    def spot(self) -> Reading | str:
        """A reading of the last 30 s, or the reason for none."""
        if isinstance(pulse := self.windows.latest(), str):
            return pulse
        return self.model.estimate(pulse).reading(pulse) or _IMPOSSIBLE

    def _follow(self, pulse: PulseSummary, out: Estimates) -> None:
        pressure, events = self.model.follow(pulse)
        out.events += events
        if (reading := pressure.reading(pulse)) is None:
            out.events.append(no_reading(pulse.start_t, pulse.t, _IMPOSSIBLE))
            return
        out.readings.append(reading)
        if pressure.cuff_due and not self._cuff_asked:
            self._cuff_asked = True
            detail = f"Take a cuff reading: {pressure.cuff_due}."
            out.events.append(Event(pulse.t, "cuff_due", detail))

    def _calibrate(self, window: CuffWindow) -> list[Event]:
        cuff = window.cuff
        if isinstance(window.pulse, PulseSummary):
            events = self.model.calibrate(cuff, window.pulse)
            self._cuff_asked &= all(event.kind != "calibrated" for event in events)
            return events
        detail = (
            f"The cuff reading {cuff.sbp:.0f}/{cuff.dbp:.0f} was not used for live readings: the "
            f"{CUFF_SPAN_S:.0f} s before it hold too few good beats ({window.pulse}). "
            "Take another once the signal is good."
        )
        return [Event(cuff.t, "cuff_unused", detail)]


def revise(model: PressureModel, items: Sequence[WindowItem]) -> tuple[RevisedReadings, Revision]:
    """The revised readings of a whole recording's windows. `model` must be new."""
    usable = [item for item in items if not isinstance(item, Event)]
    pulses = [item for item in usable if isinstance(item, PulseSummary)]
    if not pulses:
        cuffs = (item.cuff for item in usable if isinstance(item, CuffWindow))
        checks = [CuffCheck(cuff.t, cuff.sbp, cuff.dbp, "unused") for cuff in cuffs]
        return RevisedReadings([], np.empty((0, 2, DRAWS))), Revision(None, checks)
    pressures, errors, revision = model.revise(usable)
    readings = [one.reading(pulse) for one, pulse in zip(pressures, pulses, strict=True)]
    possible = [reading is not None for reading in readings]
    return RevisedReadings([r for r in readings if r], errors[possible]), revision
