"""Keeps a copy of whatever one device records.

Only committed rows are copied, and the tap only says when to ask for them. What a killed recorder
published in its last second was never stored, and the next run uses those numbers again.
"""

import platform
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from cuffless.drivers.network.client.copy_status import CopyStatus, copy_status_of
from cuffless.drivers.network.client.link import SILENT_S, Link
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.messages import wire
from cuffless.messages.control import AskHead, AskRevised, Copy, Leave, Reply
from cuffless.messages.errors import InputError
from cuffless.messages.pages import Head, Page, RevisedPage
from cuffless.storage.replica import Replica
from cuffless.storage.schema import FORMAT_VERSION

ASK_ANYWAY_S = 3.0
RETRY_S = 0.3
LEAVE_S = 0.5
STUCK_S = 8.0
_NO_ANSWER = "Nothing answers yet. Is the recorder running, with this as its --tap?"


class Copier:
    """Copies one device. Call `step` whenever the link may have a message.

    `report` is given a sentence for each change, and `forward` each message of the tap. A fault
    that ends one copy is kept in its `CopyStatus`, and disturbs no other.
    """

    def __init__(
        self,
        link: Link,
        folder: Path,
        report: Callable[[str], None],
        forward: Callable[[wire.Published], None] = lambda _: None,
    ) -> None:
        self.link, self._forward = link, forward
        self._folder, self._report = folder, report
        self._name = uuid.uuid5(uuid.NAMESPACE_URL, f"{platform.node()}{folder.resolve()}").hex
        self._status: wire.Status | None = None
        self._replica: Replica | None = None
        self._revised: list[RevisedPage] | None = None
        """The pages of revised readings so far, once all else is copied."""
        self._copies: dict[str, CopyStatus] = {}
        self._closed_run: tuple[str, int] | None = None
        self._due_at = 0.0
        self._leaving_until: float | None = None
        self._reported: str | None = None
        self._copied_at = self._silent_at = time.monotonic()
        self._refusal: str | None = None

    @property
    def done(self) -> bool:
        """Whether the device's present run is copied to its end, or never can be."""
        return self._is_closed_for_run and self.has_left

    @property
    def has_left(self) -> bool:
        return self._leaving_until is None or time.monotonic() > self._leaving_until

    @property
    def idle_s(self) -> float:
        """For how long nothing has been copied or, once the copy has ended, received."""
        return self.link.silent_s if self._is_closed_for_run else time.monotonic() - self._copied_at

    @property
    def progress(self) -> tuple[float, float]:
        """The seconds that are copied, and those that the device has announced."""
        if self._status is None:
            return 0.0, 0.0
        if self._replica:
            return self._replica.recording.duration_s(), self._status.t
        copy = self._copies.get(self._status.recording)
        return copy.duration_s if copy else 0.0, self._status.t

    def copies(self) -> list[CopyStatus]:
        """The state of the copy of each recording that the device has announced."""
        self._update_copy_status()
        return list(self._copies.values())

    def step(self) -> None:
        for message in self.link.messages():
            self._forward(message)
            if isinstance(message, wire.Status):
                self._take_status(message)
                self._due_at = 0.0
        try:
            if reply := self.link.reply():
                self._take(reply)
        except wire.WireError as error:
            self.link.dropped += 1
            self._refusal = str(error)
        except InputError as error:
            self._end_copy(str(error))
        if self._status and not self._is_closed_for_run:
            self._ask(self._status.recording)
        self._report_link()

    def leave(self) -> None:
        """Close the copy, and tell the device not to wait for us. Then step until `has_left`."""
        self._close()
        if self._status and not self._is_closed_for_run:
            self._closed_run = (self._status.recording, self._status.run)
            self._send_leave()

    def close(self) -> None:
        self._close()
        self.link.close()

    @property
    def _is_closed_for_run(self) -> bool:
        status = self._status
        return status is not None and self._closed_run == (status.recording, status.run)

    def _take_status(self, status: wire.Status) -> None:
        before = self._status
        if before and before.recording != status.recording:
            self._close()
            if (old := self._copies.get(before.recording)) and not old.complete:
                self._report(f"A new recording has begun. {old.describe()}")
        elif before and before.run != status.run:
            self._report("The recorder was resumed.")
        if before is None or (before.recording, before.run) != (status.recording, status.run):
            self._copied_at, self._revised = time.monotonic(), None
        self._status = status
        if self.link.control is None and not self._is_closed_for_run:
            self._end_copy("The tap announces no control socket, so nothing can be copied.")

    def _ask(self, recording: str) -> None:
        if self.link.can_ask and time.monotonic() >= self._due_at:
            if self._revised is not None:
                seq = sum(len(page.rows) for page in self._revised)
                self.link.ask(AskRevised(recording=recording, seq=seq))
            elif self._replica:
                cursor = self._replica.cursor
                self.link.ask(Copy(recording=recording, cursor=cursor, listener=self._name))
            else:
                self.link.ask(AskHead(recording=recording, format_version=FORMAT_VERSION))
            self._due_at = time.monotonic() + ASK_ANYWAY_S

    def _take(self, reply: Reply) -> None:
        if self._is_closed_for_run:
            self._leaving_until = None
        elif self._status is None or reply.recording != self._status.recording:
            return
        elif reply.error is not None:
            self._refusal, self._due_at = reply.error, time.monotonic() + RETRY_S
        elif reply.head and not self._replica and reply.head.header.id == reply.recording:
            self._open(reply.head)
        elif reply.page and reply.status and reply.status.recording == reply.recording:
            self._store(reply.page, reply.status)
        elif reply.revised and self._revised is not None:
            self._store_revised([*self._revised, reply.revised])
        else:
            raise wire.WireError("The reply does not answer the request.")

    def _open(self, head: Head) -> None:
        # `analyze` reads the settings, so they must name no path of the device's choosing.
        head = replace(head, header=Redactor().header(head.header))
        path = self._path_of(head.header.id)
        verb = "Continuing" if path.exists() else "Logging to"
        self._replica, self._due_at = Replica(path, head), 0.0
        self._report(f"{verb} {path}{' (simulated)' * head.header.simulated}.")

    def _store(self, page: Page, status: wire.Status) -> None:
        if self._replica is None:
            return
        before = self._replica.cursor
        self._replica.add(page)
        self._refusal, self._copied_at = None, time.monotonic()
        self._take_status(status)
        if page.more and self._replica.cursor != before:
            self._due_at = 0.0
        elif not page.more and status.state == "finished":
            if self._replica.device_format == 1:
                self._end_copy(None)
            else:
                self._revised, self._due_at = [], 0.0

    def _store_revised(self, pages: list[RevisedPage]) -> None:
        assert self._replica is not None
        self._copied_at = time.monotonic()
        if pages[-1].more and pages[-1].rows:
            self._revised, self._due_at = pages, 0.0
        else:
            self._revised = []
            self._replica.set_revised(pages)
            self._end_copy(None)

    def _end_copy(self, fault: str | None) -> None:
        assert self._status is not None
        recording = self._status.recording
        self.leave()
        self._copies[recording] = self._copies[recording].ended(fault)
        self._report(fault or "The recording has finished, and the copy is complete.")

    def _send_leave(self) -> None:
        if self.link.control and not self.link.is_silent:
            self.link.ask(Leave(listener=self._name))
            self._leaving_until = time.monotonic() + LEAVE_S

    def _close(self) -> None:
        if self._replica:
            self._replica.close()
        self._replica = self._revised = None
        self._update_copy_status()

    def _update_copy_status(self) -> None:
        if self._status is None or self._is_closed_for_run:
            return
        copy = copy_status_of(self._path_of(self._status.recording), self._status)
        self._copies[self._status.recording] = copy

    def _path_of(self, recording: str) -> Path:
        return self._folder / f"{recording}.db"

    def _report_link(self) -> None:
        trouble = None if self._is_closed_for_run else self._trouble()
        if trouble and trouble != self._reported:
            so_far = [copy.describe() for copy in self.copies()[-1:]]
            self._report(" ".join([trouble, *so_far, "Still trying."]))
        elif self._reported and not trouble and not self._is_closed_for_run:
            self._report("The link is up.")
        self._reported = trouble

    def _trouble(self) -> str | None:
        link = self.link
        if link.is_silent:
            self._silent_at = time.monotonic()
        if link.problem:
            return link.problem
        if link.is_silent and self.idle_s > SILENT_S:
            return "The link is lost." if self._status else link.name_problem or _NO_ANSWER
        if self.idle_s < STUCK_S:
            return None
        if time.monotonic() - self._silent_at < STUCK_S:
            return self._reported
        return self._refusal or f"The tap answers, but not its control socket, {link.control}."
