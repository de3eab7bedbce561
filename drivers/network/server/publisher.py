"""Sends on the taps. It never waits, whatever a subscriber does."""

import threading
from collections.abc import Sequence

import zmq

from cuffless.drivers.network.client.client_socket import Socket, waiting
from cuffless.messages import wire

LARGE_BYTES = 1 << 16
LARGE_BACKLOG_BYTES = 1 << 25
"""ZeroMQ limits a backlog in messages, which is no limit for the huge blocks of a fast replay."""


class Publisher:
    """Safe in any thread. Once it is closed, it does nothing."""

    def __init__(self, sockets: Sequence[Socket]) -> None:
        self._sockets = list(sockets)
        self._lock = threading.Lock()
        self._unsent: list[tuple[zmq.MessageTracker, int]] = []

    def publish(self, message: wire.Published, only: Socket | None = None) -> None:
        topic, body = wire.encode(message)
        with self._lock:
            for socket in self._sockets:
                if only in (None, socket):
                    self._send(socket, topic, body)

    def has_newcomer(self) -> bool:
        """Whether anyone has subscribed to `status` since the last call."""
        status = b"\x01" + wire.STATUS_TOPIC.encode()
        with self._lock:
            heard = [frames[0] for socket in self._sockets for frames in waiting(socket, 10_000)]
        return any(frame and status.startswith(frame) for frame in heard)

    def close(self) -> None:
        with self._lock:
            self._sockets = []

    def _send(self, socket: Socket, topic: bytes, body: bytes) -> None:
        if len(body) < LARGE_BYTES:
            socket.send_multipart([topic, body], zmq.NOBLOCK)
            return
        self._unsent = [(tracker, size) for tracker, size in self._unsent if not tracker.done]
        if sum(size for _, size in self._unsent) < LARGE_BACKLOG_BYTES:
            tracker = socket.send_multipart([topic, body], zmq.NOBLOCK, copy=False, track=True)
            self._unsent += [(tracker, len(body))] if tracker else []
