"""The thread that reads a source. It is not an actor, because a read may block."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing

from msgspec import Struct

from cuffless.actors.stage import Outlet
from cuffless.messages.samples import Batch

JOIN_S = 5.0


class Feed(Struct, frozen=True):
    """A source's batches. A live source also has `stop`, which ends them without losing any."""

    batches: Generator[Batch, None, None]
    stop: Callable[[], None] | None = None


class Pump(threading.Thread):
    """Sends each batch to `out` when `has_room` is true. That is tested when `changed` notifies."""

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
        self._aborted = False

    def stop(self) -> None:
        """End at the next batch, losing none that has been sampled. Safe in a signal handler."""
        if self._feed.stop:
            self._feed.stop()
        else:
            self._aborted = True

    def abort(self) -> None:
        """End at once, and wait for the thread unless it may be blocked by a device."""
        self.stop()
        with self._changed:
            self._aborted = True
            self._changed.notify_all()
        if self.is_alive() and (self.ended.is_set() or not self._feed.stop):
            self.join(JOIN_S)

    def run(self) -> None:
        try:
            with closing(self._feed.batches) as batches:
                for batch in batches:
                    with self._changed:
                        self._changed.wait_for(lambda: self._aborted or self._has_room())
                    if self._aborted:
                        break
                    self._out.send(batch)
        except Exception as error:
            self.error = error
        finally:
            self.ended.set()
