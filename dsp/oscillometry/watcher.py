"""Oscillometry during a recording. It only reads the sensor: it drives no pump."""

import math

from cuffless.dsp.oscillometry.measurement import measure
from cuffless.dsp.oscillometry.ratios import Method
from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.dsp.oscillometry.tracker import CELL_S, CuffTracker, Deflation
from cuffless.messages.beats import Veto, Vetoes
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Channel, SampleBlock


class CuffWatcher:
    """Vetoes the beats under an inflated cuff, and measures each deflation as it ends.

    `channel` must give mmHg. Results lag the input by 0.2 to 0.4 s. A long veto comes in
    consecutive pieces. A reading is stamped at or after the `until_t` of all earlier results.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._tracker = CuffTracker()
        self._until_t = 0.0

    def feed(self, block: SampleBlock, until_t: float) -> Vetoes:
        """Take a block, which may be empty. All samples before `until_t` have now been given."""
        if math.isinf(until_t):
            until_t = float(block.t.max(initial=self._until_t))
        self._tracker.feed(block.t, self._channel.physical(block.values), until_t)
        self._until_t = max(self._until_t, until_t)
        return self._vetoes(max(0.0, self._tracker.decided_t - CELL_S))

    def finish(self) -> Vetoes:
        """Measure a deflation that the end of the recording interrupted, if it went far enough."""
        self._tracker.finish()
        return self._vetoes(max(self._until_t, self._tracker.decided_t))

    def _vetoes(self, until_t: float) -> Vetoes:
        spans = tuple(Veto(*span, "cuff") for span in self._tracker.take_pressed(until_t))
        outcomes = [_outcome(deflation) for deflation in self._tracker.take_deflations()]
        cuffs = tuple(reading for reading, _ in outcomes if reading)
        events = tuple(event for _, event in outcomes)
        return Vetoes(self._channel.name, spans, until_t, cuffs, events)


def _outcome(deflation: Deflation) -> tuple[CuffReading | None, Event]:
    # It ended within its last cell. That cell's start is never past the `until_t` given with it.
    t = deflation.t_end - CELL_S
    try:
        measurement = measure(deflation)
    except RefusalError as refusal:
        return None, Event(t, "cuff_refused", str(refusal))
    found = measurement.by(Method.FIT)
    detail = (
        f"The cuff measured {found.sbp:.0f}/{found.dbp:.0f} mmHg, "
        f"MAP {found.map:.0f}, pulse {measurement.hr:.0f}/min."
    )
    reading = CuffReading(t, found.sbp, found.dbp, origin="sensor")
    return reading, Event(t, "cuff_measured", detail)
