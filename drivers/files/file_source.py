"""What the sources that read a file have in common."""

from collections.abc import Generator
from typing import Protocol

from msgspec import Struct

from cuffless.messages.samples import Batch, SourceInfo


class FileClock(Struct, frozen=True):
    """How a file is tied to a clock that another file may share.

    `first_t` is the first sample's time on that clock, in seconds, if the file has one.
    `stamps_each_sample` is False where only the start comes from the clock, and the rest from a
    rate or another timer. `is_time_of_day` means that `first_t` counts from midnight.
    """

    first_t: float | None = None
    stamps_each_sample: bool = False
    is_time_of_day: bool = False


class FileSource(Protocol):
    """A `Source` whose start can be moved to another zone, and which can be joined to others."""

    info: SourceInfo
    clock: FileClock

    def batches(self) -> Generator[Batch, None, None]: ...
