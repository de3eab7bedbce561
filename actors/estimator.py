"""The actor that gives the readings."""

from collections.abc import Callable
from queue import SimpleQueue

from msgspec import Struct

from cuffless.actors.ledger import Ledger
from cuffless.actors.stage import Stage
from cuffless.messages.beats import Beats
from cuffless.messages.events import Event
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.models.pressure.readings import Estimates, ReadingMaker


class SpotRequest(Struct, frozen=True, eq=False):
    """Answered with a reading of the last 30 s, or with the reason for none."""

    reply: SimpleQueue[Reading | str]


EstimatorInput = Beats | CuffReading | Event | SpotRequest
"""An event here is a change of orientation."""


class Estimator(Stage[EstimatorInput]):
    """Turns beats and cuff readings into readings.

    `restore` gives a maker that has been through whatever the recording already holds, and any
    readings and events that the recording lacks.
    """

    def __init__(
        self, restore: Callable[[], tuple[ReadingMaker, Estimates]], ledger: Ledger
    ) -> None:
        super().__init__()
        self._restore, self._ledger = restore, ledger

    def prepare(self) -> None:
        self._ledger.await_stored()
        self._maker, missed = self._restore()
        self._pass_on(missed)

    def handle(self, message: EstimatorInput) -> None:
        match message:
            case Beats():
                self._pass_on(self._maker.feed(message))
            case CuffReading():
                self._maker.windows.add_cuff(message)
            case Event():
                self._maker.windows.add_turn(message.t)
            case SpotRequest():
                message.reply.put(self._maker.spot())

    def finish(self) -> None:
        self._pass_on(self._maker.finish(self._ledger.until_t))

    def _pass_on(self, out: Estimates) -> None:
        if out.readings or out.events:
            self.send(self._ledger, Entry(readings=tuple(out.readings), events=tuple(out.events)))
