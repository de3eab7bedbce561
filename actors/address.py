"""The inbox of a stage. It stays the same when the stage is restarted."""

import logging
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Generic

import pykka

from cuffless.actors.stage import THREADS, Lifecycle, M, Ref
from cuffless.config.log import format_frames

_log = logging.getLogger(__name__)


class Address(Generic[M]):
    """Keeps each message until it has been handled, so that a restart loses no backlog.

    It is `full` at `capacity` messages: the pump and the sampler look at that before they let more
    in, and as no stage sends more messages than it gets, that bounds every inbox. After a failure
    an `essential` stage is given the same message again, while any other goes on with the next.
    """

    def __init__(
        self,
        name: str,
        start: Callable[[], Ref],
        changed: threading.Condition,
        capacity: int,
        *,
        essential: bool = False,
        replaceable: Callable[[], bool] = lambda: True,
    ) -> None:
        self.name, self.essential, self.replaceable = name, essential, replaceable
        self.error: BaseException | None = None
        self.handled = 0
        self._start, self._changed, self._capacity = start, changed, capacity
        self._ref: Ref | None = None
        self._sent = 0
        self._pending: deque[M | Lifecycle] = deque()

    @property
    def running(self) -> bool:
        return self._ref is not None

    @property
    def idle(self) -> bool:
        return not self._pending

    @property
    def full(self) -> bool:
        return len(self._pending) >= self._capacity

    @property
    def preparing(self) -> bool:
        with self._changed:
            return bool(self._pending) and self._pending[0] is Lifecycle.PREPARE

    def send(self, message: M | Lifecycle) -> int:
        """Queue a message, and return its number for `wait_for`."""
        with self._changed:
            self._pending.append(message)
            self._sent += 1
            self._tell(message)
            return self._sent

    def prepare_again(self) -> None:
        """Have the stage set itself up again, after the messages that it already has."""
        with self._changed:
            self._pending.append(Lifecycle.PREPARE)
            self._tell(Lifecycle.PREPARE)

    def wait_for(self, number: int, timeout_s: float) -> bool:
        """Wait until the message of that number has been handled. False if the time runs out."""
        with self._changed:
            return self._changed.wait_for(lambda: self.handled >= number, timeout_s)

    def wait_until_idle(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.idle, timeout_s)

    def start(self) -> None:
        """Start an instance, and give it all that is pending."""
        ref = self._start()
        _log.debug("%s started.", self.name)
        with self._changed:
            if not self.preparing:
                self._pending.appendleft(Lifecycle.PREPARE)
            self._ref, self.error = ref, None
            for message in self._pending:
                self._tell(message)

    def retire(self, wait_s: float = 0.0) -> None:
        """Disconnect the current instance, and wait up to `wait_s` for its thread to end."""
        with self._changed:
            ref, self._ref = self._ref, None
            if self._pending and not self.essential and not self.preparing:
                self._pop()
        if ref is not None:
            with suppress(pykka.Timeout):
                ref.stop(timeout=wait_s)
                if thread := THREADS.get(ref):
                    thread.join(wait_s)

    def stack(self) -> str:
        """The code that the current instance is running, for the log."""
        thread = THREADS.get(self._ref) if self._ref else None
        frame = sys._current_frames().get(thread.ident or 0) if thread else None
        return format_frames(reversed(list(traceback.walk_stack(frame)))) if frame else ""

    def abandon(self) -> None:
        """Drop all that is pending."""
        with self._changed:
            while self._pending:
                self._pop()

    def is_current(self, ref: Ref) -> bool:
        return ref is self._ref

    def handled_by(self, ref: Ref) -> None:
        with self._changed:
            if ref is self._ref:
                self._pop()

    def failed_in(self, ref: Ref, error: BaseException | None) -> None:
        _log.error("%s failed.", self.name, exc_info=error)
        with self._changed:
            if ref is self._ref:
                self.error = error
                self._changed.notify_all()

    def _pop(self) -> None:
        self.handled += self._pending.popleft() is not Lifecycle.PREPARE
        self._changed.notify_all()

    def _tell(self, message: M | Lifecycle) -> None:
        # If the instance has just died, the message stays pending for its successor.
        if self._ref is not None:
            with suppress(pykka.ActorDeadError):
                self._ref.tell((self, message))
