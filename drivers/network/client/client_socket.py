"""A client's socket: connected, keyed, and able to say why a handshake failed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeAlias, cast

import msgspec
import zmq
from zmq.utils.monitor import parse_monitor_message

from cuffless.config.network import Endpoint
from cuffless.drivers.network.keyring import Keyring, as_z85
from cuffless.messages.control import MAX_REPLY_BYTES, Reply, Request
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.wire import Status, WireError, read_json

Socket: TypeAlias = zmq.Socket[bytes]
RECONNECT_MS = 200
_UNLISTED = "does not allow this machine's key. Run `cuffless keys allow` on the device."
_MISMATCH = (
    "and this machine disagree about keys. Run `cuffless keys trust` with the device's key, or "
    "`cuffless keys remove` if it uses none."
)
_REFUSALS = {
    zmq.Event.HANDSHAKE_FAILED_AUTH: _UNLISTED,
    zmq.Event.HANDSHAKE_FAILED_PROTOCOL: _MISMATCH,
}


class ClientSocket:
    """A SUB socket if it has `topics`, else a DEALER. Use it from one thread at a time.

    `tap` is the endpoint by which the keyring knows the device, if that is not `endpoint`.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        keyring: Keyring,
        *,
        topics: Iterable[str] | None = None,
        tap: Endpoint | None = None,
    ) -> None:
        self.endpoint = endpoint = endpoint.connectable
        if not endpoint.path and not endpoint.port:
            raise UsageError(f"{endpoint} has no port. Give the one that the recorder printed.")
        device_key = keyring.device_key(*([tap.connectable] if tap else []), endpoint)
        own = keyring.own() if device_key else None
        if device_key and not own:
            raise InputError("This machine has no key. Run `cuffless keys new`.")
        socket: Socket = zmq.Context.instance().socket(zmq.DEALER if topics is None else zmq.SUB)
        self.socket = socket
        socket.linger, socket.maxmsgsize, socket.reconnect_ivl = 0, MAX_REPLY_BYTES, RECONNECT_MS
        socket.ipv6 = endpoint.host.startswith("[")
        if device_key and own:
            socket.curve_serverkey = as_z85(device_key)
            socket.curve_publickey, socket.curve_secretkey = as_z85(own.public), as_z85(own.secret)
        for topic in topics or ():
            socket.subscribe(topic)
        self._events = socket.get_monitor_socket(sum(_REFUSALS))
        self._refusal: str | None = None
        try:
            socket.connect(str(endpoint))
        except zmq.ZMQError as error:
            self.close()
            raise UsageError(f"Cannot connect to {endpoint}. Check how it is written.") from error

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self._events.close(0)
            self.socket.close()

    def refusal(self) -> str | None:
        """Why the peer would not shake hands, as a sentence with a remedy."""
        for frames in waiting(self._events):
            cause = _REFUSALS[zmq.Event(parse_monitor_message(frames)["event"])]
            self._refusal = f"{self.endpoint} {cause}"
        return self._refusal

    def received(self, at_most: int = 200) -> Iterator[list[bytes]]:
        return waiting(self.socket, at_most)

    def ask(self, request: Request) -> None:
        """Never waits. A request that cannot be sent is one that gets no reply."""
        with suppress(zmq.Again):
            self.socket.send_multipart([b"", msgspec.json.encode(request)], zmq.NOBLOCK)


def read_reply(frames: list[bytes]) -> Reply:
    return read_json(frames[-1], Reply, MAX_REPLY_BYTES)


def announced_control(tap: Endpoint, status: Status) -> Endpoint | None:
    """Only the port is taken from the wire, so a status cannot send a client anywhere else."""
    if status.control is None:
        return None
    if tap.path:
        return tap.beside()
    port = status.control.rpartition(":")[2]
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 0 < int(port) < 1 << 16):
        raise WireError("The status names no port for the control socket.")
    return tap.beside(int(port))


def wait_for_any(lines: Iterable[ClientSocket], timeout_s: float) -> None:
    poller = zmq.Poller()
    for line in lines:
        poller.register(line.socket, zmq.POLLIN)
    poller.poll(max(round(timeout_s * 1000), 0))


def waiting(socket: Socket, at_most: int = 200) -> Iterator[list[bytes]]:
    """The messages that have already come."""
    for _ in range(at_most):
        if socket.closed or not cast(int, socket.get(zmq.EVENTS)) & zmq.POLLIN:
            return
        yield socket.recv_multipart(zmq.NOBLOCK)
