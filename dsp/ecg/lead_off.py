"""Turns the ECG front end's lead-off pins into vetoes."""

from math import inf

import numpy as np

from cuffless.messages.beats import Veto, Vetoes
from cuffless.messages.events import Event
from cuffless.messages.samples import LEAD_OFF, SampleBlock

BEFORE_S = 0.3
SETTLE_S = 2.0
"""The AD8232's filters take this long to recover once an electrode is attached again."""


class LeadOffWatcher:
    """Vetoes the beats from just before an electrode comes loose until the ECG has recovered."""

    def __init__(self) -> None:
        self._off = False

    def feed(self, block: SampleBlock, until_t: float) -> Vetoes:
        off = block.values > 0
        changes = np.flatnonzero(np.diff(off, prepend=self._off)).tolist()
        events = tuple(_event(float(block.t[i]), off=bool(off[i])) for i in changes)
        self._off = bool(off[-1]) if len(off) else self._off
        off_t = block.t[off]
        runs = np.split(off_t, np.flatnonzero(np.diff(off_t) > SETTLE_S) + 1)
        spans = tuple(
            Veto(float(run[0]) - BEFORE_S, float(run[-1]) + SETTLE_S, "lead_off")
            for run in runs
            if len(run)
        )
        return Vetoes(LEAD_OFF, spans, until_t - BEFORE_S, events=events)

    def finish(self) -> Vetoes:
        return Vetoes(LEAD_OFF, (), inf)


def _event(t: float, *, off: bool) -> Event:
    if off:
        return Event(t, "lead_off", "An ECG electrode is loose. Check that all three are attached.")
    return Event(t, "lead_on", "The ECG electrodes are attached again.")
