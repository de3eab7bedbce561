"""Times each QRS between samples, and says whether it can be trusted."""

import numpy as np

from dsp import qrs
from dsp.detector import Stretch
from dsp.grid import points
from dsp.peaks import around, earlier, lean, likeness, vertex
from messages.arrays import Floats, Indices, Mask, Table
from messages.beats import R_PEAK

SEARCH = points(0.072)
SHAPE = points(0.1)
SHARPNESS = points(0.032)
OPPOSITE = 2.5
"""A beat that goes this much further the other way (an ectopic one) is timed there."""
CLIPPED = points(0.036)
CLEAR_CONTRAST = 5.0
FAINT_CONTRAST = 1.8
ALIKE = 0.9
COMPANY = points(4)


class RPeakDetector:
    behind = qrs.BEHIND + 2 * COMPANY
    ahead = qrs.AHEAD + SEARCH
    dtype = R_PEAK

    def find(self, stretch: Stretch) -> Table:
        centres, contrast = qrs.find_qrs(stretch.clean)
        inside = (centres > 2 * SHAPE) & (centres < len(stretch.clean) - 2 * SHAPE)
        at, amplitude = _tips(stretch.clean, centres[inside])
        rows = np.zeros(len(at), R_PEAK)
        rows["t"] = stretch.time(at, vertex(*around(stretch.clean, at, 1, 1).T))
        rows["amplitude"] = np.abs(amplitude)
        noisy = _noisy(stretch.clean, at, contrast[inside])
        rows["fault"][noisy] = "noise"
        rows["fault"][_clipped(stretch.raw, at, amplitude)] = "clipped"
        rows["fault"][around(stretch.holes, at, SHARPNESS, SHARPNESS).any(axis=1)] = "gap"
        # With no trusted beat near it, a peak in noise is not taken for a heartbeat at all.
        before, near = earlier(at, 8, COMPANY)
        return rows[~noisy | (~noisy[before] & near).any(axis=1)]

    def lean(self, cells: Floats) -> Floats:
        thin, lag = cells[:, ::2], SHARPNESS // 2
        return lean(2 * thin[:, lag:-lag] - thin[:, : -2 * lag] - thin[:, 2 * lag :])


def _tips(clean: Floats, centres: Indices) -> tuple[Indices, Floats]:
    """The R peak near each centre, and its signed height over the signal to both sides."""
    wide = around(clean, centres, SEARCH + SHARPNESS, SEARCH + SHARPNESS)
    wave = wide[:, SHARPNESS:-SHARPNESS]
    sharp = wave - (wide[:, : -2 * SHARPNESS] + wide[:, 2 * SHARPNESS :]) / 2
    sign = np.where(-sharp.min(axis=1) > OPPOSITE * sharp.max(axis=1), -1.0, 1.0)[:, None]
    sharpest = centres - SEARCH + (sharp * sign).argmax(axis=1)
    at = sharpest - 3 + (around(clean, sharpest, 3, 3) * sign).argmax(axis=1)
    return at, clean[at] - (wave[:, 0] + wave[:, -1]) / 2


def _noisy(clean: Floats, at: Indices, contrast: Floats) -> Mask:
    """Neither standing well clear of its background, nor like two of the beats before it."""
    slopes = np.diff(around(clean, at, SHAPE, SHAPE, step=2))
    familiar = likeness(slopes, at, 6, COMPANY)[:, 1] > ALIKE
    return np.asarray(contrast < np.where(familiar, FAINT_CONTRAST, CLEAR_CONTRAST))


def _clipped(raw: Floats, at: Indices, amplitude: Floats) -> Mask:
    wave = around(raw, at, 3 * SHAPE, 3 * SHAPE) * np.sign(amplitude)[:, None]
    top = raw[at] * np.sign(amplitude)
    level = np.abs(wave - top[:, None]) <= 0.004 * np.abs(amplitude)[:, None]
    highest = wave.max(axis=1) - top < 0.1 * np.abs(amplitude)
    return np.asarray(highest & (level.sum(axis=1) >= CLIPPED))
