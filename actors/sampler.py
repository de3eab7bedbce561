"""The first actor of the pipeline."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from cuffless.actors.ledger import Ledger
from cuffless.actors.stage import Outlet, Stage
from cuffless.messages.events import Event
from cuffless.messages.journal import Entry
from cuffless.messages.samples import Batch, SampleBlock
from cuffless.storage.codec import on_ticks


class SamplerActor(Stage[Batch]):
    """Sends raw samples to be stored first, and only then to be analysed. It never waits.

    While `analysis_is_behind`, samples are stored but not analysed. If the disk is five minutes
    behind they are dropped. Either way an event says from when to when.
    """

    def __init__(
        self,
        ledger: Ledger,
        processors: Sequence[Outlet[Batch]],
        analysis_is_behind: Callable[[], bool],
        disk_is_behind: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._ledger, self._processors = ledger, processors
        self._analysis_is_behind, self._disk_is_behind = analysis_is_behind, disk_is_behind
        self._skipped = _Interruption(
            "analysis_skipped",
            "Analysis fell behind and skipped {:.1f} s. The samples are stored: `analyze` the "
            "recording again for their beats.",
        )
        self._dropped = _Interruption(
            "samples_lost", "The disk fell too far behind: {:.1f} s were lost."
        )

    def handle(self, batch: Batch) -> None:
        with self._ledger.lock:
            from_t = self._ledger.until_t
            # After a restart, the last batch comes again.
            if batch.until_t > from_t or not batch.blocks:
                self._take(batch, from_t)

    def finish(self) -> None:
        t = self._ledger.until_t
        events = self._skipped.follow(t, on=False) + self._dropped.follow(t, on=False)
        self.send(self._ledger, Entry(events=events))

    def _take(self, batch: Batch, from_t: float) -> None:
        dropping, skipping = self._disk_is_behind(), self._analysis_is_behind()
        # Times are rounded now as the recording will, so that analysing it again agrees.
        blocks = (SampleBlock(b.channel, on_ticks(b.t), b.values) for b in batch.blocks if len(b.t))
        batch = replace(batch, blocks=() if dropping else tuple(blocks))
        events = self._dropped.follow(from_t, on=dropping) + self._skipped.follow(
            from_t, on=skipping
        )
        entry = Entry(
            samples=batch.blocks,
            events=batch.events + events,
            cuffs=batch.cuffs,
            anchors=batch.anchors,
            until_t=batch.until_t,
        )
        self.send(self._ledger, entry)
        if not skipping:
            for processor in self._processors:
                self.send(processor, batch)


class _Interruption:
    """A time in which samples are skipped or dropped. It is reported when it ends."""

    def __init__(self, kind: str, detail: str) -> None:
        self._kind, self._detail = kind, detail
        self._since_t: float | None = None

    def follow(self, t: float, *, on: bool) -> tuple[Event, ...]:
        """Note whether it lasts at `t`. The event is returned once, when it is over."""
        since_t = self._since_t
        self._since_t = (t if since_t is None else since_t) if on else None
        if on or since_t is None:
            return ()
        return (Event(since_t, self._kind, self._detail.format(t - since_t)),)
