"""Takes the low-pass filter's pull off the time of the steepest rise.

A filter narrow enough to time one noisy pulse moves the steepest point of a lopsided upstroke by
up to 6 ms. The mean of the last few pulses is clean enough for a wide filter, and so shows by how
much.
"""

import numpy as np

from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, earlier, parabolic_offset
from cuffless.dsp.ppg.landmarks import Landmark
from cuffless.messages.arrays import Floats, Mask

WIDE_HZ = 22.0
PULSES = 12
MEMORY = points(10)
LARGEST = points(0.012)

_SLOPE = np.convolve(fir.low_pass(WIDE_HZ, 0.2, RATE_HZ, fir.DEEP), [1, 0, -1])
_REACH = len(_SLOPE) // 2 + LARGEST + 1


def filter_bias(raw: Floats, steepest: Landmark, amplitude: Floats, good: Mask) -> Floats:
    """For each pulse, the grid points to add to its steepest rise."""
    if not len(amplitude):
        return np.empty(0)
    weight = good & (amplitude > 0)
    wave = around(raw, steepest.index, _REACH, _REACH)
    slope = fir.apply(_SLOPE, wave.ravel()).reshape(wave.shape)
    slope = slope[:, _REACH - LARGEST - 1 : _REACH + LARGEST + 2]
    slope = slope / np.where(weight, amplitude, np.inf)[:, None]
    rows, near = earlier(steepest.index, PULSES - 1, MEMORY)
    total, shift, count = slope.copy(), steepest.shift * weight, weight.astype(np.float64)
    for row, within in zip(rows.T, near.T & weight[rows.T], strict=True):
        total += slope[row] * within[:, None]
        shift += steepest.shift[row] * within
        count += within
    top = total[:, 1:-1].argmax(axis=1) + 1
    fraction = parabolic_offset(*(total[np.arange(len(top)), top + by] for by in (-1, 0, 1)))
    pull = top + fraction - (LARGEST + 1) - shift / np.maximum(count, 1)
    return np.where(count > 0, pull, 0.0)
