"""What a user may tell a file reader. Whatever is left unset, the reader works out."""

from msgspec import Struct


class Columns(Struct, frozen=True):
    """`picks` maps a channel (`ecg`, `ppg`, `abp`, `cuff`, `x` …) to a column.

    A column, there and in `time`, is a name or a number from 1.
    """

    picks: dict[str, str] = {}
    time: str | None = None
    rate_hz: float | None = None
