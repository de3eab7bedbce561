"""What a user may tell a file reader. Whatever is left unset, the reader works out."""

from pathlib import Path

from msgspec import Struct


class Columns(Struct, frozen=True):
    """The options for reading a signal file.

    `picks` maps a channel (`ecg`, `ppg`, `abp`, `cuff`, `x` …) to a column. A column, there and
    in `time`, is a name or a number from 1. `joined` are more files of the same session, which
    are joined by their time stamps. `zone` is an IANA name or an offset from UTC.
    """

    picks: dict[str, str] = {}
    time: str | None = None
    rate_hz: float | None = None
    joined: tuple[Path, ...] = ()
    zone: str | None = None
