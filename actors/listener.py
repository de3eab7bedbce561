"""An actor for whoever only wants to hear what is being recorded."""

from collections.abc import Callable

from cuffless.actors.stage import Stage
from cuffless.messages.journal import Entry


class Listener(Stage[Entry]):
    """Calls a function in a thread of its own, so that a blocked terminal blocks nothing else."""

    def __init__(self, hear: Callable[[Entry], None]) -> None:
        super().__init__()
        self._hear = hear

    def handle(self, entry: Entry) -> None:
        self._hear(entry)
