"""What the recorder answers to each request. It knows nothing of sockets."""

import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, Protocol

from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.network.server.access import Access, EndpointPair
from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.listeners import ListenerTracker
from cuffless.messages import control, wire
from cuffless.messages.control import Reply
from cuffless.messages.errors import InputError
from cuffless.messages.events import DIARY_MARKS, Event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.storage.space import free_mb

COMMANDS_A_MINUTE = 120
"""Of each kind. No person gives more, and each one that is stored costs a sync of the disk."""
STATUSES_PER_S = 10
"""The most that are sent. Statuses are not stored, so a resumed run numbers on from its time."""
OPENING_S = 33.0
"""No beat is known until the opening stretch has been looked at."""
STALE_SPOT_S = 15.0


class RunningRecorder(Protocol):
    """The running pipeline. Its commands may wait for seconds."""

    @property
    def until_t(self) -> float: ...

    def calibrate(self, sbp: float, dbp: float) -> CuffReading: ...

    def mark(self, kind: str, detail: str) -> Event: ...

    def spot(self) -> Reading | str: ...


class SequenceCounts(Protocol):
    """What has been numbered so far."""

    @property
    def next_seq(self) -> Mapping[str, int]: ...

    @property
    def cuffs(self) -> Sequence[CuffReading]: ...


class RequestHandler:
    """`execute` may wait, and runs in a thread of its own. The rest share one, and never wait."""

    def __init__(
        self,
        recorder: RunningRecorder,
        counts: SequenceCounts,
        archive: Archive,
        settings: AnalysisSettings,
    ) -> None:
        self.state: Literal["recording", "finished", "interrupted"] = "recording"
        self.dropped = 0
        self.status_seq = round(recorder.until_t * STATUSES_PER_S)
        self.listeners = ListenerTracker()
        self.channels = archive.head.channels
        self._recorder, self._counts, self._archive = recorder, counts, archive
        self._settings, self._start_t = settings, recorder.until_t
        self._first_cuff = self._next_cuff = len(counts.cuffs)
        self._given_at: dict[type, deque[float]] = defaultdict(
            lambda: deque(maxlen=COMMANDS_A_MINUTE)
        )

    def status(self, pair: EndpointPair) -> wire.Status:
        archive, disk_free_mb = self._archive, None
        with suppress(OSError):
            disk_free_mb = round(free_mb(archive.path), 1)
        return wire.Status(
            recording=archive.head.header.id,
            run=archive.run,
            seq=self.status_seq,
            t=float(self._recorder.until_t),
            state=self.state,
            source=archive.head.header.source,
            simulated=archive.head.header.simulated,
            disk_free_mb=disk_free_mb,
            cuff=max(reversed(self._counts.cuffs), key=lambda cuff: cuff.t, default=None),
            window_s=self._settings.window_s,
            every_s=self._settings.every_s,
            channels=self.channels,
            first_seq=_by_topic(archive.first_seq, self._first_cuff),
            next_seq=_by_topic(dict(self._counts.next_seq), len(self._counts.cuffs)),
            control=str(pair.control),
            commands=pair.access is not Access.OPEN and self.state == "recording",
            dropped=self.dropped,
        )

    def new_cuffs(self) -> list[wire.CuffMessage]:
        """The cuff readings that have come since the last call, from anywhere."""
        fresh = list(enumerate(self._counts.cuffs[self._next_cuff :], self._next_cuff))
        self._next_cuff += len(fresh)
        return [self._archive.builder.of_cuff(seq, cuff) for seq, cuff in fresh]

    def reply(self, **fields: Any) -> Reply:
        return Reply(recording=self._archive.head.header.id, **fields)

    def admit(self, frame: bytes, pair: EndpointPair) -> control.Request:
        """The request in `frame`. Raises `InputError` if it is not to be followed."""
        try:
            request = control.read_request(frame)
        except wire.WireError as error:
            self.dropped += 1
            raise InputError(str(error)) from error
        if request.recording not in (None, self._archive.head.header.id):
            raise InputError("The device has begun another recording. Look, then try again.")
        if isinstance(request, control.Command):
            self._check_command(request, pair)
        return request

    def answer(self, query: control.Query, pair: EndpointPair) -> Reply:
        match query:
            case control.AskStatus():
                return self.reply(status=self.status(pair))
            case control.AskHead():
                self.listeners.served()
                head = self._archive.head
                version = min(head.format_version, query.format_version)
                return self.reply(head=replace(head, format_version=version))
            case control.Fetch():
                if messages := self._archive.fetch(query):
                    self.listeners.served()
                return self.reply(messages=messages)
            case control.Copy():
                return self._copy(query, pair)
            case control.AskRevised():
                self.listeners.served()
                return self.reply(revised=self._archive.revised_page(query.seq))
            case control.Leave():
                self.listeners.left(query.listener)
                return self.reply()

    def execute(self, command: control.Command) -> Reply:
        match command:
            case control.Calibrate():
                return self.reply(cuff=self._recorder.calibrate(command.sbp, command.dbp))
            case control.Mark():
                note = " ".join(
                    "".join(c if c.isprintable() else " " for c in command.note).split()
                )
                event = self._recorder.mark(command.kind, note or f"Marked: {command.kind}.")
                detail = self._archive.redactor.detail(event.kind, event.detail)
                return self.reply(event=replace(event, detail=detail))
            case control.Spot():
                patient = self._archive.head.header.patient
                if isinstance(reading := self._spot(), str):
                    return self.reply(no_reading=reading, patient=patient)
                return self.reply(reading=reading, patient=patient)

    def _spot(self) -> Reading | str:
        """Until the analysis has caught up, its last 30 s may be those of an earlier run."""
        asked_t, outcome = self._recorder.until_t, self._recorder.spot()
        if not isinstance(outcome, str) and asked_t - outcome.t_end <= STALE_SPOT_S:
            return outcome
        if asked_t - self._start_t < OPENING_S:
            return "the recorder has only just begun"
        return outcome if isinstance(outcome, str) else "the analysis is behind"

    def _copy(self, query: control.Copy, pair: EndpointPair) -> Reply:
        # The status is taken first: if it says `finished`, nothing can follow the page.
        status = self.status(pair)
        page = self._archive.page(query.cursor)
        if has_rows := bool(page.chunks or any(page.rows.values())):
            self.listeners.served()
        if query.listener:
            # After a fault a listener stays for the resume, so it does not take its leave.
            has_all = status.state == "interrupted" and not has_rows
            (self.listeners.left if has_all else self.listeners.saw)(query.listener)
        return self.reply(status=status, page=page)

    def _check_command(self, command: control.Command, pair: EndpointPair) -> None:
        if pair.access is Access.OPEN:
            raise InputError(
                "This recorder runs with --insecure, so it takes no commands here. Use keys "
                "(`cuffless keys`), or a loopback --control on the device."
            )
        if self.state != "recording":
            raise InputError("The recording has ended. Resume it, or start another.")
        if isinstance(command, control.Mark) and command.kind not in DIARY_MARKS:
            raise InputError(f"There is no such mark. Choose from: {', '.join(DIARY_MARKS)}.")
        given_at, now = self._given_at[type(command)], time.monotonic()
        if len(given_at) == COMMANDS_A_MINUTE and now - given_at[0] < 60:
            raise InputError("The recorder has had too many commands. Try again in a minute.")
        given_at.append(now)


def _by_topic(seq: Mapping[str, int], cuff_seq: int) -> dict[str, int]:
    return {wire.CUFF_TOPIC: cuff_seq} | {
        name if name in wire.LOG_TOPICS else wire.channel_topic(name): number
        for name, number in seq.items()
    }
