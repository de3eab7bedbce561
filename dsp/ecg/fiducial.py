"""Chooses the point of each QRS that is timed, and places it between samples."""

import numpy as np
from msgspec import Struct

from cuffless.dsp.detector import Stretch
from cuffless.dsp.ecg.candidates import sharpness
from cuffless.dsp.ecg.clipping import FLAT
from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier, parabolic_offset, unit_rows
from cuffless.messages.arrays import Floats, Indices

SEARCH = points(0.076)
TIP_REACH = 3
FURTHEST = points(0.096)
"""From the middle of its QRS. Under half the refractory time, so that tips stay in order."""
SHAPE = points(0.1)
SHARPNESS = points(0.032)
OPPOSITE = 2.5
"""A beat that goes this much further the other way (an ectopic one) is timed there."""
CLOSE_SECOND = 0.5
COMPARED_BEATS, MEMORY = 8, points(5)
OVERSHOOTS = 2
FLAT_TOP, WIDEST_TOP, CUT_REACH = points(0.016), points(0.12), points(0.3)


class FiducialPoints(Struct, frozen=True, eq=False):
    """Each tip is `shift` points after `at`."""

    at: Indices
    shift: Floats
    height: Floats


def find_fiducial_points(stretch: Stretch, centres: Indices) -> FiducialPoints:
    """The tip of each QRS. One that is cut off flat is timed from its flanks."""
    clean = stretch.clean
    sharpest, sign = _choose(clean, centres)
    at = (
        sharpest - TIP_REACH + (around(clean, sharpest, TIP_REACH, TIP_REACH) * sign).argmax(axis=1)
    )
    shift = parabolic_offset(*around(clean, at, 1, 1).T)
    sides = around(clean, centres, SEARCH, SEARCH, step=2 * SEARCH)
    height = np.abs(clean[at] - sides.mean(axis=1))
    wave = around(stretch.raw, at, SHARPNESS, SHARPNESS) * sign
    # Interpolation overshoots at the corners of a flat top, so the highest points are left out.
    highest = np.sort(wave, axis=1)[:, -FLAT_TOP - OVERSHOOTS : -OVERSHOOTS]
    if len(cut := np.flatnonzero(highest[:, -1] - highest[:, 0] < FLAT * height)):
        middle = _middle_of_cut(stretch.raw, at[cut], sign[cut], highest[cut, :1])
        off = at[cut] - centres[cut]
        shift[cut] = np.clip(off + middle, -FURTHEST, FURTHEST) - off
    return FiducialPoints(at, shift, height)


def _choose(clean: Floats, centres: Indices) -> tuple[Indices, Floats]:
    """The sharpest peak of each complex, and a column of their signs.

    Where a second peak comes close, as in a notched or paced QRS, the beats before decide.
    """
    sharp = sharpness(clean, centres, SEARCH + 1, SHARPNESS)
    score = np.maximum(sharp, sharp / -OPPOSITE)
    inner, row = score[:, 1:-1], np.arange(len(centres))
    peaks = inner * ((inner >= score[:, :-2]) & (inner > score[:, 2:]))
    first = peaks.argmax(axis=1)
    best = peaks[row, first]
    peaks[row, first] = 0
    second = peaks.argmax(axis=1)
    if len(ambiguous := np.flatnonzero(peaks[row, second] > CLOSE_SECOND * best)):
        before, near = earlier(centres, COMPARED_BEATS, MEMORY)
        shapes = _slopes(clean, centres - SEARCH + first)
        choices = np.stack(
            [shapes[ambiguous], _slopes(clean, (centres - SEARCH + second)[ambiguous])]
        )
        similarity = np.einsum("cij,ikj->cik", choices, shapes[before[ambiguous]]) * near[ambiguous]
        kept, changed = (np.maximum(similarity, 0) ** 4).sum(axis=2)
        first[ambiguous] = np.where(changed > kept + 0.5, second[ambiguous], first[ambiguous])
    return centres - SEARCH + first, np.copysign(1.0, sharp[row, first + 1])[:, None]


def _slopes(clean: Floats, at: Indices) -> Floats:
    return unit_rows(np.diff(around(clean, at, SHAPE, SHAPE, step=2)))[0]


def _middle_of_cut(raw: Floats, at: Indices, sign: Floats, top: Floats) -> Floats:
    """The middle of each flat top, from its two flanks, in points from `at`."""
    depth = top - around(raw, at, CUT_REACH, CUT_REACH) * sign
    span = np.maximum(
        depth[:, CUT_REACH - WIDEST_TOP : CUT_REACH + WIDEST_TOP].max(axis=1), 1e-300
    )[:, None]
    weight = np.clip(1 - depth / (0.4 * span), 0, 1)
    lows = np.cumsum(weight == 0, axis=1)
    weight = weight * (lows == lows[:, CUT_REACH, None]) + 1e-12
    return np.asarray(
        (weight * np.arange(-CUT_REACH, CUT_REACH + 1)).sum(axis=1) / weight.sum(axis=1)
    )
