"""Asks a running recorder to do something, and waits for its answer."""

import time
from contextlib import closing, suppress
from typing import Self, TypeVar

from cuffless.config.network import CONTROL_PORT, Endpoint
from cuffless.drivers.network.client.client_socket import (
    ClientSocket,
    announced_control,
    read_reply,
    unknown_name,
    wait_for_any,
)
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.control import (
    AskOutcome,
    AskStatus,
    Calibrate,
    EntryKind,
    Mark,
    Reply,
    Request,
    Undo,
)
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import DIARY_MARKS, Event
from cuffless.messages.pressure import CuffReading

FIND_S = 4.0
ANSWER_S = 12.0
"""Longer than the recorder waits for its own disk."""
T = TypeVar("T")


class NoAnswerError(InputError):
    """Nothing answers at an endpoint."""


class ControlClient:
    """A client of the control socket at `endpoint`, or of the one that a tap there announces.

    Every method waits, for seconds at worst, and raises `InputError` with a sentence for the
    user. A command is sent once, and only to a recorder that has just answered. Use a client
    from one thread at a time.
    """

    def __init__(
        self, endpoint: Endpoint | str, keyring: Keyring | None = None, find_s: float = FIND_S
    ) -> None:
        if isinstance(endpoint, str):
            endpoint = Endpoint.parse(endpoint, CONTROL_PORT)
        self.endpoint = endpoint.connectable
        self.recording: str | None = None
        """If it is set, commands are refused once the recorder has begun another recording."""
        self._keyring, self._find_s = keyring or Keyring(), find_s
        self._socket: ClientSocket | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def status(self, *, reconnect: bool = True) -> wire.Status:
        """The recorder's status. It connects again, as the recorder may be on other ports now."""
        if not reconnect:
            return self._field(self.ask(AskStatus()).status)
        self.close()
        self._socket = control = ClientSocket(self.endpoint, self._keyring)
        control.ask(AskStatus())
        deadline = time.monotonic() + self._find_s
        refusal = None
        with closing(ClientSocket(self.endpoint, self._keyring, topics=[wire.STATUS_TOPIC])) as tap:
            while time.monotonic() < deadline and not refusal:
                wait_for_any([control, tap], 0.1)
                with suppress(wire.WireError):
                    for frames in control.received():
                        return self._field(read_reply(frames).status)
                    for frames in tap.received():
                        if isinstance(status := wire.decode(frames), wire.Status):
                            return self._follow(status)
                # One of the two sockets is of the wrong type, which looks like a wrong key.
                wrong_key = control.wrong_key() and tap.wrong_key()
                refusal = control.refusal() or tap.refusal() or wrong_key
        if refusal or not control.has_address:
            raise InputError(refusal or unknown_name(self.endpoint))
        raise NoAnswerError(
            f"No recorder answers at {self.endpoint}. Start one with `cuffless record "
            "--control ENDPOINT`, and give that endpoint here."
        )

    def calibrate(self, sbp: float, dbp: float, at: str | None = None) -> CuffReading:
        """Give a cuff reading, taken now or `at` an earlier time. Returns once it is stored."""
        status = self.status()
        if at is not None:
            self._check_recent(status, "an earlier cuff reading")
        request = Calibrate(recording=self.recording or status.recording, sbp=sbp, dbp=dbp, at=at)
        return self._field(self.ask(request).cuff)

    def outcome(self, cuff: CuffReading) -> Event | None:
        """The event that says what became of a cuff reading, or None if there is none yet."""
        return self.ask(AskOutcome(recording=self.recording, cuff=cuff)).event

    def mark(self, kind: str, note: str = "") -> Event:
        """Log a mark of one of the kinds in `MARKS`. Returns once it is stored."""
        status = self.status()
        if kind not in DIARY_MARKS:
            self._check_recent(status, f"any mark but {', '.join(DIARY_MARKS)}")
        return self._field(
            self.ask(Mark(recording=self.recording or status.recording, kind=kind, note=note)).event
        )

    def undo(self, kind: EntryKind | None = None, entry: str | None = None) -> CuffReading | Event:
        """Take back the last entry, or the last of a `kind`, and return it. See `Undo`."""
        status = self.status()
        self._check_recent(status, "a request to undo")
        reply = self.ask(Undo(recording=self.recording or status.recording, kind=kind, entry=entry))
        return reply.cuff or self._field(reply.event)

    def ask(self, request: Request) -> Reply:
        if self._socket is None:
            self.status()
        assert self._socket is not None
        self._socket.ask(request)
        wait_for_any([self._socket], ANSWER_S)
        try:
            for frames in self._socket.received():
                if (reply := read_reply(frames)).error is not None:
                    raise (UsageError if reply.wrong_usage else InputError)(reply.error)
                return reply
        except wire.WireError as error:
            raise self._unreadable() from error
        self.close()
        raise InputError(
            f"The recorder at {self.endpoint} stopped answering, and may or may not have acted. "
            "Look at its events before you try again."
        )

    def _check_recent(self, status: wire.Status, what: str) -> None:
        """The first release ignores fields that it does not know, and would store a wrong time."""
        if not status.ops:
            raise InputError(
                f"The recorder at {self.endpoint} is too old to take {what}. Update cuffless on "
                "the device, or use `cuffless edit` once the recording has ended."
            )

    def _follow(self, status: wire.Status) -> wire.Status:
        if (control := announced_control(self.endpoint, status)) is None:
            raise InputError(f"{self.endpoint} is a tap with no control socket. Name another.")
        self.close()
        self._socket = ClientSocket(control, self._keyring, tap=self.endpoint)
        return status

    def _field(self, value: T | None) -> T:
        if value is None:
            raise self._unreadable()
        return value

    def _unreadable(self) -> InputError:
        return InputError(
            f"The answer from {self.endpoint} cannot be read. Run one cuffless on both sides."
        )
