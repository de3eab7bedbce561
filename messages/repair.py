"""What `repair` saved of a damaged recording, and what is lost."""

from msgspec import Struct


class Loss(Struct, frozen=True):
    """Something that could not be saved. `detail` is a sentence for people.

    `what` is `samples`, `beats`, `readings`, `events`, `cuff_readings`, `edits`, `clock`, `runs`,
    `channels` or `header`. Lost samples have a `channel` and their times.
    """

    what: str
    detail: str
    channel: str | None = None
    t_start: float | None = None
    t_end: float | None = None


class RepairResult(Struct, frozen=True):
    """`saved` counts what was read, and `recomputed` what was worked out again.

    `samples` has the count that was saved of each channel, and `wal` the -wal files that were read.
    """

    source: str
    path: str
    duration_s: float
    samples: dict[str, int]
    saved: dict[str, int]
    recomputed: dict[str, int]
    lost: list[Loss]
    wal: list[str]
