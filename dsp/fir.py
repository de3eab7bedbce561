"""Linear-phase filters. Applied centred, they delay nothing, and each output point depends on a
fixed few inputs, so the result is the same however the signal is cut into blocks.

They are designed here because importing scipy.signal would double the recorder's memory.
"""

import numpy as np

from cuffless.messages.arrays import Floats

DEEP = 9.0
"""A Kaiser `beta` that stops 90 dB, for a signal whose derivatives will magnify what is left."""


def low_pass(cutoff_hz: float, length_s: float, rate_hz: float, beta: float = 5.5) -> Floats:
    """A Kaiser-windowed sinc, half-way down at `cutoff_hz`. The default stops 58 dB."""
    half = round(length_s * rate_hz / 2)
    offsets = np.arange(-half, half + 1)
    kernel = np.sinc(2 * cutoff_hz / rate_hz * offsets) * np.kaiser(len(offsets), beta)
    return np.asarray(kernel / kernel.sum())


def band_pass(
    low_hz: float, high_hz: float, length_s: float, rate_hz: float, beta: float = 5.5
) -> Floats:
    return low_pass(high_hz, length_s, rate_hz, beta) - low_pass(low_hz, length_s, rate_hz, beta)


def notch(centre_hz: float, length_s: float, rate_hz: float) -> Floats:
    """Takes out `centre_hz`, and about `1 / length_s` to each side."""
    half = round(length_s * rate_hz / 2)
    wave = np.cos(2 * np.pi * centre_hz / rate_hz * np.arange(-half, half + 1))
    kernel: Floats = -wave * np.hanning(len(wave))
    kernel /= -(kernel @ wave)
    kernel[half] += 1
    return kernel


def apply(kernel: Floats, values: Floats) -> Floats:
    """Filter, keeping the length. Half a kernel at each end is spoiled."""
    return np.convolve(values, kernel, "same")


def moving_mean(values: Floats, width: int) -> Floats:
    """Centred, over an odd `width`. Not a running sum, whose rounding depends on its start."""
    return apply(np.full(width, 1 / width), values)
