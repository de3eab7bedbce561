"""Times the steepest rise of each pulse, with little noise and little bias.

The steepest point of one pulse moves with noise and with small ripples, unless the slope is
smoothed over the whole upstroke. But that smoothing moves the steepest point of an asymmetric
upstroke, by up to 30 ms. So each pulse is timed on the smoothed slope, and the bias is measured on
the mean of the last few pulses, which is clean enough for a wide filter.
"""

import numpy as np

from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, earlier, parabolic_offset
from cuffless.dsp.ppg.elgendi import THIN
from cuffless.dsp.ppg.landmarks import Landmark
from cuffless.messages.arrays import Floats, Indices, Mask

SMOOTHING_S = 0.05
"""The SD of a Gaussian. It passes half the amplitude at 3.7 Hz."""
SEARCH = points(0.048) // THIN
WIDE_HZ = 22.0
PULSES = 16
MEMORY = points(10)
LARGEST_BIAS = points(0.036)
TOP_SHARE = 0.95
FURTHEST = SEARCH * THIN + THIN // 2 + LARGEST_BIAS + 1
"""A pulse is timed within this many points of its upstroke."""

_SDS = np.arange(-9, 10) * THIN / RATE_HZ / SMOOTHING_S
_SMOOTH_SLOPE = _SDS * np.exp(-0.5 * _SDS**2)
_WIDE_SLOPE = np.convolve(fir.low_pass(WIDE_HZ, 0.2, RATE_HZ, fir.DEEP), [-1, 0, 1])


def smoothed_steepest(clean: Floats, upstrokes: Indices) -> Landmark:
    """The maximum of the smoothed slope near each upstroke."""
    slope = _filtered(_SMOOTH_SLOPE, clean, upstrokes, SEARCH + 1, THIN)
    offset = _maximum(slope) * THIN
    whole = np.rint(offset).astype(np.intp)
    return Landmark(upstrokes + whole, offset - whole)


def smoothing_bias(raw: Floats, steepest: Landmark, amplitude: Floats, good: Mask) -> Floats:
    """For each pulse, the grid points to add to its `smoothed_steepest`."""
    used = good & (amplitude > 0)
    slope = _filtered(_WIDE_SLOPE, raw, steepest.index, LARGEST_BIAS, 1)
    slope /= np.where(used, amplitude, np.inf)[:, None]
    own = np.column_stack([slope, steepest.shift * used, used])
    _, near = earlier(steepest.index, PULSES - 1, MEMORY)
    total = own.copy()
    for back in range(1, PULSES):
        total[back:] += own[:-back] * near[back:, back - 1, None]
    shift, count = total[:, -2], total[:, -1]
    return np.where(count > 0, _middle_of_top(total[:, :-2]) - shift / np.maximum(count, 1), 0.0)


def _filtered(weights: Floats, values: Floats, centres: Indices, reach: int, step: int) -> Floats:
    """The weighted sums at `reach` steps to each side of each centre."""
    half = (reach + len(weights) // 2) * step
    wave = around(values, centres, half, half, step)
    shape, (row, column) = (len(wave), 2 * reach + 1, len(weights)), wave.strides
    windows = np.ndarray(shape, wave.dtype, wave, strides=(row, column, column))
    return np.asarray(np.einsum("ijk,k->ij", windows, weights))


def _maximum(curves: Floats) -> Floats:
    """Where each row is highest, in columns from its middle."""
    top, rows = curves[:, 1:-1].argmax(axis=1) + 1, np.arange(len(curves))
    fraction = parabolic_offset(*(curves[rows, top + by] for by in (-1, 0, 1)))
    return np.asarray(top + fraction - curves.shape[1] // 2)


def _middle_of_top(curves: Floats) -> Floats:
    """Like `_maximum`, but steady on a slow rise, whose slope is nearly constant for a while."""
    weights = np.maximum(curves - TOP_SHARE * curves.max(axis=1, keepdims=True), 0)
    columns = np.arange(curves.shape[1]) - curves.shape[1] // 2
    return np.asarray((weights * columns).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300))
