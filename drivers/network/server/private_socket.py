"""The tap and control socket that every recorder opens, and that only its owner can use."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import zmq

from cuffless.config.network import Endpoint
from cuffless.drivers.network.keyring import new_key_pair
from cuffless.drivers.network.running import KeyPair, private_folders, running
from cuffless.drivers.network.server.access import Access, EndpointPair
from cuffless.drivers.network.server.sockets import BoundSockets, bind_sockets
from cuffless.messages.errors import InputError


class RunKey:
    """A key pair for one run. Only a client that can read the list of recorders has it."""

    def __init__(self) -> None:
        self._pair = new_key_pair()

    def own(self) -> KeyPair:
        return self._pair

    def allows(self, key: str) -> bool:
        return key == self._pair.public


@contextmanager
def private_sockets(recording: Path) -> Iterator[tuple[BoundSockets, KeyPair | None]]:
    """Unix sockets in a private folder, or else loopback ports with a key, which is yielded too.

    The sockets are named after the recording, so a client finds a resumed run where the last was.
    Raises `InputError` if nothing can be opened.
    """
    running()  # It removes what killed recorders have left.
    name = hashlib.sha256(os.fsencode(recording.resolve())).hexdigest()[:12]
    with ExitStack() as stack:
        for folder in private_folders(create=True) if has_unix_sockets() else ():
            tap = Endpoint(path=str(folder / name))
            try:
                pair = EndpointPair(tap, tap.beside(), Access.PRIVATE)
                [sockets] = stack.enter_context(bind_sockets([pair], None))
            except (InputError, OSError, UnicodeError):
                # The path is too long for a socket, or the file system holds no sockets.
                continue
            yield sockets, None
            return
        key = RunKey()
        pair = EndpointPair(Endpoint(), Endpoint(), Access.PRIVATE)
        [sockets] = stack.enter_context(bind_sockets([pair], key))
        yield sockets, key.own()


def has_unix_sockets() -> bool:
    """On Windows, a folder's mode would not keep other users out of them."""
    return sys.platform != "win32" and zmq.has("ipc")
