"""Who sends what to whom.

                    ┌─> ECGProcessor ─ R peaks ─┐
pump ─> SamplerActor┼─> PPGProcessor ─ pulses ──┼─> BeatAligner ─ beats ─> Estimator
                    ├─> SideProcessor ─ vetoes ─┤                          ^ cuff readings
                    └─> MotionProcessor ─ vetoes┘
samples, beats, readings and events ─> ledger ─> Recorder, and any listeners
One listener, if it is asked for: Reconstructor ─ the arterial wave ─> the tap
"""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from cuffless.actors.address import Address
from cuffless.actors.beat_aligner import BeatAligner
from cuffless.actors.detector_process import RemoteDetector
from cuffless.actors.estimator import Estimator, EstimatorInput
from cuffless.actors.job import Job, Past, restore_maker
from cuffless.actors.ledger import Ledger
from cuffless.actors.processors import (
    ECGProcessor,
    MotionProcessor,
    PPGProcessor,
    SideProcessor,
    Watcher,
)
from cuffless.actors.recorder import Recorder
from cuffless.actors.sampler import SamplerActor
from cuffless.actors.stage import Outlet, Ref
from cuffless.dsp.ecg.lead_off import LeadOffWatcher
from cuffless.dsp.motion import MotionWatcher
from cuffless.dsp.oscillometry import CuffWatcher
from cuffless.dsp.pairing.aligner import Aligner
from cuffless.dsp.pairing.arrival import ArrivalTracker
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.events import ORIENTATION
from cuffless.messages.journal import Commit, Entry
from cuffless.messages.samples import ACCELERATION, CUFF, ECG, LEAD_OFF, PPG, Batch, Channel
from cuffless.messages.wave import WavePiece
from cuffless.storage.writer import RecordingWriter

FILE_CAPACITY = 2
"""Messages in an inbox. From a file, each holds minutes of signal."""
LIVE_CAPACITY = 600
"""A minute of blocks."""
LIVE_COMMITS = 240
"""Five minutes of commits."""

_WATCHERS: dict[str, Callable[[Channel], Watcher]] = {
    LEAD_OFF: lambda _: LeadOffWatcher(),
    CUFF: CuffWatcher,
}


class Wiring:
    """The addresses of one run. No stage runs until its address is started."""

    def __init__(self, job: Job, writer: RecordingWriter, after_commit: Callable[[], None]) -> None:
        self._job = job
        self.changed = threading.Condition()
        past = Past.of(job.path)
        self._channels = past.channels

        self.recorder: Address[Commit] = Address(
            "Recorder",
            lambda: Recorder.start(writer, after_commit),
            self.changed,
            LIVE_COMMITS if job.live else FILE_CAPACITY,
            essential=True,
            replaceable=lambda: not writer.busy,
        )
        ledger = Ledger(self.recorder, job.start_t, past.next_seq, past.findings, past.cuffs)
        self.ledger = ledger

        self.estimator: Address[EstimatorInput] = self._address(
            "Estimator",
            lambda: Estimator.start(
                lambda: restore_maker(job.path, job.settings, list(ledger.cuffs), job.windows),
                ledger,
            ),
        )
        ledger.listen(self._tell_estimator)
        self._aligner = self._address(
            "BeatAligner",
            lambda: BeatAligner.start(self._new_aligner(processors), self.estimator, ledger),
        )
        processors = self._processors()
        self._analysis = [*processors.values(), self._aligner, self.estimator]
        self.sampler: Address[Batch] = self._address(
            "SamplerActor",
            lambda: SamplerActor.start(
                ledger,
                list(processors.values()),
                lambda: job.live and any(address.full for address in self._analysis),
                lambda: job.live and self.recorder.full,
            ),
            essential=True,
        )
        self.listeners: list[Address[Entry]] = []

    @property
    def upstream(self) -> list[Address[Any]]:
        """Every stage before the recorder, each after all that send to it."""
        return [self.sampler, *self._analysis]

    def has_room(self) -> bool:
        """Whether the next batch may enter. A live source never waits for the analysis.

        A file waits for every stage. It also waits until the estimator has read the recording,
        which would otherwise take the first new beats for those of an earlier run.
        """
        if self._job.live:
            return not self.sampler.full
        stages = [*self.upstream, self.recorder]
        return not (self.estimator.preparing or any(address.full for address in stages))

    def add_listener(
        self, name: str, start: Callable[[], Ref], wanted: Callable[[], bool] = lambda: True
    ) -> None:
        """Show a `Stage[Entry]` each entry while `wanted()`. With a full inbox it misses some."""
        address: Address[Entry] = Address(name, start, self.changed, LIVE_CAPACITY)
        self.ledger.listen(lambda entry: wanted() and not address.full and address.send(entry))
        self.listeners.append(address)

    def add_reconstructor(self, out: Outlet[WavePiece]) -> bool:
        """Whether there is a PPG to make a wave from. Until now, none of its code is loaded."""
        if PPG not in self._channels:
            return False
        from cuffless.actors.reconstructor import Reconstructor

        channels, settings, ledger = self._channels, self._job.settings, self.ledger
        self.add_listener(
            "Reconstructor",
            lambda: Reconstructor.start(channels, settings, ledger.findings, self.estimator, out),
        )
        return True

    def _tell_estimator(self, entry: Entry) -> None:
        """Every cuff reading and change of posture that is stored reaches the estimator."""
        for cuff in entry.cuffs:
            self.estimator.send(cuff)
        for event in entry.events:
            if event.kind == ORIENTATION:
                self.estimator.send(event)
        if any(edit.action == "drop_cuff" for edit in entry.edits):
            self.estimator.prepare_again()

    def _processors(self) -> dict[str, Address[Batch]]:
        """One for each sensor, under the channel name by which it reports to the aligner."""
        channels, ledger, out = self._channels, self.ledger, self._aligner

        def side(name: str) -> Callable[[], Ref]:
            return lambda: SideProcessor.start(name, _WATCHERS[name](channels[name]), out, ledger)

        starts: dict[str, tuple[str, Callable[[], Ref]]] = {
            ECG: ("ECGProcessor", lambda: ECGProcessor.start(self._detector(ECG), out, ledger)),
            PPG: ("PPGProcessor", lambda: PPGProcessor.start(self._detector(PPG), out, ledger)),
            **{name: (f"SideProcessor ({name})", side(name)) for name in _WATCHERS},
        }
        if all(axis in channels for axis in ACCELERATION):
            axes = [channels[axis] for axis in ACCELERATION]
            starts[ACCELERATION[0]] = (
                "MotionProcessor",
                lambda: MotionProcessor.start(MotionWatcher(axes), out, ledger),
            )
        return {name: self._address(*start) for name, start in starts.items() if name in channels}

    def _detector(self, name: str) -> StreamingDetector | RemoteDetector:
        findings = self.ledger.findings
        sign = findings.ecg_sign if name == ECG else findings.ppg_sign
        opening = self._channels[name], self._job.settings, sign, self.ledger.until_t
        process = self._job.detectors
        return RemoteDetector(process, *opening) if process else StreamingDetector(*opening)

    def _new_aligner(self, inputs: Iterable[str]) -> Aligner:
        findings = self.ledger.findings
        setting, found = self._job.settings.ppg_delay_ms, findings.ppg_delay_ms
        tracker = ArrivalTracker(
            None if setting == "auto" else setting / 1000, None if found is None else found / 1000
        )
        return Aligner(inputs, tracker, irregular=bool(findings.irregular))

    def _address(
        self, name: str, start: Callable[[], Ref], *, essential: bool = False
    ) -> Address[Any]:
        capacity = LIVE_CAPACITY if self._job.live else FILE_CAPACITY
        return Address(name, start, self.changed, capacity, essential=essential)
