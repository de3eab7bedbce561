"""The pressure that a pulse suggests with no cuff reading, and how familiar that pulse is."""

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.models.pressure.parameters import Level, Scale

LIMIT_SD = 3.5
"""No feature counts for more than this, so that an odd sensor cannot run away with a reading."""
REACH_SD = 0.7
"""How far from its centre a kernel is felt, as an RMS over the features."""
WIDEST = 1.5
STRANGEST_SHARE = 0.4
"""With this share of the features outside the range seen, intervals are `WIDEST` times as wide."""


class Scaler:
    def __init__(self, scale: Scale) -> None:
        self._middle, self._spread = np.array(scale.middle), np.array(scale.spread)
        self._low, self._high = np.array(scale.low), np.array(scale.high)

    def __call__(self, pulse: Floats) -> Floats:
        scaled = (pulse - self._middle) / self._spread
        return np.where(np.isnan(scaled), 0.0, np.minimum(np.maximum(scaled, -LIMIT_SD), LIMIT_SD))

    def widening(self, pulse: Floats) -> float:
        """1 for a pulse like those in training, and up to `WIDEST`."""
        outside = 1 - np.count_nonzero((pulse >= self._low) & (pulse <= self._high)) / len(pulse)
        return 1 + (WIDEST - 1) * min(outside / STRANGEST_SHARE, 1)


def nearness(scaled: Floats, centres: Floats) -> Floats:
    """A Gaussian kernel between each row and each centre."""
    squares = (scaled**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * scaled @ centres.T
    return np.asarray(np.exp(-squares / scaled.shape[1] / (2 * REACH_SD**2)))


class LevelModel:
    def __init__(self, level: Level, scaler: Scaler) -> None:
        self._centres, self._weights = np.array(level.centres), np.array(level.weights)
        self._scaler = scaler

    def __call__(self, pulses: Floats) -> Floats:
        """A row of SBP and DBP for each row of features."""
        scaled = self._scaler(pulses)
        near = nearness(scaled, self._centres.reshape(-1, scaled.shape[1]))
        return np.asarray(np.hstack([np.ones((len(scaled), 1)), scaled, near]) @ self._weights)
