"""Sends on the taps. It never waits, whatever a subscriber does."""

import threading
from collections.abc import Sequence

import zmq

from cuffless.drivers.network.frames import Socket, waiting
from cuffless.messages import wire

LARGE_BYTES = 1 << 16
LARGE_BACKLOG_BYTES = 1 << 25
"""ZeroMQ limits a backlog in messages, which is no limit for the huge blocks of a fast replay."""
_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"


class Publisher:
    """Publishes messages. It is safe in any thread. Once it is closed, it does nothing."""

    def __init__(self, sockets: Sequence[Socket]) -> None:
        self._sockets = list(sockets)
        self._topics: dict[Socket, set[bytes]] = {socket: set() for socket in sockets}
        self.has_subscribers = False
        """As of the last `read_subscriptions`."""
        self._lock = threading.Lock()
        self._unsent: list[tuple[zmq.MessageTracker, int]] = []

    def publish(self, message: wire.Published, only: Socket | None = None) -> None:
        topic, body = wire.encode(message)
        with self._lock:
            for socket in self._sockets:
                if only in (None, socket) and self._topics[socket]:
                    self._send(socket, topic, body)

    def read_subscriptions(self) -> bool:
        """Take in who has come and gone. Returns whether anyone has just subscribed to `status`."""
        wants_status = False
        with self._lock:
            for socket in self._sockets:
                for change, *_ in waiting(socket, 10_000):
                    # ZeroMQ passes on an unsubscription only when a topic's last subscriber goes.
                    action, topic = change[:1], change[1:]
                    if action == _SUBSCRIBE:
                        self._topics[socket].add(topic)
                        wants_status |= wire.STATUS_TOPIC.encode().startswith(topic)
                    elif action == _UNSUBSCRIBE:
                        self._topics[socket].discard(topic)
            self.has_subscribers = any(self._topics.values())
        return wants_status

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
