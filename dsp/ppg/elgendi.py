"""Finds pulses: Elgendi et al. 2013, PLoS ONE 8(10).

Clipping, squaring, the two moving means and the offset are the paper's. Departures:

- The offset uses the mean of the last 3 s, not of the whole record, so it follows a fading signal.
- A block is marked at the maximum of the shorter mean, which needs no wait for the block's end.
"""

import numpy as np

from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ
from cuffless.dsp.peaks import around, local_maxima
from cuffless.messages.arrays import Floats, Indices

THIN = 4
RATE = RATE_HZ / THIN
PEAK_WIDTH = round(0.111 * RATE)
BEAT_WIDTH = round(0.667 * RATE) - 1
OFFSET = 0.02
OFFSET_BEATS = 5
BEHIND = (OFFSET_BEATS * BEAT_WIDTH + PEAK_WIDTH) * THIN
AHEAD = (PEAK_WIDTH + BEAT_WIDTH // 2 + 1) * THIN


def find_blocks(wave: Floats) -> Indices:
    """The grid point in the middle of each block. `wave` is every `THIN`th point, about zero."""
    energy = np.square(np.maximum(wave, 0))
    peak_mean = fir.moving_mean(energy, PEAK_WIDTH)
    beat_mean = fir.moving_mean(energy, BEAT_WIDTH)
    found = local_maxima(peak_mean, PEAK_WIDTH)
    recent = around(beat_mean, found, (OFFSET_BEATS - 1) * BEAT_WIDTH, 0, step=BEAT_WIDTH)
    excess = around(peak_mean - beat_mean, found, PEAK_WIDTH, PEAK_WIDTH)
    above = excess > OFFSET * recent.mean(axis=1, keepdims=True)
    return np.asarray(found[above[:, PEAK_WIDTH] & (above.sum(axis=1) >= PEAK_WIDTH)] * THIN)
