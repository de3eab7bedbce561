"""A client's two sockets to one device, kept alive through anything that befalls the link."""

import time
from collections.abc import Iterator, Sequence
from typing import Literal

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import (
    ClientSocket,
    announced_control,
    read_reply,
)
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.control import Reply, Request

SILENT_S = 4 * wire.STATUS_EVERY_S
FIRST_TIMEOUT_S, LONGEST_TIMEOUT_S = 4.0, 64.0
LinkState = Literal["connecting", "live", "lost", "finished"]


class Link:
    """`status` is the latest one. `dropped` counts messages that could not be read.

    A silent socket is replaced rather than waited for: TCP takes minutes to notice a peer that
    has gone, and ZeroMQ never dials again after a refused handshake.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        keyring: Keyring,
        topics: Sequence[str] = ("",),
        control: Endpoint | None = None,
    ) -> None:
        self.endpoint = endpoint
        self.status: wire.Status | None = None
        self.dropped = 0
        self.problem: str | None = None
        """Why the device will not let us in, as a sentence with a remedy."""
        self._keyring, self._topics = keyring, topics
        self._given_control = self.control = control
        self._tap = ClientSocket(endpoint, keyring, topics=topics)
        self._control_socket: ClientSocket | None = None
        self._received_at = self._connected_at = time.monotonic()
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
    def sockets(self) -> list[ClientSocket]:
        return [self._tap, self._control_socket] if self._control_socket else [self._tap]

    @property
    def can_ask(self) -> bool:
        """There is a control socket, and no request is waiting for its reply."""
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
            self.problem = self._tap.refusal() or self.problem
        if min(self.silent_s, time.monotonic() - self._connected_at) > SILENT_S:
            self._tap.close()
            self._tap = ClientSocket(self.endpoint, self._keyring, topics=self._topics)
            self._connected_at = time.monotonic()

    def ask(self, request: Request) -> None:
        """Needs a `control`. If no reply comes, `can_ask` becomes true again all the same."""
        assert self.control is not None
        self._control_socket = self._control_socket or ClientSocket(
            self.control, self._keyring, tap=self.endpoint
        )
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
