"""Finds QRS complexes: Pan and Tompkins 1985, IEEE Trans Biomed Eng 32(3).

Band-pass, derivative, square and moving integral are the paper's. Departures:

- The filters are linear-phase, and the band is 8–20 Hz, which tall T waves do not reach.
- The signal level is the third tallest peak of the last 8 s, not a running mean, so a spike
  cannot raise the threshold and none sticks.
- There is no search back. A peak above the lower threshold counts at once if a beat is due.
"""

import numpy as np

from dsp import fir
from dsp.grid import RATE_HZ, points
from dsp.peaks import around, crests, earlier
from messages.arrays import Floats, Indices

THIN = 2
RATE = RATE_HZ / THIN
REFRACTORY_S = 0.2
T_WAVE_S = 0.36
INTEGRAL_S = 0.12
LEVEL_S = 8.0
DUE_S = 0.6
UPPER, LOWER = 0.35, 0.2
BEHIND = points(LEVEL_S + 2)
AHEAD = points(0.62)

_SLOPE = np.convolve(fir.band_pass(8, 20, 0.2, RATE, beta=3), [1, 0, -1])


def find_qrs(clean: Floats) -> tuple[Indices, Floats]:
    """The middle of each QRS, and how many times taller it is than the signal around it."""
    slope = fir.apply(_SLOPE, clean[::THIN])
    envelope = np.sqrt(fir.moving_mean(slope * slope, round(INTEGRAL_S * RATE)))
    found = crests(envelope, round(REFRACTORY_S * RATE))
    found = found[_pass_thresholds(found / RATE, envelope[found])]
    nearby = around(envelope, found, round(1.2 * RATE), round(0.4 * RATE), step=5)
    floor = np.sort(nearby, axis=1)[:, nearby.shape[1] // 4]
    return found * THIN, envelope[found] / np.maximum(floor, envelope[found] / 1000)


def _pass_thresholds(t: Floats, height: Floats) -> Indices:
    rows, near = earlier(t, round(LEVEL_S / REFRACTORY_S), LEVEL_S - 1e-3)
    before = height[rows] * near
    level = np.sort(np.column_stack([before, height]), axis=1)[:, -3]
    since_s = t[:, None] - t[rows] + 1e-3
    t_wave = height < 0.5 * (before * (since_s < T_WAVE_S)).max(axis=1)
    due = height > (before * (since_s < DUE_S)).max(axis=1)
    return np.flatnonzero(~t_wave & (height > np.where(due, LOWER, UPPER) * level))
