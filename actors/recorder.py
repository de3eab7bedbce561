"""The actor that writes the recording."""

from collections.abc import Callable

from cuffless.actors.stage import Stage
from cuffless.messages.journal import Commit
from cuffless.storage.writer import RecordingWriter


class Recorder(Stage[Commit]):
    """Stores each commit that the ledger sends. A restarted instance uses the same writer."""

    def __init__(self, writer: RecordingWriter, after_commit: Callable[[], None]) -> None:
        super().__init__()
        self._writer, self._after_commit = writer, after_commit

    def handle(self, commit: Commit) -> None:
        self._writer.write(commit.entries)
        self._after_commit()
