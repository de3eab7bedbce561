"""The actor that joins the channels."""

from math import inf

from cuffless.actors.stage import Outlet, Stage
from cuffless.dsp.pairing.aligner import Aligner
from cuffless.messages.beats import Beats, Pulses, RPeaks, Vetoes
from cuffless.messages.journal import Entry

QUIET_S = 1.0
"""With no beat to send, the estimator is still told this often that time has passed."""


class BeatAligner(Stage[RPeaks | Pulses | Vetoes]):
    """Turns R peaks and pulses into beats, each accepted or rejected."""

    def __init__(self, aligner: Aligner, out: Outlet[Beats], log: Outlet[Entry]) -> None:
        super().__init__()
        self._aligner, self._out, self._log = aligner, out, log
        self._sent_t = -inf

    def handle(self, message: RPeaks | Pulses | Vetoes) -> None:
        self._pass_on(self._aligner.feed(message))

    def finish(self) -> None:
        self._pass_on(self._aligner.finish())

    def _pass_on(self, beats: Beats) -> None:
        if len(beats.rows) or beats.events:
            self.send(self._log, Entry(beats=beats.rows, events=beats.events))
        if len(beats.rows) or beats.until_t > self._sent_t + QUIET_S:
            self._sent_t = beats.until_t
            self.send(self._out, beats)
