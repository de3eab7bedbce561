"""Blood pressures, in mmHg: those from a cuff and those that we estimate."""

from msgspec import Struct

from cuffless.messages.errors import InputError

SBP_RANGE = (50.0, 280.0)
DBP_RANGE = (20.0, 180.0)
MIN_PULSE_PRESSURE = 10.0
CUFF_SPAN_S = 90.0
"""A cuff reading describes the beats of this long before it."""
Z90 = 1.645
"""Half the width of a 90% interval, in SDs."""


def mean_pressure(sbp: float, dbp: float) -> float:
    """MAP by the usual rule: DBP plus a third of the pulse pressure."""
    return dbp + (sbp - dbp) / 3


def check_possible(sbp: float, dbp: float) -> None:
    """Raise `InputError` unless a living person could have this pressure."""
    if not (
        SBP_RANGE[0] <= sbp <= SBP_RANGE[1]
        and DBP_RANGE[0] <= dbp <= DBP_RANGE[1]
        and sbp - dbp >= MIN_PULSE_PRESSURE
    ):
        raise InputError(
            f"{sbp:g}/{dbp:g} is not a possible pressure. Give SBP "
            f"{SBP_RANGE[0]:g}–{SBP_RANGE[1]:g} and DBP {DBP_RANGE[0]:g}–{DBP_RANGE[1]:g} mmHg, "
            f"with SBP at least {MIN_PULSE_PRESSURE:g} above DBP."
        )


class CuffReading(Struct, frozen=True):
    """`origin` is `user` for a reading typed in or read from a file, `sensor` for our own."""

    t: float
    sbp: float
    dbp: float
    origin: str = "user"


class Reading(Struct, frozen=True):
    """The estimate for one window. `*_low` to `*_high` is its 90% interval."""

    t_start: float
    t_end: float
    sbp: float
    dbp: float
    map: float
    hr: float
    sbp_low: float
    sbp_high: float
    dbp_low: float
    dbp_high: float
    n_beats: int
    calibrated: bool
