"""The actors that each follow one sensor. Each takes its own channels from every batch."""

from typing import Protocol

from cuffless.actors.detector_process import RemoteDetector
from cuffless.actors.stage import Outlet, Stage
from cuffless.dsp.motion import MotionWatcher
from cuffless.dsp.signal_quality import is_quality_event
from cuffless.dsp.streaming import Found, StreamingDetector
from cuffless.messages.beats import Pulses, RPeaks, Vetoes
from cuffless.messages.events import Event
from cuffless.messages.journal import Entry
from cuffless.messages.samples import ACCELERATION, Batch, SampleBlock


class _DetectorStage(Stage[Batch]):
    def __init__(
        self,
        detector: StreamingDetector | RemoteDetector,
        out: Outlet[RPeaks | Pulses],
        log: Outlet[Entry],
    ) -> None:
        super().__init__()
        self._detector, self._out, self._log = detector, out, log
        self._sent_t: float | None = None

    def handle(self, batch: Batch) -> None:
        self._pass_on(self._detector.feed(batch.block(self._detector.channel.name), batch.until_t))

    def finish(self) -> None:
        self._pass_on(self._detector.finish())

    def _pass_on(self, found: Found) -> None:
        if found.events or found.until_t != self._sent_t:
            self._sent_t = found.until_t
            message, events = self._split(found)
            if events:
                self.send(self._log, Entry(events=events))
            self.send(self._out, message)

    def _split(self, found: Found) -> tuple[RPeaks | Pulses, tuple[Event, ...]]:
        """The message for the aligner, and the events to store now."""
        raise NotImplementedError


class ECGProcessor(_DetectorStage):
    """Turns ECG samples into R peaks."""

    def _split(self, found: Found) -> tuple[RPeaks, tuple[Event, ...]]:
        return RPeaks(found.rows, found.until_t), tuple(found.events)


class PPGProcessor(_DetectorStage):
    """Turns PPG samples into pulses, each with its landmarks and shape."""

    def _split(self, found: Found) -> tuple[Pulses, tuple[Event, ...]]:
        quality = tuple(filter(is_quality_event, found.events))
        others = tuple(event for event in found.events if not is_quality_event(event))
        return Pulses(found.rows, found.until_t, quality), others


class _VetoStage(Stage[Batch]):
    def __init__(self, out: Outlet[Vetoes], log: Outlet[Entry]) -> None:
        super().__init__()
        self._out, self._log = out, log
        self._sent_t: float | None = None

    def _pass_on(self, vetoes: Vetoes) -> None:
        # Cuff readings and events go first, since the vetoes release the beats that follow them.
        if vetoes.events or vetoes.cuffs:
            self.send(self._log, Entry(events=vetoes.events, cuffs=vetoes.cuffs))
        if vetoes.spans or vetoes.until_t != self._sent_t:
            self._sent_t = vetoes.until_t
            self.send(self._out, vetoes)


class Watcher(Protocol):
    """Follows one side channel, block by block."""

    def feed(self, block: SampleBlock, until_t: float) -> Vetoes: ...

    def finish(self) -> Vetoes: ...


class SideProcessor(_VetoStage):
    """Watches lead-off pins or a cuff sensor, and says which beats cannot be used."""

    def __init__(
        self, channel: str, watcher: Watcher, out: Outlet[Vetoes], log: Outlet[Entry]
    ) -> None:
        super().__init__(out, log)
        self._channel, self._watcher = channel, watcher

    def handle(self, batch: Batch) -> None:
        self._pass_on(self._watcher.feed(batch.block(self._channel), batch.until_t))

    def finish(self) -> None:
        self._pass_on(self._watcher.finish())


class MotionProcessor(_VetoStage):
    """Watches an accelerometer, and says which beats were taken during movement."""

    def __init__(self, watcher: MotionWatcher, out: Outlet[Vetoes], log: Outlet[Entry]) -> None:
        super().__init__(out, log)
        self._watcher = watcher

    def handle(self, batch: Batch) -> None:
        blocks = [batch.block(axis) for axis in ACCELERATION]
        self._pass_on(self._watcher.feed(blocks, batch.until_t))

    def finish(self) -> None:
        self._pass_on(self._watcher.finish())
