"""Opens the input of an analysis that reads a few named channels."""

from collections.abc import Sequence
from pathlib import Path

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import Source
from cuffless.workflows.feedback import notice


def open_channels(given: Path | Source, columns: Columns, wanted: Sequence[str]) -> Source:
    """The `wanted` channels of a file, or a source that is open already. Its notes are reported."""
    source = open_signal(given, columns, wanted) if isinstance(given, Path) else given
    for note in source.info.notes:
        notice(note)
    return source
