"""The thread that reads a source. It is not an actor, because a read may block."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing

from msgspec import Struct

from cuffless.actors.stage import Outlet
from cuffless.messages.samples import Batch


class Feed(Struct, frozen=True):
    """`stop`, if there is one, makes the batches end once all that was sampled has been given."""

    batches: Generator[Batch, None, None]
    stop: Callable[[], None] | None = None


class Pump(threading.Thread):
    """Sends each batch on, once `has_room` says so. It is asked whenever `changed` is notified."""

    def __init__(
        self,
        feed: Feed,
        out: Outlet[Batch],
        has_room: Callable[[], bool],
        changed: threading.Condition,
    ) -> None:
        super().__init__(name="Pump", daemon=True)
        self.ended = threading.Event()
        self.error: Exception | None = None
        self._feed, self._out, self._has_room, self._changed = feed, out, has_room, changed
        self._cut_short = False

    def stop(self) -> None:
        """End at the next batch, losing none that has been sampled. Safe in a signal handler."""
        if self._feed.stop:
            self._feed.stop()
        else:
            self._cut_short = True

    def abort(self) -> None:
        self.stop()
        with self._changed:
            self._cut_short = True
            self._changed.notify_all()

    def run(self) -> None:
        try:
            with closing(self._feed.batches) as batches:
                for batch in batches:
                    with self._changed:
                        self._changed.wait_for(lambda: self._cut_short or self._has_room())
                    if self._cut_short:
                        break
                    self._out.send(batch)
        except Exception as error:
            self.error = error
        finally:
            self.ended.set()
