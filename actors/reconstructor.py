"""The actor that reconstructs the arterial wave during a recording."""

from collections.abc import Mapping
from math import inf
from queue import SimpleQueue

from cuffless.actors.estimator import SpotRequest
from cuffless.actors.stage import Outlet, Stage
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.findings import Findings
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import Reading
from cuffless.messages.samples import Channel
from cuffless.messages.wave import WavePiece
from cuffless.models.waveform.live import LiveWave
from cuffless.models.waveform.loading import load_shaper
from cuffless.models.waveform.signal_window import SignalWindow

LEVEL_EVERY_S = 5.0


class Reconstructor(Stage[Entry]):
    """Turns samples and beats into the wave. Nothing that it makes is stored.

    It asks the estimator for spot readings, since stored ones may be an hour apart, and it never
    waits for the answer.
    """

    def __init__(
        self,
        channels: Mapping[str, Channel],
        settings: AnalysisSettings,
        findings: Findings,
        estimator: Outlet[SpotRequest],
        out: Outlet[WavePiece],
    ) -> None:
        super().__init__()
        self._window = SignalWindow(channels, settings, findings)
        self._estimator, self._out = estimator, out
        self._answers: SimpleQueue[Reading | str] = SimpleQueue()
        self._asked_t = -inf

    def prepare(self) -> None:
        self._wave = LiveWave(self._window, load_shaper())

    def handle(self, entry: Entry) -> None:
        while not self._answers.empty():
            if isinstance(answer := self._answers.get(), Reading):
                self._wave.add_reading(answer)
        self._pass_on(self._wave.feed(entry))
        if entry.until_t >= self._asked_t + LEVEL_EVERY_S:
            self._asked_t = entry.until_t
            self.send(self._estimator, SpotRequest(self._answers))

    def finish(self) -> None:
        self._pass_on(self._wave.finish())

    def _pass_on(self, piece: WavePiece | None) -> None:
        if piece:
            self.send(self._out, piece)
