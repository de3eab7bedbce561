"""What all our actors share."""

from enum import Enum, auto
from types import TracebackType
from typing import Any, Generic, Protocol, TypeVar

import pykka

M = TypeVar("M")
M_contra = TypeVar("M_contra", contravariant=True)
Ref = pykka.ActorRef[Any]


class Outlet(Protocol[M_contra]):
    def send(self, message: M_contra) -> object:
        """Never waits and never raises, whatever has become of the receiver."""


class Owner(Protocol):
    """The address that started a stage, as the stage sees it."""

    def is_current(self, ref: Ref) -> bool: ...

    def handled_by(self, ref: Ref) -> None: ...

    def failed_in(self, ref: Ref, error: BaseException | None) -> None: ...


class Lifecycle(Enum):
    PREPARE = auto()
    FINISH = auto()


class Stage(pykka.ThreadingActor, Generic[M]):
    """An actor that handles one type of message. Its methods run in its own thread.

    An exception in any of them ends this instance, and the supervisor hears of it.
    """

    # A hung thread cannot be killed, and must not keep the process from ending.
    use_daemon_thread = True
    _keeper: Owner

    def prepare(self) -> None:
        """Before the first message."""

    def handle(self, message: M) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """After the last message: pass on whatever is still held."""

    def send(self, outlet: Outlet[M_contra], message: M_contra) -> None:
        """Does nothing once this instance has been replaced, in case it wakes from a hang."""
        if self._keeper.is_current(self.actor_ref):
            outlet.send(message)

    def on_receive(self, message: tuple[Owner, M | Lifecycle]) -> None:
        self._keeper, content = message
        if not self._keeper.is_current(self.actor_ref):
            return
        if content is Lifecycle.PREPARE:
            self.prepare()
        elif content is Lifecycle.FINISH:
            self.finish()
        else:
            self.handle(content)
        self._keeper.handled_by(self.actor_ref)

    def on_failure(
        self,
        exception_type: type[BaseException] | None,
        exception_value: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._keeper.failed_in(self.actor_ref, exception_value)
