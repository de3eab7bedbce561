"""A recording in pieces, as it travels to a copy."""

from typing import TypeAlias

from msgspec import Struct, convert

from cuffless.messages.journal import Header, Segment
from cuffless.messages.samples import Channel
from cuffless.messages.wire import Name

Cell: TypeAlias = int | float | str | None
ChunkRow: TypeAlias = tuple[int, str, int, int, float, float, int, bytes]


class Head(Struct, frozen=True):
    """The part of a recording that never changes."""

    format_version: int
    header: Header
    channels: tuple[Channel, ...]

    def __post_init__(self) -> None:
        convert([channel.name for channel in self.channels], list[Name])
        if not all(channel.rate_hz > 0 for channel in self.channels):
            raise ValueError("a channel has no rate")


class Page(Struct, frozen=True):
    """Committed rows, each led by its row number. `more` is set unless they are the last so far.

    `checks` has a checksum of the row before them in each table, which the copy must hold too.
    """

    chunks: list[ChunkRow]
    rows: dict[str, list[tuple[Cell, ...]]]
    segments: list[Segment]
    checks: dict[str, int]
    more: bool


class RevisedPage(Struct, frozen=True):
    """Rows of the revised readings. `errors` has the last cell of each, which is a blob.

    `revision` is the JSON that is stored beside them, or None if the recording has none.
    """

    rows: list[tuple[Cell, ...]]
    errors: list[bytes]
    revision: str | None
    more: bool
