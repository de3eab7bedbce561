"""What the recorder answers to each request. It knows nothing of sockets."""

import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, Protocol

from msgspec.structs import asdict, replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.network.server.access import Access, EndpointPair
from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.commands import Commands, RunningRecorder
from cuffless.drivers.network.server.listeners import ListenerTracker
from cuffless.messages import control, wire
from cuffless.messages.control import Reply
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import CuffReading
from cuffless.storage.space import free_mb

COMMANDS_A_MINUTE = 120
"""The limit for each kind of command. Each one that is stored costs a sync of the disk."""
STATUSES_PER_S = 10
"""The most that are sent. Statuses are not stored, so a resumed run numbers on from its time."""


class SequenceCounts(Protocol):
    """What has been numbered so far, and the cuff readings that were not taken back."""

    @property
    def next_seq(self) -> Mapping[str, int]: ...

    @property
    def cuffs(self) -> Sequence[CuffReading]: ...


class RequestHandler:
    """Checks and answers requests. Only `execute` may wait, so it runs in a thread of its own."""

    def __init__(
        self,
        recorder: RunningRecorder,
        counts: SequenceCounts,
        archive: Archive,
        commands: Commands,
        settings: AnalysisSettings,
    ) -> None:
        self.state: Literal["recording", "finished", "interrupted"] = "recording"
        self.dropped = 0
        self.status_seq = round(recorder.until_t * STATUSES_PER_S)
        self.listeners = ListenerTracker()
        self.channels = archive.head.channels
        self._recorder, self._counts, self._archive = recorder, counts, archive
        self._commands, self._settings = commands, settings
        self._next_cuff = archive.first_cuff_seq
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
            first_seq=_by_topic(archive.first_seq, archive.first_cuff_seq),
            next_seq=_by_topic(dict(self._counts.next_seq), self._next_cuff),
            control=str(pair.control),
            commands=pair.access is not Access.OPEN and self.state == "recording",
            dropped=self.dropped,
            ops=control.OPS,
            run_start_t=self._commands.start_t,
            last_entry=self._commands.last_entry(),
            **asdict(archive.state()),
        )

    def number_cuffs(self, entry: Entry) -> list[wire.CuffMessage]:
        """The messages for an entry's cuff readings. Give it every entry, in order."""
        numbered = enumerate(entry.cuffs, self._next_cuff)
        self._next_cuff += len(entry.cuffs)
        return [self._archive.builder.of_cuff(seq, cuff) for seq, cuff in numbered]

    def reply(self, **fields: Any) -> Reply:
        return Reply(recording=self._archive.head.header.id, **fields)

    def admit(self, frame: bytes, pair: EndpointPair) -> control.Request:
        """The request in `frame`. Raises `InputError` if it must be refused."""
        try:
            request = control.read_request(frame)
        except wire.WireError as error:
            self.dropped += 1
            raise InputError(str(error)) from error
        if request.recording not in (None, self._archive.head.header.id):
            raise InputError("The device has begun another recording. Check it, then try again.")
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
            case control.AskOutcome():
                return self.reply(event=self._recorder.outcome(query.cuff, 0.0))

    def execute(self, command: control.Command) -> Reply:
        try:
            return self.reply(**self._commands.execute(command))
        except (InputError, UsageError) as error:
            why = self._archive.redactor.detail("error", str(error))
            return self.reply(error=why, wrong_usage=isinstance(error, UsageError))

    def _copy(self, query: control.Copy, pair: EndpointPair) -> Reply:
        # The status is taken first: if it says `finished`, nothing can follow the page.
        status = self.status(pair)
        page = self._archive.page(query.cursor)
        if has_rows := bool(page.chunks or any(page.rows.values())):
            self.listeners.served()
        if query.listener:
            # After a fault a listener waits for the resume, so it sends no `leave`.
            has_all = status.state == "interrupted" and not has_rows
            (self.listeners.left if has_all else self.listeners.saw)(query.listener)
        return self.reply(status=status, page=page)

    def _check_command(self, command: control.Command, pair: EndpointPair) -> None:
        if pair.access is Access.OPEN:
            raise InputError(
                "This recorder runs with --insecure, so it takes no commands here. Use keys "
                "(`cuffless keys`), or give the command on the device, with no --control."
            )
        if self.state != "recording":
            raise InputError("The recording has ended. Resume it, or start another.")
        given_at, now = self._given_at[type(command)], time.monotonic()
        if len(given_at) == COMMANDS_A_MINUTE and now - given_at[0] < 60:
            raise InputError("The recorder has had too many commands. Try again in a minute.")
        given_at.append(now)


def _by_topic(seq: Mapping[str, int], cuff_seq: int) -> dict[str, int]:
    return {wire.CUFF_TOPIC: cuff_seq} | {
        name if name in wire.LOG_TOPICS else wire.channel_topic(name): number
        for name, number in seq.items()
    }
