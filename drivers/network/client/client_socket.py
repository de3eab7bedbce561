"""A client's socket: it connects, uses keys, and can say why a handshake failed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import msgspec
import zmq
from zmq.utils.monitor import parse_monitor_message

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.resolver import RESOLVER
from cuffless.drivers.network.frames import Socket, waiting
from cuffless.drivers.network.keyring import Keyring, as_z85
from cuffless.messages.control import MAX_REPLY_BYTES, Reply, Request
from cuffless.messages.errors import UsageError
from cuffless.messages.wire import Status, WireError, read_json

RECONNECT_MS = 200
BROKEN_HANDSHAKES = 3
"""After this many in a row, the cause is taken to be the key, and not the link."""
_UNLISTED = "does not allow this machine's key. Run `cuffless keys allow` on the device."
_MISMATCH = (
    "and this machine disagree about keys. Run `cuffless keys trust` with the device's key, or "
    "`cuffless keys remove` if it uses none."
)
_WRONG_KEY = (
    "answers, but not to the device key that this machine trusts. Run `cuffless keys` on the "
    "device, and give its key to `cuffless keys trust` here."
)
_REFUSALS = {
    zmq.Event.HANDSHAKE_FAILED_AUTH: _UNLISTED,
    zmq.Event.HANDSHAKE_FAILED_PROTOCOL: _MISMATCH,
}
_EVENTS = sum(_REFUSALS) | zmq.Event.HANDSHAKE_FAILED_NO_DETAIL | zmq.Event.HANDSHAKE_SUCCEEDED


class ClientSocket:
    """A SUB socket if it has `topics`, else a DEALER. Use it from one thread at a time.

    `tap` is the endpoint by which the keyring knows the device, if that is not `endpoint`. A host
    name is looked up in the background, and the socket connects once the address is known.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        keyring: Keyring,
        *,
        topics: Iterable[str] | None = None,
        tap: Endpoint | None = None,
        context: zmq.Context[Socket] | None = None,
    ) -> None:
        self.endpoint = endpoint = endpoint.connectable
        if not endpoint.path and not endpoint.port:
            raise UsageError(f"{endpoint} has no port. Give the one that the recorder printed.")
        self._keys = keys = keyring.client_keys(*([tap.connectable] if tap else []), endpoint)
        context = context or zmq.Context.instance()
        socket: Socket = context.socket(zmq.DEALER if topics is None else zmq.SUB)
        self.socket = socket
        socket.linger, socket.maxmsgsize, socket.reconnect_ivl = 0, MAX_REPLY_BYTES, RECONNECT_MS
        socket.ipv6 = endpoint.host.startswith("[")
        if keys:
            device_key, own = keys
            socket.curve_serverkey = as_z85(device_key)
            socket.curve_publickey, socket.curve_secretkey = as_z85(own.public), as_z85(own.secret)
        for topic in topics or ():
            socket.subscribe(topic)
        self._events = socket.get_monitor_socket(_EVENTS)
        self._refusal: str | None = None
        self._broken_handshakes = 0
        self._unsent: Request | None = None
        self.has_address = False
        self._connect()

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self._events.close(0)
            self.socket.close()

    def refusal(self) -> str | None:
        """Why the peer refused the handshake, as a sentence with a remedy."""
        self._read_events()
        return self._refusal

    def wrong_key(self) -> str | None:
        """A sentence with a remedy, if the peer seems not to have the key that we expect.

        Such a peer cannot read our greeting, and closes the connection with no reason. So does a
        socket of the wrong type, and a tunnel with nothing behind it.
        """
        self._read_events()
        suspected = self._keys and self._broken_handshakes >= BROKEN_HANDSHAKES
        return f"{self.endpoint} {_WRONG_KEY}" if suspected else None

    def received(self, at_most: int = 200) -> Iterator[list[bytes]]:
        """The messages that have already come."""
        if not self.has_address and not self.socket.closed:
            self._connect()
        return waiting(self.socket, at_most)

    def ask(self, request: Request) -> None:
        """Send a request without waiting. One that cannot be sent gets no reply."""
        if not self.has_address:
            self._unsent = request
            return
        with suppress(zmq.Again):
            self.socket.send_multipart([b"", msgspec.json.encode(request)], zmq.NOBLOCK)

    def _connect(self) -> None:
        endpoint = self.endpoint
        if (address := RESOLVER.address_of(endpoint.host)) is None:
            return
        try:
            self.socket.connect(str(Endpoint(address, endpoint.port, endpoint.path)))
        except zmq.ZMQError as error:
            self.close()
            raise UsageError(f"Cannot connect to {endpoint}. Check how it is written.") from error
        self.has_address = True
        if self._unsent:
            self.ask(self._unsent)

    def _read_events(self) -> None:
        for frames in waiting(self._events):
            event = zmq.Event(parse_monitor_message(frames)["event"])
            if event in _REFUSALS:
                self._refusal = f"{self.endpoint} {_REFUSALS[event]}"
            broken = event == zmq.Event.HANDSHAKE_FAILED_NO_DETAIL
            self._broken_handshakes = self._broken_handshakes + 1 if broken else 0


def unknown_name(endpoint: Endpoint) -> str:
    """The cause and the remedy, for a host name that has given no address."""
    return (
        f"The name {endpoint.host} cannot be found on the network. Check its spelling and that "
        "the device is on, or give its IP address."
    )


def read_reply(frames: list[bytes]) -> Reply:
    return read_json(frames[-1], Reply, MAX_REPLY_BYTES)


def announced_control(tap: Endpoint, status: Status) -> Endpoint | None:
    """The control socket of a tap. Only its port is taken from the wire, never a host or path."""
    if status.control is None:
        return None
    if tap.path:
        return tap.beside()
    port = status.control.rpartition(":")[2]
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 0 < int(port) < 1 << 16):
        raise WireError("The status names no port for the control socket.")
    return tap.beside(int(port))


def wait_for_any(sockets: Iterable[ClientSocket], timeout_s: float) -> None:
    """Wait until one of the sockets has a message, or the time is up."""
    poller = zmq.Poller()
    for each in sockets:
        poller.register(each.socket, zmq.POLLIN)
    poller.poll(max(round(timeout_s * 1000), 0))
