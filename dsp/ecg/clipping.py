"""Finds beats whose ECG is cut off so much by the amplifier's range that it cannot be timed.

A QRS that only loses its tip can still be timed from its flanks. One whose limit also cuts the
waves beside it has lost most of its height, and perhaps the peak that was timed before.
"""

import numpy as np

from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier
from cuffless.messages.arrays import Floats, Indices, Mask

BEFORE, AFTER, STEP = points(0.28), points(0.4), 2
OWN = points(0.128)
"""Nearer than this to its middle, a flat stretch belongs to the QRS."""
FLAT = 0.003
"""Of the wave's height: how level a stretch must be to count as cut off."""
OVERSHOOTS, OVERSHOOT = 5, 0.08
"""Interpolation overshoots at the corners of a flat top: at so many points, by this share."""
AT_LIMIT, CUT_BESIDE, LONG_AT_LIMIT = points(0.056), points(0.024), points(0.14)
BASELINE_DEPTH = 0.1
FULL_SPEED = 0.5
NEIGHBOURS, CLIPPED_NEIGHBOURS, MEMORY = 8, 3, points(5)


def clipped(raw: Floats, centres: Indices) -> Mask:
    wave = around(raw, centres, BEFORE, AFTER, STEP)
    ranked = np.sort(wave, axis=1)
    cut = _is_cut(wave, ranked[:, ::-1]) | _is_cut(wave, ranked)
    # Among clipped beats, one whose T wave just clears the limit is not to be trusted either.
    rows, near = earlier(centres, NEIGHBOURS, MEMORY)
    return np.asarray(cut | ((cut[rows] & near).sum(axis=1) >= CLIPPED_NEIGHBOURS))


def _is_cut(wave: Floats, ranked: Floats) -> Mask:
    """Whether each row of `wave` has a limit on one side. `ranked` is sorted from that side."""
    limit, span = ranked[:, OVERSHOOTS], ranked[:, 0] - ranked[:, -1]
    cut: Mask = abs(limit - ranked[:, OVERSHOOTS + AT_LIMIT // STEP // 2 - 1]) < FLAT * abs(span)
    cut &= abs(ranked[:, 0] - limit) < OVERSHOOT * abs(span)
    if len(rows := np.flatnonzero(cut)):
        cut[rows] = _is_limit((limit[rows, None] - wave[rows]) / span[rows, None])
    return cut


def _is_limit(depth: Floats) -> Mask:
    """An ECG may rest on a flat baseline, but its QRS never leaves one at full speed."""
    level = np.abs(depth) <= FLAT
    own = slice((BEFORE - OWN) // STEP, (BEFORE + OWN) // STEP + 1)
    spent, within = STEP * level.sum(axis=1), STEP * level[:, own].sum(axis=1)
    speed, touches = np.abs(np.diff(depth[:, own])), depth[:, own] <= FLAT
    leaving = (speed * (touches[:, 1:] | touches[:, :-1])).max(axis=1)
    abrupt = (leaving >= FULL_SPEED * speed.max(axis=1)) & (within > 0)
    stuck = (spent >= LONG_AT_LIMIT) & (np.median(depth, axis=1) > BASELINE_DEPTH)
    return np.asarray((spent >= AT_LIMIT) & (spent - within >= CUT_BESIDE) & (abrupt | stuck))
