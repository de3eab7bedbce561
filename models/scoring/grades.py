"""The error statistics of the three standards for blood-pressure monitors, and their grades."""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats

AAMI_MEAN_MMHG, AAMI_SD_MMHG, AAMI_SUBJECTS = 5.0, 8.0, 85
BHS_LIMITS_MMHG = (5.0, 10.0, 15.0)
BHS_PERCENT = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
IEEE_MAD_MMHG = {"A": 5.0, "B": 6.0, "C": 7.0}


class Errors(Struct, frozen=True):
    """Estimate less truth, in mmHg, over all readings alike.

    `within` is the percentage within 5, 10 and 15 mmHg. `mad` and `mapd` are IEEE 1708's mean
    absolute difference and mean absolute percentage difference.
    """

    mean_error: float
    sd: float
    mad: float
    mapd: float
    within: tuple[float, ...]
    aami: str
    bhs: str
    ieee: str


def errors_of(estimate: Floats, truth: Floats, subjects: int) -> Errors:
    error = estimate - truth
    size = np.abs(error)
    mean, sd, mad = float(error.mean()), float(error.std(ddof=len(error) > 1)), float(size.mean())
    within = tuple(100 * np.count_nonzero(size <= limit) / len(size) for limit in BHS_LIMITS_MMHG)
    mapd = float(100 * (size / truth).mean())
    return Errors(mean, sd, mad, mapd, within, aami(mean, sd, subjects), bhs(within), ieee(mad))


def aami(mean_error: float, sd: float, subjects: int) -> str:
    if abs(mean_error) > AAMI_MEAN_MMHG or sd > AAMI_SD_MMHG:
        return "not met"
    return "met" if subjects >= AAMI_SUBJECTS else "too few subjects"


def bhs(within: tuple[float, ...]) -> str:
    earned = (grade for grade, least in BHS_PERCENT.items() if (np.array(within) >= least).all())
    return next(earned, "D")


def ieee(mad: float) -> str:
    return next((grade for grade, most in IEEE_MAD_MMHG.items() if mad <= most), "D")
