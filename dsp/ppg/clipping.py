"""Finds pulses that hit the end of the sensor's range, or that only switch between two ends."""

import numpy as np

from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier
from cuffless.messages.arrays import Floats, Indices, Mask

BEFORE, AFTER = points(0.2), points(0.38)
LEVEL_SHARE = 0.002
"""Points this close together, as a share of the pulse's height, are level."""
FLAT_TOP = points(0.08)
FLAT_FOOT = points(0.04)
FULL_SPEED = 0.65
MEMORY = points(4)
SQUARE_EDGE = points(0.024)


def clipped_and_square(raw: Floats, steepest: Indices) -> tuple[Mask, Mask]:
    wave = around(raw, steepest, BEFORE, AFTER)
    low = wave.min(axis=1, keepdims=True)
    span = wave.max(axis=1, keepdims=True) - low
    height = (wave - low) / np.where(span > 0, span, 1)
    clipped = _flat_top(height) | _flat_foot(height[:, : BEFORE + points(0.04)])
    # Among clipped pulses, one that only grazes the limit is not to be trusted either.
    rows, near = earlier(steepest, 4, MEMORY)
    return clipped | ((clipped[rows] & near).sum(axis=1) >= 2), _square(height)


def _level_at(height: Floats, rank: int) -> tuple[Floats, Indices]:
    """The height of that rank in each row, and how many points are level with it."""
    level = np.partition(height, rank, axis=1)[:, [rank]]
    return level, np.count_nonzero(np.abs(height - level) <= LEVEL_SHARE, axis=1)


def _flat_top(height: Floats) -> Mask:
    return _level_at(height[:, BEFORE:], -FLAT_TOP // 2)[1] >= FLAT_TOP


def _flat_foot(height: Floats) -> Mask:
    """A pulse may rest on a level baseline, but it never leaves one at such speed."""
    floor, count = _level_at(height, FLAT_FOOT // 2)
    rise = height[:, 3:] - height[:, :-3]
    down = height[:, :-3] <= floor + 0.02
    leaving = np.where(down, rise, 0).max(axis=1)
    return np.asarray((count >= FLAT_FOOT) & (leaving >= FULL_SPEED * rise.max(axis=1)))


def _square(height: Floats) -> Mask:
    upstroke = height[:, BEFORE - points(0.1) : BEFORE + points(0.1)]
    between = np.count_nonzero(np.abs(upstroke - 0.5) < 0.35, axis=1)
    return np.asarray((np.ptp(upstroke, axis=1) > 0.8) & (between <= SQUARE_EDGE))
