"""An actor that calls a function with each entry that is recorded."""

from collections.abc import Callable

from cuffless.actors.stage import Stage
from cuffless.messages.journal import Entry


class Listener(Stage[Entry]):
    """Calls a function in a thread of its own, so that a blocked terminal blocks nothing else."""

    def __init__(self, callback: Callable[[Entry], None]) -> None:
        super().__init__()
        self._callback = callback

    def handle(self, entry: Entry) -> None:
        self._callback(entry)
