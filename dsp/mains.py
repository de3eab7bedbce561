"""Finds mains hum, wherever the sampling rate has folded it to."""

import numpy as np

from cuffless.messages.arrays import Floats

MAINS_HZ = (50, 60)
TOLERANCE_HZ = 0.6
NEIGHBOURHOOD_HZ = 5.0
PROMINENCE = 12.0
"""How many times the power around it a line must have. The heart's harmonics have less."""
SMALLEST_SHARE = 1e-4
FRAME_S = 2.0
LOWEST_HZ = 12.0
"""Hum that folds to below this cannot be told from the heart's own rhythm."""


def folded(mains_hz: float, sampled_hz: float) -> float:
    """Where a frequency appears once sampled."""
    return abs(mains_hz - sampled_hz * round(mains_hz / sampled_hz))


def find_hum(values: Floats, rate_hz: float, sampled_hz: float | None = None) -> int | None:
    """50, 60 or None. `sampled_hz` is the first rate, if `values` have since been resampled."""
    length = round(FRAME_S * rate_hz)
    if len(values) < length or length < 2:
        return None
    frames = values[: len(values) // length * length].reshape(-1, length)
    frames = frames - frames.mean(axis=1, keepdims=True)
    power = np.median(np.abs(np.fft.rfft(frames * np.hanning(length))) ** 2, axis=0)
    hz = np.arange(len(power), dtype=np.float64) * (rate_hz / length)
    lines = {mains: _line(hz, power, folded(mains, sampled_hz or rate_hz)) for mains in MAINS_HZ}
    strongest = max(lines, key=lines.__getitem__)
    return strongest if lines[strongest] > SMALLEST_SHARE * power.sum() else None


def _line(hz: Floats, power: Floats, centre_hz: float) -> float:
    """The power of a sharp line at `centre_hz`, or 0 if there is none."""
    away = np.abs(hz - centre_hz)
    beside = power[(away > 3 * TOLERANCE_HZ) & (away < NEIGHBOURHOOD_HZ)]
    if centre_hz < LOWEST_HZ or not len(beside):
        return 0.0
    line = float(power[away <= TOLERANCE_HZ].max(initial=0))
    return line if line > PROMINENCE * np.percentile(beside, 80) else 0.0
