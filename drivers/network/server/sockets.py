"""The recorder's bound sockets. They outlive any restart of the actor that publishes on them."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Protocol

import zmq
from msgspec import Struct
from zmq.utils import z85

from cuffless.config.network import Endpoint
from cuffless.drivers.network.frames import Socket
from cuffless.drivers.network.keyring import as_z85
from cuffless.drivers.network.running import KeyPair, is_listening
from cuffless.drivers.network.server.access import Access, EndpointPair
from cuffless.messages.errors import InputError
from cuffless.storage.outputs import PRIVATE_FILE

TAP_BACKLOG = 1000
"""Messages kept for a subscriber that has stalled: about 45 s. Then it misses some."""
MAX_FRAME_BYTES = 1 << 16
"""ZeroMQ disconnects a peer that announces a longer frame, before it reads or holds it.

It has no limit on the number of frames in one message."""
LINGER_MS = 1000
_OPTIONS = {
    zmq.XPUB: {zmq.SNDHWM: TAP_BACKLOG, zmq.XPUB_VERBOSE: 1, zmq.MAXMSGSIZE: 1 << 12},
    zmq.ROUTER: {zmq.SNDHWM: 16, zmq.RCVHWM: 2, zmq.MAXMSGSIZE: MAX_FRAME_BYTES},
}
_KEEP_ALIVE = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_IDLE: 60, zmq.TCP_KEEPALIVE_INTVL: 10}


class ServerKeys(Protocol):
    """A server's own key pair, and which clients it lets in."""

    def own(self) -> KeyPair | None: ...

    def allows(self, key: str) -> bool: ...


class BoundSockets(Struct, frozen=True):
    """A control socket and its tap. `pair` has the ports that were really bound."""

    pair: EndpointPair
    tap: Socket | None
    control: Socket


@contextmanager
def bind_sockets(
    pairs: Sequence[EndpointPair], keys: ServerKeys | None
) -> Iterator[list[BoundSockets]]:
    """Open the sockets for the length of the block. Raises `InputError` if one cannot be bound."""
    keyed = (Access.KEYED, Access.PRIVATE)
    with ExitStack() as stack:
        context: zmq.Context[Socket] = zmq.Context()
        stack.callback(context.term)
        if keys and any(pair.access in keyed for pair in pairs):
            stack.enter_context(_authenticating(context, keys))

        def bind(kind: zmq.SocketType, where: Endpoint, access: Access) -> tuple[Socket, Endpoint]:
            socket = stack.enter_context(context.socket(kind))
            _configure(socket, kind, keys if access in keyed else None)
            bound_at = stack.enter_context(_bound(socket, where))
            if access is Access.PRIVATE and where.path:
                Path(where.path).chmod(PRIVATE_FILE)
            return socket, bound_at

        opened = []
        for pair in pairs:
            tap, tap_at = bind(zmq.XPUB, pair.tap, pair.access) if pair.tap else (None, None)
            control, control_at = bind(zmq.ROUTER, pair.control, pair.access)
            opened.append(BoundSockets(EndpointPair(tap_at, control_at, pair.access), tap, control))
        yield opened


def _configure(socket: Socket, kind: zmq.SocketType, keys: ServerKeys | None) -> None:
    for option, value in (_OPTIONS[kind] | _KEEP_ALIVE | {zmq.LINGER: LINGER_MS}).items():
        socket.set(option, value)
    if keys:
        own = keys.own()
        assert own is not None
        socket.curve_secretkey, socket.curve_server = as_z85(own.secret), True
        socket.zap_domain = b"cuffless"


@contextmanager
def _bound(socket: Socket, endpoint: Endpoint) -> Iterator[Endpoint]:
    file = Path(endpoint.path) if endpoint.path and endpoint.path[0] != "@" else None
    if file and len(bytes(file)) > zmq.IPC_PATH_MAX_LEN > 0:
        raise _cannot_bind(endpoint, errno.ENAMETOOLONG)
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
            with suppress(OSError):
                file.unlink()


def _check_unused(file: Path, endpoint: Endpoint) -> None:
    """Refuse a path that is in use. ZeroMQ would delete whatever is there."""
    if file.is_socket():
        if is_listening(file):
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
    def __init__(self, keys: ServerKeys) -> None:
        self._keys = keys

    def callback(self, _domain: str, key: bytes) -> bool:
        try:
            return self._keys.allows(z85.decode(key).hex())
        except (InputError, OSError):
            return False


@contextmanager
def _authenticating(context: zmq.Context[Socket], keys: ServerKeys) -> Iterator[None]:
    """Check each client's key. CURVE alone would let in any that knows the device's key."""
    from zmq.auth.thread import ThreadAuthenticator

    authenticator = ThreadAuthenticator(context)
    authenticator.configure_curve_callback("cuffless", _Authenticator(keys))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()
