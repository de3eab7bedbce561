"""What the pulse's shape says of a person's level, and of a change in their pressure."""

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.models.pressure.parameters import Scale, Shape

LIMIT_SD = 3.5
"""No feature counts for more than this, so that an unusual sensor cannot dominate a reading."""
KERNEL_WIDTH_SD = 0.7
"""As an RMS over the features."""


def standardised(shapes: Floats, scale: Scale) -> Floats:
    """Rows of features in SDs from their middle. A missing feature is at the middle."""
    scaled = (shapes - scale.middle) / scale.spread
    return np.asarray(np.clip(np.nan_to_num(scaled), -LIMIT_SD, LIMIT_SD))


def kernel(scaled: Floats, centres: Floats) -> Floats:
    """A Gaussian kernel between each row and each centre."""
    squares = (scaled**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * scaled @ centres.T
    return np.asarray(np.exp(-squares / scaled.shape[1] / (2 * KERNEL_WIDTH_SD**2)))


class ShapeModel:
    def __init__(self, shape: Shape) -> None:
        self._scale, self._change = shape.scale, np.array(shape.change)
        self._centres = np.reshape(shape.centres, (-1, len(shape.change)))
        self._level = np.array(shape.level)

    def __call__(self, shapes: Floats) -> tuple[Floats, Floats]:
        """For each row of features, SBP and DBP in mmHg: the level's distance from the
        population's, and a score whose changes are changes in pressure."""
        scaled = standardised(shapes, self._scale)
        level = np.hstack([scaled, kernel(scaled, self._centres)]) @ self._level
        return level, scaled @ self._change
