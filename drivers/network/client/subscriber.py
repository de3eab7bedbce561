"""Follows one or many taps, and fetches the beats, readings and events that it missed."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Self

import zmq
from msgspec import Struct

from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import wait_for_any
from cuffless.drivers.network.client.link import Link
from cuffless.drivers.network.frames import Socket
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.control import Fetch, Reply
from cuffless.messages.journal import BEAT_TOPIC, EVENT_TOPIC, READING_TOPIC

RECENT: Mapping[str, int] = {READING_TOPIC: 3000, EVENT_TOPIC: 500, BEAT_TOPIC: 300}
RETRY_S = 0.5
"""What was published a moment ago may not be stored yet."""


class Received(Struct, frozen=True):
    """A message and its link. A `late` one was fetched, so newer ones may have come before it."""

    link: Link
    message: wire.Published
    late: bool = False


class Subscriber:
    """A subscriber to taps. Call `poll` often, from one thread. No message is given twice.

    `recent` says how far back to fetch each topic, in messages, on joining or after a gap. A
    gap in any other topic, such as the samples, stays. A link's first message is a `Status`, and
    so is the first of a new recording on it: forget the old one when `recording` changes.
    `find` is as for `Link`.
    """

    def __init__(
        self,
        endpoints: Iterable[Endpoint | str],
        keyring: Keyring | None = None,
        *,
        recent: Mapping[str, int] = RECENT,
        samples: bool = True,
        find: Callable[[], Endpoint | None] | None = None,
    ) -> None:
        topics = [""] if samples else [wire.STATUS_TOPIC, *wire.LOG_TOPICS]
        parsed = [Endpoint.parse(str(endpoint)) for endpoint in endpoints]
        self.links: list[Link] = []
        # A context of its own, so that no thread of ZeroMQ's is left once it is closed.
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            for each in parsed:
                self.links.append(
                    Link(each, keyring or Keyring(), topics, None, find, self._context)
                )
        except BaseException:
            self.close()
            raise
        self._followers = [_Follower(link, recent) for link in self.links]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for link in self.links:
            link.close()
        self._context.destroy(linger=0)

    @property
    def caught_up(self) -> bool:
        return all(follower.caught_up for follower in self._followers)

    def poll(self, timeout_s: float = 0.0) -> list[Received]:
        """All that has come. It waits up to `timeout_s` if nothing has."""
        wait_for_any((each for link in self.links for each in link.sockets), timeout_s)
        return [received for follower in self._followers for received in follower.step()]


class _MissingNumbers:
    """Which of a topic's latest `depth` numbers have not been seen."""

    def __init__(self, depth: int) -> None:
        self._depth, self._next = depth, 0
        self.wanted: set[int] = set()

    def reach(self, next_seq: int) -> None:
        if next_seq > self._next:
            oldest = next_seq - self._depth
            self.wanted = {seq for seq in self.wanted if seq >= oldest}
            self.wanted.update(range(max(self._next, oldest), next_seq))
            self._next = next_seq

    def rewind(self, first_seq: int) -> None:
        """A resumed run uses again the numbers that a killed one had published but not stored."""
        self.wanted = {seq for seq in self.wanted if seq < first_seq}
        self._next = min(self._next, first_seq)

    def take(self, seq: int) -> bool:
        """Whether it is new."""
        fresh = seq >= self._next or seq in self.wanted
        self.reach(seq + 1)
        self.wanted.discard(seq)
        return fresh


class _Follower:
    def __init__(self, link: Link, recent: Mapping[str, int]) -> None:
        self._link, self._recent = link, recent
        self._status: wire.Status | None = None
        self._numbers: dict[str, _MissingNumbers] = {}
        self._asked_topic = ""
        self._retry_at: dict[str, float] = {}

    @property
    def caught_up(self) -> bool:
        return self._status is not None and not any(n.wanted for n in self._numbers.values())

    def step(self) -> Iterator[Received]:
        link = self._link
        for message in link.messages():
            if isinstance(message, wire.Status):
                self._take_status(message)
            if self._is_new(message):
                yield Received(link, message)
        if reply := link.reply():
            yield from (Received(link, m, late=True) for m in self._read(reply) if self._is_new(m))
        if link.can_ask and self._status:
            self._ask(self._status.recording)

    def _take_status(self, status: wire.Status) -> None:
        before, self._status = self._status, status
        if before is None or before.recording != status.recording:
            self._numbers = {topic: _MissingNumbers(depth) for topic, depth in self._recent.items()}
        for topic, numbers in self._numbers.items():
            if before and before.run != status.run:
                numbers.rewind(status.first_seq.get(topic, 0))
            numbers.reach(status.next_seq.get(topic, 0))

    def _is_new(self, message: wire.Published) -> bool:
        numbers = self._numbers.get(wire.topic_of(message))
        return numbers is None or numbers.take(message.seq)

    def _read(self, reply: Reply) -> Iterator[wire.Published]:
        if not reply.messages or not self._status or reply.recording != self._status.recording:
            return
        for raw in reply.messages:
            try:
                message = wire.decode([self._asked_topic.encode(), bytes(raw)])
            except wire.WireError:
                self._link.dropped += 1
                continue
            if message.seq in self._numbers[self._asked_topic].wanted:
                self._retry_at.pop(self._asked_topic, None)
                yield message

    def _ask(self, recording: str) -> None:
        now = time.monotonic()
        for topic, numbers in self._numbers.items():
            if numbers.wanted and now >= self._retry_at.get(topic, 0):
                first, last = min(numbers.wanted), max(numbers.wanted)
                self._asked_topic, self._retry_at[topic] = topic, now + RETRY_S
                count = last - first + 1
                self._link.ask(Fetch(recording=recording, topic=topic, seq=first, count=count))
                return
