"""One run of the actors, from the first sample to the closed file."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

from cuffless.actors.address import Address
from cuffless.actors.estimator import SpotRequest
from cuffless.actors.job import Job
from cuffless.actors.pump import Feed, Pump
from cuffless.actors.stage import Lifecycle
from cuffless.actors.supervisor import Supervisor
from cuffless.actors.wiring import Wiring
from cuffless.config.durations import format_duration
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.events import CUFF_OUTCOMES, Event
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import CuffReading, Reading, check_possible
from cuffless.storage.space import SpaceWatch
from cuffless.storage.writer import RecordingWriter

TICK_S = 0.2
ANSWER_S = 5.0
EntryKind = type[CuffReading] | type[Event] | None


class Pipeline:
    """`run` does the work, in the calling thread. The other methods are safe in any thread."""

    def __init__(self, job: Job, feed: Feed) -> None:
        self.job = job
        self._writer = RecordingWriter(job.path, job.start_t, durable=job.durable)
        self._space = SpaceWatch(job.path)
        self.wiring = wiring = Wiring(job, self._writer, self._check_space)
        self._pump = Pump(feed, wiring.sampler, wiring.has_room, wiring.changed)
        self._failure: Exception | None = None
        self._accepting = True
        self._entered: list[CuffReading | Event] = []
        self._taken_back_t: set[float] = set()
        self._outcomes: dict[float, Event] = {}
        self._outcome_known = threading.Condition()
        wiring.ledger.listen(self._note_outcomes)

    @property
    def until_t(self) -> float:
        """How far the samples have come."""
        return self.wiring.ledger.until_t

    def run(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Returns when all is stored. Raises what the source raised, or `InputError` if a stage
        could not be kept going; either way, whatever could be stored has been."""
        wiring = self.wiring
        addresses = [*wiring.upstream, wiring.recorder, *wiring.listeners]
        supervisor = Supervisor(addresses, self.job.policy, self.note)
        finished = False
        try:
            for address in reversed(addresses):
                address.start()
            self._pump.start()
            self._supervise(supervisor, self._pump.ended.wait, on_tick)
            self._drain(supervisor, on_tick)
            finished = True
        finally:
            self._pump.abort()
            for address in addresses:
                address.retire(wait_s=ANSWER_S if finished or not self.job.live else 0)
            self._writer.close(finished=finished)
        if error := self._failure or self._pump.error:
            raise error

    def stop(self) -> None:
        """Stop sampling, and let `run` finish cleanly. Safe in a signal handler too."""
        self._pump.stop()

    def note(self, kind: str, detail: str) -> None:
        """Log an event at the present signal time."""
        self.wiring.ledger.send(Entry(events=(Event(self.until_t, kind, detail),)))

    def mark(self, kind: str, detail: str) -> Event:
        """Like `note`, but returns only once the event is stored."""
        with self.wiring.ledger.lock:
            event = Event(self._free_time(self.until_t), kind, detail)
            ticket = self._store(Entry(events=(event,)))
            self._entered.append(event)
        self._await_commit(ticket)
        return event

    def calibrate(self, sbp: float, dbp: float, t: float | None = None) -> CuffReading:
        """Give a cuff reading, taken now or at an earlier `t`. Returns only once it is stored."""
        check_possible(sbp, dbp)
        # Holding the ledger keeps later samples back, so the estimator hears of this first.
        with self.wiring.ledger.lock:
            if t is not None and not 0 <= t <= self.until_t:
                raise InputError(
                    f"That time is outside the recording, which has run for "
                    f"{format_duration(self.until_t)}. Give a time within it."
                )
            cuff = CuffReading(self._free_time(self.until_t if t is None else t), sbp, dbp)
            if t is not None and self._accepting:
                # The estimator will go through the stored beats again, with this reading.
                self.wiring.estimator.prepare_again()
            ticket = self._store(Entry(cuffs=(cuff,)))
            self._entered.append(cuff)
        self._await_commit(ticket)
        return cuff

    def outcome(self, cuff: CuffReading, timeout_s: float = ANSWER_S) -> Event | None:
        """The event that says what became of a cuff reading, or None if it is not known in time."""
        with self._outcome_known:
            self._outcome_known.wait_for(lambda: cuff.t in self._outcomes, timeout_s)
            return self._outcomes.get(cuff.t)

    def last_entry(self, kind: EntryKind = None) -> CuffReading | Event | None:
        """The last cuff reading or mark that was entered in this run, and not taken back."""
        fitting = (entry for entry in reversed(self._entered) if isinstance(entry, kind or object))
        return next(fitting, None)

    def take_back(self, kind: EntryKind = None) -> CuffReading | Event:
        """Drop `last_entry(kind)`, and return it once that is stored."""
        with self.wiring.ledger.lock:
            if (entry := self.last_entry(kind)) is None:
                raise InputError(
                    "No such entry was made in this run, so there is nothing to take back. "
                    "Correct earlier entries with `cuffless edit`, once the recording has ended."
                )
            ticket = self._store(Entry(edits=(Edit.dropping(entry),)))
            self._entered = [other for other in self._entered if other != entry]
            self._taken_back_t.add(entry.t)
        self._await_commit(ticket)
        return entry

    def spot(self) -> Reading | str:
        """A reading of the last 30 s, or the reason for none."""
        request = SpotRequest(SimpleQueue())
        if not self.wiring.estimator.full:
            self.wiring.estimator.send(request)
        try:
            return request.reply.get(timeout=ANSWER_S)
        except Empty:
            return "the analysis is behind"

    def _free_time(self, t: float) -> float:
        """An entry that equals a dropped one would be dropped too, so it is moved by 1 ms."""
        while t in self._taken_back_t:
            t += 0.001
        return t

    def _note_outcomes(self, entry: Entry) -> None:
        for event in entry.events:
            if event.kind in CUFF_OUTCOMES:
                with self._outcome_known:
                    self._outcomes[event.t] = event
                    self._outcome_known.notify_all()

    def _store(self, entry: Entry) -> int:
        if not self._accepting:
            raise InputError("The recording has ended. Resume it, or start another.")
        if self.wiring.recorder.full and self.job.live:
            raise InputError("The recorder's disk is not answering. Check it, then try again.")
        self.wiring.ledger.send(entry)
        return self.wiring.ledger.flush()

    def _await_commit(self, ticket: int) -> None:
        if not self.wiring.recorder.wait_for(ticket, ANSWER_S):
            raise InputError(
                "The recorder's disk is slow, so this is not stored yet. It will be when the disk "
                "answers: do not give it again."
            )

    def _drain(self, supervisor: Supervisor, on_tick: Callable[[], None]) -> None:
        """Each stage finishes only after all that send to it, so nothing is left behind."""
        wiring = self.wiring

        def finish(address: Address[Any]) -> None:
            address.send(Lifecycle.FINISH)
            self._supervise(supervisor, address.wait_until_idle, on_tick)

        with wiring.ledger.lock:
            self._accepting = False
        for address in wiring.upstream:
            finish(address)
            wiring.ledger.flush()
        # Listeners may look in the recording as they finish, and may log something themselves.
        last: list[Address[Any]] = [wiring.recorder, *wiring.listeners, wiring.recorder]
        for address in last:
            wiring.ledger.flush()
            finish(address)

    def _supervise(
        self, supervisor: Supervisor, wait: Callable[[float], bool], on_tick: Callable[[], None]
    ) -> None:
        while True:
            over = wait(TICK_S)
            supervisor.check(ending=self._pump.ended.is_set())
            on_tick()
            if over:
                return

    def _check_space(self) -> None:
        if not self.job.durable:
            return
        if warning := self._space.check():
            self.note("disk_low", warning)
        if self._space.exhausted and not self._failure:
            self._failure = InputError(
                f"The disk is full, so recording has stopped. {self.job.path.name} is whole: "
                "free some space, then go on with --resume."
            )
            self.note("disk_full", str(self._failure))
            self.stop()
