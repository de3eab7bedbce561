"""Asks a running recorder to do something, and waits for its answer."""

import time
from contextlib import closing, suppress
from typing import Self, TypeVar

from cuffless.config.network import CONTROL_PORT, Endpoint
from cuffless.drivers.network.client.client_socket import (
    ClientSocket,
    announced_control,
    read_reply,
    wait_for_any,
)
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.control import AskStatus, Calibrate, Mark, Reply, Request
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading

FIND_S = 4.0
ANSWER_S = 12.0
"""Longer than the recorder waits for its own disk."""
T = TypeVar("T")


class ControlClient:
    """`endpoint` is a control socket, or a tap, whose status leads to one.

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

    def status(self) -> wire.Status:
        """Finds the recorder afresh, as it may have been restarted on other ports."""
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
                refusal = control.refusal() or tap.refusal()
        raise InputError(
            refusal
            or f"No recorder answers at {self.endpoint}. Start one with `cuffless record "
            "--control ENDPOINT`, and give that endpoint here."
        )

    def calibrate(self, sbp: float, dbp: float) -> CuffReading:
        """Returns once the recorder has stored it."""
        request = Calibrate(recording=self.status().recording, sbp=sbp, dbp=dbp)
        return self._field(self.ask(request).cuff)

    def mark(self, kind: str, note: str = "") -> Event:
        """`kind` is one of `MARKS`. Returns once the recorder has stored it."""
        request = Mark(recording=self.status().recording, kind=kind, note=note)
        return self._field(self.ask(request).event)

    def ask(self, request: Request) -> Reply:
        if self._socket is None:
            self.status()
        assert self._socket is not None
        self._socket.ask(request)
        wait_for_any([self._socket], ANSWER_S)
        try:
            for frames in self._socket.received():
                if (reply := read_reply(frames)).error is not None:
                    raise InputError(reply.error)
                return reply
        except wire.WireError as error:
            raise self._garbled() from error
        self.close()
        raise InputError(
            f"The recorder at {self.endpoint} stopped answering, and may or may not have acted. "
            "Look at its events before you try again."
        )

    def _follow(self, status: wire.Status) -> wire.Status:
        if (control := announced_control(self.endpoint, status)) is None:
            raise InputError(f"{self.endpoint} is a tap with no control socket. Name another.")
        self.close()
        self._socket = ClientSocket(control, self._keyring, tap=self.endpoint)
        return status

    def _field(self, value: T | None) -> T:
        if value is None:
            raise self._garbled()
        return value

    def _garbled(self) -> InputError:
        return InputError(
            f"The answer from {self.endpoint} cannot be read. Run one cuffless on both sides."
        )
