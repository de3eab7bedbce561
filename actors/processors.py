"""The actors that each follow one channel."""

from typing import Protocol

from cuffless.actors.stage import Outlet, Stage
from cuffless.dsp.streaming import Found, StreamingDetector
from cuffless.messages.beats import Pulses, RPeaks, Vetoes
from cuffless.messages.journal import Entry
from cuffless.messages.samples import SampleBlock, Samples


class _BeatFinder(Stage[Samples]):
    _result: type[RPeaks | Pulses]

    def __init__(
        self, scanner: StreamingDetector, out: Outlet[RPeaks | Pulses], log: Outlet[Entry]
    ) -> None:
        super().__init__()
        self._scanner, self._out, self._log = scanner, out, log
        self._sent_t: float | None = None

    def handle(self, samples: Samples) -> None:
        self._pass_on(self._scanner.feed(samples.block, samples.until_t))

    def finish(self) -> None:
        self._pass_on(self._scanner.finish())

    def _pass_on(self, found: Found) -> None:
        if found.events:
            self.send(self._log, Entry(events=tuple(found.events)))
        if found.until_t != self._sent_t:
            self._sent_t = found.until_t
            self.send(self._out, self._result(found.rows, found.until_t))


class ECGProcessor(_BeatFinder):
    """Turns ECG samples into R peaks."""

    _result = RPeaks


class PPGProcessor(_BeatFinder):
    """Turns PPG samples into pulses, each with its landmarks and shape."""

    _result = Pulses


class Watcher(Protocol):
    def feed(self, block: SampleBlock, until_t: float) -> Vetoes: ...

    def finish(self) -> Vetoes: ...


class SideProcessor(Stage[Samples]):
    """Watches lead-off pins or a cuff sensor, and says which beats cannot be used."""

    def __init__(self, watcher: Watcher, out: Outlet[Vetoes], log: Outlet[Entry]) -> None:
        super().__init__()
        self._watcher, self._out, self._log = watcher, out, log

    def handle(self, samples: Samples) -> None:
        self._pass_on(self._watcher.feed(samples.block, samples.until_t))

    def finish(self) -> None:
        self._pass_on(self._watcher.finish())

    def _pass_on(self, vetoes: Vetoes) -> None:
        # A cuff reading goes first: the vetoes let the beats after it through.
        if vetoes.events or vetoes.cuffs:
            self.send(self._log, Entry(events=vetoes.events, cuffs=vetoes.cuffs))
        self.send(self._out, vetoes)
