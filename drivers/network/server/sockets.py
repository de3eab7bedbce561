"""The recorder's bound sockets. They outlive any restart of the actor that publishes on them."""

import errno
import socket as unix
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zmq
from msgspec import Struct
from zmq.utils import z85

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import Socket
from cuffless.drivers.network.keyring import Keyring, as_z85
from cuffless.drivers.network.server.access import Access, EndpointPair
from cuffless.messages.errors import InputError

TAP_BACKLOG = 1000
"""Messages kept for a subscriber that has stalled: about 45 s. Then it misses some."""
HANG_UP_BYTES = 1 << 24
"""ZeroMQ itself drops a peer that sends a longer frame, before we can count it."""
LINGER_MS = 1000
_OPTIONS = {
    zmq.XPUB: {zmq.SNDHWM: TAP_BACKLOG, zmq.XPUB_VERBOSE: 1, zmq.MAXMSGSIZE: 1 << 12},
    zmq.ROUTER: {zmq.SNDHWM: 16, zmq.RCVHWM: 2, zmq.MAXMSGSIZE: HANG_UP_BYTES},
}
_KEEP_ALIVE = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_IDLE: 60, zmq.TCP_KEEPALIVE_INTVL: 10}


class BoundSockets(Struct, frozen=True):
    """`pair` has the ports that were really bound."""

    pair: EndpointPair
    tap: Socket | None
    control: Socket


@contextmanager
def bind_sockets(pairs: Sequence[EndpointPair], keyring: Keyring) -> Iterator[list[BoundSockets]]:
    """Raises `InputError` if a socket cannot be bound."""
    with ExitStack() as stack:
        context: zmq.Context[Socket] = zmq.Context()
        stack.callback(context.term)
        if any(pair.access is Access.KEYED for pair in pairs):
            stack.enter_context(_authenticating(context, keyring))

        def bind(kind: zmq.SocketType, where: Endpoint, access: Access) -> tuple[Socket, Endpoint]:
            socket = stack.enter_context(context.socket(kind))
            _configure(socket, kind, keyring if access is Access.KEYED else None)
            return socket, stack.enter_context(_bound(socket, where))

        opened = []
        for pair in pairs:
            tap, tap_at = bind(zmq.XPUB, pair.tap, pair.access) if pair.tap else (None, None)
            control, control_at = bind(zmq.ROUTER, pair.control, pair.access)
            opened.append(BoundSockets(EndpointPair(tap_at, control_at, pair.access), tap, control))
        yield opened


def _configure(socket: Socket, kind: zmq.SocketType, keyring: Keyring | None) -> None:
    for option, value in (_OPTIONS[kind] | _KEEP_ALIVE | {zmq.LINGER: LINGER_MS}).items():
        socket.set(option, value)
    if keyring:
        own = keyring.own()
        assert own is not None
        socket.curve_secretkey, socket.curve_server = as_z85(own.secret), True
        socket.zap_domain = b"cuffless"


@contextmanager
def _bound(socket: Socket, endpoint: Endpoint) -> Iterator[Endpoint]:
    file = Path(endpoint.path) if endpoint.path and endpoint.path[0] != "@" else None
    if file:
        _check_unused(file, endpoint)
    socket.ipv6 = endpoint.host.startswith("[")
    try:
        socket.bind(str(endpoint))
    except zmq.ZMQError as error:
        raise _cannot_bind(endpoint, error.errno or 0) from error
    try:
        port = socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2]
        yield endpoint if endpoint.path else Endpoint(endpoint.host, int(port))
    finally:
        if file:
            file.unlink(missing_ok=True)


def _check_unused(file: Path, endpoint: Endpoint) -> None:
    """ZeroMQ would delete whatever is at the path, even another recorder's socket."""
    if file.is_socket():
        with unix.socket(unix.AF_UNIX) as probe, suppress(OSError):
            probe.settimeout(1.0)
            probe.connect(str(file))
            raise _cannot_bind(endpoint, errno.EADDRINUSE)
    elif file.exists():
        raise InputError(f"Cannot open {endpoint}: a file has that name. Choose another.")


def _cannot_bind(endpoint: Endpoint, code: int) -> InputError:
    if code == errno.EADDRINUSE:
        why = "it is in use, perhaps by another recorder. Stop that, or choose another"
    elif code in (errno.EADDRNOTAVAIL, errno.ENODEV):
        why = "that is not an address of this machine. Give its own IP address, or 0.0.0.0 for all"
    else:
        why = f"{zmq.strerror(code).lower()}. Choose another"
    return InputError(f"Cannot open {endpoint}: {why}.")


class _Authenticator:
    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring

    def callback(self, _domain: str, key: bytes) -> bool:
        try:
            return self._keyring.allows(z85.decode(key).hex())
        except (InputError, OSError):
            return False


@contextmanager
def _authenticating(context: zmq.Context[Socket], keyring: Keyring) -> Iterator[None]:
    """CURVE alone would let in any client that knows the device's public key."""
    from zmq.auth.thread import ThreadAuthenticator

    authenticator = ThreadAuthenticator(context)
    authenticator.configure_curve_callback("cuffless", _Authenticator(keyring))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()
