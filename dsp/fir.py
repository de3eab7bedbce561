"""Linear-phase filters. Applied centred, they delay nothing, and each output point depends on a
fixed few inputs, so the result is the same however the signal is cut into blocks.

They are designed here because importing scipy.signal would double the recorder's memory.
"""

import numpy as np

from cuffless.messages.arrays import Floats

DEEP = 9.0
"""A Kaiser `beta` that stops 90 dB, for a signal whose derivatives will magnify what is left."""
_SHORT_KERNEL = 11
"""numpy convolves up to this many points several times faster than more."""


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
    if width <= _SHORT_KERNEL or len(values) < width:
        return apply(np.full(width, 1 / width), values)
    # Sums of 1, 2, 4 … points are added, one for each binary digit of the width.
    sums, total = np.zeros(len(values) + width - 1), np.zeros(len(values))
    sums[width // 2 : width // 2 + len(values)] = values
    for size in (1 << bit for bit in range(width.bit_length())):
        if width & size:
            total += sums[width % size :][: len(values)]
        if 2 * size <= width:
            sums = sums[size:] + sums[:-size]
    total /= width
    return total


class FastFilter:
    """Gives what `apply` does to about seven digits, four times faster, by matrix products.

    It filters the differences between points, so that single precision is enough at any offset,
    and a flat line stays exactly flat. Every product has the same shape and covers fixed points of
    the signal, so its rounding does not depend on how the signal was cut.
    """

    _ROWS = _COLUMNS = 32

    def __init__(self, kernel: Floats) -> None:
        self.margin = half = len(kernel) // 2
        self._gain = round(float(kernel.sum()), 12)
        weights = self._gain * (np.arange(2 * half) >= half) - np.cumsum(kernel[::-1])[:-1]
        self._matrix = np.zeros((2 * half + self._COLUMNS - 1, self._COLUMNS), np.float32)
        for column in range(self._COLUMNS):
            self._matrix[column : column + 2 * half, column] = weights

    def __call__(self, values: Floats, start: int) -> Floats:
        """Filter the points from number `start` on. `margin` of them at each end are spoiled."""
        tile = self._ROWS * self._COLUMNS
        first = start % tile
        tiles = (first + len(values)) // tile + 1
        steps = np.zeros(tiles * tile + 2 * self.margin, np.float32)
        shape, size = (tiles, self._ROWS, len(self._matrix)), steps.itemsize
        windows = np.ndarray(
            shape, steps.dtype, steps, 0, (tile * size, self._COLUMNS * size, size)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            np.subtract(
                values[1:], values[:-1], out=steps[first + self.margin :][: len(values) - 1]
            )
            changes = (np.ascontiguousarray(windows) @ self._matrix).ravel()[first:][: len(values)]
        return np.asarray((values if self._gain == 1 else self._gain * values) + changes)
