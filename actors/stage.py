"""The base class of every actor."""

import threading
from enum import Enum, auto
from types import TracebackType
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakKeyDictionary

import pykka

M = TypeVar("M")
M_contra = TypeVar("M_contra", contravariant=True)
Ref = pykka.ActorRef[Any]
THREADS: "WeakKeyDictionary[Ref, threading.Thread]" = WeakKeyDictionary()
"""The thread of each stage that has started. pykka does not tell it."""


class Outlet(Protocol[M_contra]):
    """Anything that a message can be sent to."""

    def send(self, message: M_contra) -> object:
        """Send a message. This never waits and never raises, even if the receiver has failed."""


class Owner(Protocol):
    """The address that started a stage, as the stage sees it."""

    def is_current(self, ref: Ref) -> bool: ...

    def handled_by(self, ref: Ref) -> None: ...

    def failed_in(self, ref: Ref, error: BaseException | None) -> None: ...


class Lifecycle(Enum):
    """The messages that come before a stage's first message and after its last."""

    PREPARE = auto()
    FINISH = auto()


class Stage(pykka.ThreadingActor, Generic[M]):
    """An actor that handles one type of message. Its methods run in its own thread.

    An exception in any of them ends this instance, and the supervisor is told.
    """

    # A hung thread cannot be killed, and must not keep the process from ending.
    use_daemon_thread = True
    _owner: Owner

    def prepare(self) -> None:
        """Set up, before the first message."""

    def handle(self, message: M) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Send any results that are still held, after the last message."""

    def send(self, outlet: Outlet[M_contra], message: M_contra) -> None:
        """Send a message, unless this instance was stuck and has been replaced."""
        if self._owner.is_current(self.actor_ref):
            outlet.send(message)

    def on_start(self) -> None:
        THREADS[self.actor_ref] = threading.current_thread()

    def on_receive(self, message: tuple[Owner, M | Lifecycle]) -> None:
        self._owner, content = message
        if not self._owner.is_current(self.actor_ref):
            return
        if content is Lifecycle.PREPARE:
            self.prepare()
        elif content is Lifecycle.FINISH:
            self.finish()
        else:
            self.handle(content)
        self._owner.handled_by(self.actor_ref)

    def on_failure(
        self,
        exception_type: type[BaseException] | None,
        exception_value: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._owner.failed_in(self.actor_ref, exception_value)
