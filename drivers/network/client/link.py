"""A client's two sockets to one device, which are opened again whenever the link fails."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal

import zmq

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import (
    ClientSocket,
    announced_control,
    read_reply,
    unknown_name,
)
from cuffless.drivers.network.frames import Socket
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.control import Reply, Request

SILENT_S = 4 * wire.STATUS_EVERY_S
FIRST_TIMEOUT_S, LONGEST_TIMEOUT_S = 4.0, 64.0
SEARCH_EVERY_S = 0.5
LinkState = Literal["connecting", "live", "lost", "finished"]


class Link:
    """A link to one device. `status` is its latest, and `dropped` counts unreadable messages.

    A silent socket is replaced rather than waited for: TCP takes minutes to notice a peer that
    has gone, and ZeroMQ never connects again after a refused handshake.

    `find` gives the tap of a recorder that has been started since. The link moves to it, unless it
    is following a recording that has not finished.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        keyring: Keyring,
        topics: Sequence[str] = ("",),
        control: Endpoint | None = None,
        find: Callable[[], Endpoint | None] | None = None,
        context: zmq.Context[Socket] | None = None,
    ) -> None:
        self.endpoint = endpoint
        self.status: wire.Status | None = None
        self.dropped = 0
        self.problem: str | None = None
        """Why the device refuses us, as a sentence with a remedy."""
        self._topics, self._find = topics, find
        self._open = partial(ClientSocket, keyring=keyring, context=context)
        self._given_control = self.control = control
        self._tap = self._open(endpoint, topics=topics)
        self._control_socket: ClientSocket | None = None
        self._received_at = self._connected_at = self._searched_at = time.monotonic()
        self._asked_at: float | None = None
        self._timeout_s = FIRST_TIMEOUT_S

    @property
    def silent_s(self) -> float:
        """Since the last message, or since the start if there has been none."""
        return time.monotonic() - self._received_at

    @property
    def state(self) -> LinkState:
        if self.status is None:
            return "connecting"
        if self.status.state == "finished":
            return "finished"
        return "lost" if self.is_silent else "live"

    @property
    def is_silent(self) -> bool:
        return self.silent_s > SILENT_S

    @property
    def name_problem(self) -> str | None:
        """A sentence with a remedy, if the host's name has given no address for a while."""
        unknown = not self._tap.has_address and self.silent_s > wire.STATUS_EVERY_S
        return unknown_name(self.endpoint) if unknown else None

    @property
    def sockets(self) -> list[ClientSocket]:
        return [self._tap, self._control_socket] if self._control_socket else [self._tap]

    @property
    def can_ask(self) -> bool:
        """Whether there is a control socket, and no request is waiting for its reply."""
        return self.control is not None and self._asked_at is None

    def close(self) -> None:
        self._tap.close()
        self._close_control()

    def messages(self) -> Iterator[wire.Published]:
        """What the tap has sent, without waiting. Nothing of a run comes before its status."""
        for frames in self._tap.received():
            try:
                message = wire.decode(frames)
                if isinstance(message, wire.Status):
                    self._take_status(message)
            except wire.WireError:
                self.dropped += 1
                continue
            self._received_at, self.problem = time.monotonic(), None
            if self._is_current(message):
                yield message
        if self.silent_s > wire.STATUS_EVERY_S:
            wrong_key = None if self.status else self._tap.wrong_key()
            self.problem = self._tap.refusal() or wrong_key or self.problem
        if self._move() or min(self.silent_s, time.monotonic() - self._connected_at) > SILENT_S:
            self._tap.close()
            self._tap = self._open(self.endpoint, topics=self._topics)
            self._connected_at = time.monotonic()

    def ask(self, request: Request) -> None:
        """Send a request to `control`. If no reply comes, `can_ask` becomes true after a while."""
        assert self.control is not None
        self._control_socket = self._control_socket or self._open(self.control, tap=self.endpoint)
        self._control_socket.ask(request)
        self._asked_at = time.monotonic()

    def reply(self) -> Reply | None:
        """The reply to the last request, if it has just come."""
        if self._control_socket is None:
            return None
        for frames in self._control_socket.received():
            try:
                reply = read_reply(frames)
            except wire.WireError:
                self.dropped += 1
                continue
            if self._asked_at is not None:
                self._asked_at, self._timeout_s = None, FIRST_TIMEOUT_S
                return reply
        if self._asked_at is not None and time.monotonic() - self._asked_at > self._timeout_s:
            self._close_control()
            # If the tap gets through, the link may only be too slow for a large reply.
            slow = self.state == "live"
            self._timeout_s = min(self._timeout_s * (2 if slow else 1), LONGEST_TIMEOUT_S)
        return None

    def _move(self) -> bool:
        """Whether the link has just been pointed at another tap."""
        due = min(self.silent_s, time.monotonic() - self._searched_at) > SEARCH_EVERY_S
        if self._find is None or not due or self.state not in ("connecting", "finished"):
            return False
        self._searched_at, before = time.monotonic(), self.endpoint
        self.endpoint = self._find() or before
        return self.endpoint != before

    def _take_status(self, status: wire.Status) -> None:
        control = self._given_control or announced_control(self.endpoint, status)
        if control != self.control or not self._is_current(status) or self.state == "lost":
            self._close_control()
            self._timeout_s = FIRST_TIMEOUT_S
        self.status, self.control = status, control

    def _is_current(self, message: wire.Published) -> bool:
        now = self.status
        return now is not None and (now.recording, now.run) == (message.recording, message.run)

    def _close_control(self) -> None:
        if self._control_socket:
            self._control_socket.close()
        self._control_socket = self._asked_at = None
