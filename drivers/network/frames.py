"""Receives ZeroMQ messages without waiting, and without copying oversized ones."""

from collections.abc import Iterator
from typing import TypeAlias, cast

import zmq

Socket: TypeAlias = zmq.Socket[bytes]
MOST_FRAMES = 5
"""A request, after an envelope of up to four frames."""


def waiting(socket: Socket, at_most: int = 200) -> Iterator[list[bytes]]:
    """The messages that have already come. One of too many frames is given as one empty frame."""
    for _ in range(at_most):
        if socket.closed or not cast(int, socket.get(zmq.EVENTS)) & zmq.POLLIN:
            return
        frames = [socket.recv(zmq.NOBLOCK)]
        while socket.get(zmq.RCVMORE) and len(frames) < MOST_FRAMES:
            frames.append(socket.recv(zmq.NOBLOCK))
        while socket.get(zmq.RCVMORE):
            socket.recv(zmq.NOBLOCK)
            frames = [b""]
        yield frames
