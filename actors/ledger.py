"""Numbers all that is to be stored, and hands it to the recorder and to any listeners."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from math import inf

from msgspec.structs import replace

from cuffless.actors.address import Address
from cuffless.messages.edits import Edit
from cuffless.messages.findings import Findings
from cuffless.messages.journal import Commit, Entry
from cuffless.messages.pressure import CuffReading

COMMIT_S = 1.25
"""Of signal. With the block being sampled and the commit being written, a crash costs under 2 s."""
LONGEST_STALL_S = 300.0


class Ledger:
    """Not an actor: raw samples pass through it, so it has no thread to die and no inbox to fill.

    Any thread may send to it. It also remembers what a restarted stage needs to know.
    """

    def __init__(
        self,
        recorder: Address[Commit],
        start_t: float,
        next_seq: Mapping[str, int],
        findings: Findings,
        cuffs: Iterable[CuffReading],
    ) -> None:
        self.lock = threading.RLock()
        """While it is held, signal time stands still."""
        self.until_t = start_t
        self.findings = findings
        self.cuffs = list(cuffs)
        self.next_seq = Counter(next_seq)
        self._recorder = recorder
        self._listeners: list[Callable[[Entry], object]] = []
        self._open: list[Entry] = []
        self._committed_t = -inf
        self._serial = self._ticket = 0

    @property
    def full(self) -> bool:
        return self._recorder.full

    def listen(self, listener: Callable[[Entry], object]) -> None:
        """`listener` gets each numbered entry, before it is stored. It must not wait or raise."""
        self._listeners.append(listener)

    def send(self, entry: Entry) -> None:
        with self.lock:
            counts = entry.counts()
            self._serial += 1
            self.until_t = max(self.until_t, entry.until_t)
            seq = {topic: self.next_seq[topic] for topic in counts}
            entry = replace(entry, serial=self._serial, seq=seq, until_t=self.until_t)
            self.next_seq.update(counts)
            self.findings = self.findings.after(entry.events)
            self.cuffs += entry.cuffs
            if entry.edits:
                self.cuffs = [cuff for cuff in self.cuffs if Edit.dropping(cuff) not in entry.edits]
            self._open.append(entry)
            if self.until_t - self._committed_t >= COMMIT_S and not self.full:
                self.flush()
            for listener in self._listeners:
                listener(entry)

    def await_stored(self) -> None:
        """Wait until the recording holds all that was sent so far, or the disk is given up on."""
        self._recorder.wait_for(self.flush(), LONGEST_STALL_S)

    def flush(self) -> int:
        """Commit what is open now. Returns the recorder's ticket for it."""
        with self.lock:
            if self._open:
                self._ticket = self._recorder.send(Commit(tuple(self._open)))
                self._open, self._committed_t = [], self.until_t
            return self._ticket
