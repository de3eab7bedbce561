"""What every reader of a cuff log gives."""

from collections.abc import Sequence

from msgspec import Struct

from cuffless.drivers.files.logs.placement import RowTime


class CuffRow(Struct, frozen=True):
    """A reading as it was written, in mmHg. Its pressures have not been checked."""

    time: RowTime
    sbp: float
    dbp: float


class CuffLog(Struct, frozen=True):
    """`taken` says where the time and the pressures were found.

    `failed` are the lines of failed measurements, and `unreadable` those that hold no reading.
    """

    rows: Sequence[CuffRow]
    taken: str
    failed: Sequence[int] = ()
    unreadable: Sequence[int] = ()
