"""What cuff readings have taught about one person: a Kalman filter on a level and three slopes.

SBP and DBP have a filter each. The slopes are departures from the typical person's: mmHg for each
ms of arrival, a share of what the pulse's shape suggests, and mmHg for each unit of log RR.
"""

from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from cuffless.messages.arrays import Floats

CUFF_SD_MMHG = np.array([4.0, 2.5])
"""The error of one cuff reading."""
SLOPE_SD = np.array([[0.3, 0.5, 15.0], [0.15, 0.5, 10.0]])
"""How much people differ."""
FORGOTTEN = 0.2
"""Slopes change from day to day: this share of the first doubt returns with each recording."""
Z90 = 1.645

_PRIOR = np.eye(3) * SLOPE_SD[:, None] ** 2
_UNMOVED = np.array([np.eye(4)] * 2)
_Number = Annotated[float, Meta(gt=-1e4, lt=1e4)]
_Row = tuple[_Number, _Number, _Number]


class _Slopes(Struct):
    slopes_format: Literal[1]
    mean: tuple[_Row, _Row]
    covariance: tuple[tuple[_Row, _Row, _Row], tuple[_Row, _Row, _Row]]


class Belief(Struct, frozen=True, eq=False):
    """`mean` is 2 × 4 and `covariance` 2 × 4 × 4: for SBP and DBP, the level, then the slopes."""

    mean: Floats
    covariance: Floats

    @classmethod
    def before_any_cuff(cls, slopes: str | None) -> "Belief":
        """Slopes that cannot be read are no worse than none, so they are passed over."""
        mean, covariance = np.zeros((2, 4)), np.zeros((2, 4, 4))
        covariance[:, 1:, 1:] = _PRIOR
        try:
            kept = msgspec.json.decode(slopes or "", type=_Slopes)
        except msgspec.DecodeError:
            return cls(mean, covariance)
        carried = (1 - FORGOTTEN) * np.array(kept.covariance) + FORGOTTEN * _PRIOR
        if (np.linalg.eigvalsh(carried + carried.transpose(0, 2, 1)) > 0).all():
            mean[:, 1:], covariance[:, 1:, 1:] = kept.mean, carried
        return cls(mean, covariance)

    @property
    def level(self) -> Floats:
        return self.mean[:, 0]

    @property
    def variance(self) -> Floats:
        return self.covariance[:, 0, 0]

    def set_to(self, cuff: Floats) -> "Belief":
        """The level is this reading, whatever it was before. The slopes stay."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        covariance[:, 0] = covariance[:, :, 0] = 0
        mean[:, 0], covariance[:, 0, 0] = cuff, CUFF_SD_MMHG**2
        return Belief(mean, covariance)

    def moved(self, mmhg: Floats, levers: Floats, variance: Floats) -> "Belief":
        """Carried to another state, by the typical move and the person's own slopes."""
        step = _UNMOVED.copy()
        step[:, 0, 1:] = levers
        mean = (step @ self.mean[:, :, None])[:, :, 0]
        covariance = step @ self.covariance @ step.transpose(0, 2, 1)
        mean[:, 0] += mmhg
        covariance[:, 0, 0] += variance
        return Belief(mean, covariance)

    def surprise(self, cuff: Floats) -> float:
        """How many SDs the reading lies from the level, in SBP or DBP, whichever is further."""
        return float((np.abs(cuff - self.level) / np.sqrt(self.variance + CUFF_SD_MMHG**2)).max())

    def updated(self, cuff: Floats) -> "Belief":
        shared = self.covariance[:, 0]
        gain = shared / (self.variance + CUFF_SD_MMHG**2)[:, None]
        return Belief(
            self.mean + gain * (cuff - self.level)[:, None],
            self.covariance - gain[:, :, None] * shared[:, None],
        )

    def slopes(self) -> str:
        kept = _Slopes(1, self.mean[:, 1:].tolist(), self.covariance[:, 1:, 1:].tolist())
        return msgspec.json.encode(kept).decode()


def first_variance(levers: Floats) -> Floats:
    """What the cuff and the unknown slopes add to each move from a first reading."""
    return np.asarray(CUFF_SD_MMHG**2 + ((levers * SLOPE_SD) ** 2).sum(axis=2))
