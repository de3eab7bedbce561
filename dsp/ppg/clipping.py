"""Finds pulses that reach the end of the sensor's range, or that only switch between two levels.

A smooth pulse can have a flat stretch by chance. A limit is either exactly flat, or at the same
level in pulse after pulse.
"""

import numpy as np

from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier
from cuffless.messages.arrays import Floats, Indices, Mask

BEFORE, AFTER = points(0.2), points(0.38)
FLAT, EXACTLY_FLAT, SAME_LEVEL = 0.002, 0.00002, 0.004
"""As shares of the pulse's height."""
FLAT_TOP = points(0.08)
FLAT_FOOT = points(0.04)
FULL_SPEED = 0.65
NEIGHBOURS, NEIGHBOURHOOD = 4, points(3)
MEMORY = 2 * NEIGHBOURHOOD
SQUARE_EDGE = points(0.024)


def clipped_and_square(raw: Floats, steepest: Indices) -> tuple[Mask, Mask]:
    wave = around(raw, steepest, BEFORE, AFTER)
    low = wave.min(axis=1)
    span = wave.max(axis=1) - low
    rows, near = earlier(steepest, NEIGHBOURS, NEIGHBOURHOOD)

    def at_limit(part: Floats, rank: int, least: int) -> tuple[Mask, Floats]:
        """Which rows have `least` points at a limit, and the level of that rank in each."""
        ranked = np.sort(part, axis=1)
        level, inward = ranked[:, rank], 1 if rank > 0 else -1
        # Too few points lie outside that rank to be flat without those inside it.
        flat = abs(ranked[:, rank + inward * (least // 2 - 1)] - level) <= FLAT * span
        if len(own := np.flatnonzero(flat)):
            distance = np.abs(part[own] - level[own, None])
            flat[own] = (distance <= FLAT * span[own, None]).sum(axis=1) >= least
            exact = (distance <= EXACTLY_FLAT * span[own, None]).sum(axis=1) >= least
            same = np.abs(level[rows[own]] - level[own, None]) <= SAME_LEVEL * span[own, None]
            flat[own] &= exact | (same & flat[rows[own]] & near[own]).any(axis=1)
        return flat, level

    clipped, _ = at_limit(wave[:, BEFORE:], -FLAT_TOP // 2, FLAT_TOP)
    foot = wave[:, : BEFORE + points(0.04)]
    flat_foot, floor = at_limit(foot, FLAT_FOOT // 2, FLAT_FOOT)
    if len(own := np.flatnonzero(flat_foot)):
        clipped[own] |= _leaves_at_full_speed(foot[own], floor[own] + 0.02 * span[own])
    # Among clipped pulses, one that only touches the limit cannot be trusted either.
    return clipped | ((clipped[rows] & near).sum(axis=1) >= 2), _square(wave, low + span / 2, span)


def _leaves_at_full_speed(foot: Floats, floor: Floats) -> Mask:
    """A pulse may rest on a flat baseline, but it never leaves one at such speed."""
    rise = foot[:, 3:] - foot[:, :-3]
    leaving = np.where(foot[:, :-3] <= floor[:, None], rise, 0).max(axis=1)
    return np.asarray(leaving >= FULL_SPEED * rise.max(axis=1))


def _square(wave: Floats, middle: Floats, span: Floats) -> Mask:
    """Nearly the whole height is crossed within `SQUARE_EDGE`."""
    upstroke = wave[:, BEFORE - points(0.1) : BEFORE + points(0.1)]
    between = np.abs(upstroke - middle[:, None]) < 0.35 * span[:, None]
    square: Mask = between.sum(axis=1, dtype=np.uint8) <= SQUARE_EDGE
    square[square] = np.ptp(upstroke[square], axis=1) > 0.8 * span[square]
    return square
