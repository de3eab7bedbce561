"""The actor that publishes what is being recorded."""

from cuffless.actors.stage import Stage
from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.messages.journal import Entry


class Tap(Stage[Entry]):
    """Publishes each entry. The sockets outlive it, so a restart loses one entry at most."""

    def __init__(self, publisher: Publisher, archive: Archive) -> None:
        super().__init__()
        self._publisher, self._archive = publisher, archive

    def handle(self, entry: Entry) -> None:
        for message in self._archive.builder.of_entry(entry):
            self._publisher.publish(message)

    def finish(self) -> None:
        self._archive.pause()
