"""Reads SBP, DBP and MAP from the heights of the oscillations.

`fixed` and `by-map` are the two schemes of Uçar, Kavak, Yıldırım and Yakut.
"""

from enum import StrEnum
from typing import Self

import numpy as np
from msgspec import Struct

from cuffless.dsp.oscillometry.envelope import Envelope
from cuffless.messages.arrays import Floats

FIXED_RATIOS = (0.5573, 0.7608)
SBP_RATIO_OVER_MAP = ((200, 0.50), (150, 0.29), (135, 0.45), (120, 0.52), (110, 0.57), (70, 0.58))
DBP_RATIO_OVER_MAP = ((180, 0.75), (140, 0.82), (120, 0.85), (60, 0.78), (50, 0.60))
LOWEST_MAP_RATIOS = (0.64, 0.50)
DROPPED_SHARE = 0.5
"""A beat is dropped below this share of the mean of the two before. The paper gives no figure."""
FIT_RATIOS = (0.45, 0.65)
"""The only two parameters that were set on real deflations: see `benchmarks.cuff`."""


class Method(StrEnum):
    FIT = "fit"
    FIXED = "fixed"
    BY_MAP = "by-map"


class Pressures(Struct, frozen=True):
    sbp: float
    dbp: float
    map: float

    @classmethod
    def rounded(cls, sbp: float, dbp: float, mean: float) -> Self:
        """The pressures, rounded to 0.1 mmHg."""
        return cls(round(float(sbp), 1), round(float(dbp), 1), round(float(mean), 1))


def from_envelope(
    envelope: Envelope, maximum_mmhg: float, ratios: tuple[float, float] = FIT_RATIOS
) -> Pressures:
    """The pressures from a fitted envelope.

    DBP is the mean of two estimates: the ratio's, and that of centre = (SBP + 2 DBP) / 3.
    """
    sbp = envelope.above(ratios[0])
    by_rule = (3 * envelope.centre_mmhg - sbp) / 2
    return Pressures.rounded(sbp, (envelope.below(ratios[1]) + by_rule) / 2, maximum_mmhg)


def ratios_by_map(mean: float) -> tuple[float, float]:
    """The paper's table of ratios for SBP and DBP."""
    return (
        next((ratio for over, ratio in SBP_RATIO_OVER_MAP if mean > over), LOWEST_MAP_RATIOS[0]),
        next((ratio for over, ratio in DBP_RATIO_OVER_MAP if mean > over), LOWEST_MAP_RATIOS[1]),
    )


def as_published(cuff_mmhg: Floats, heights: Floats, method: Method) -> Pressures | None:
    """The pressures by the paper's ratios, from beats in time order. None without a crossing."""
    kept: list[int] = []
    for beat, height in enumerate(heights):
        if len(kept) < 2 or height >= DROPPED_SHARE * heights[kept[-2:]].mean():
            kept.append(beat)
    cuff_mmhg, heights = cuff_mmhg[kept], heights[kept]
    tallest = int(np.argmax(heights))
    mean, shares = float(cuff_mmhg[tallest]), heights / heights[tallest]
    sbp_ratio, dbp_ratio = FIXED_RATIOS if method is Method.FIXED else ratios_by_map(mean)
    systolic = int(np.argmax(shares > sbp_ratio))
    fallen = np.flatnonzero(shares[tallest:] < dbp_ratio)
    if systolic == 0 or not len(fallen):
        return None
    return Pressures.rounded(cuff_mmhg[systolic], cuff_mmhg[tallest + fallen[0]], mean)
