"""Randomness with no state: the same seed and the same time always give the same value."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cuffless.messages.arrays import Floats, Values

_QUARTER_SD = 65536 / np.sqrt(3)
"""The SD of the sum of four uniform 16-bit numbers."""


class SeededNoise:
    """One named stream of random numbers, indexed by whole numbers."""

    def __init__(self, seed: int, name: str) -> None:
        self._key = np.uint64(zlib.crc32(f"{seed} {name}".encode()) << 32)

    def uniform(self, index: Values) -> Floats:
        return (self._bits(index) >> np.uint64(11)) * 2.0**-53

    def normal(self, index: Values) -> Floats:
        """Close to a standard normal, and never beyond ±3.5."""
        parts = self._bits(index).view(np.uint16).astype(np.int32)
        total = parts[0::4] + parts[1::4] + parts[2::4] + parts[3::4]
        return np.asarray((total - 2 * 65535) / _QUARTER_SD, dtype=np.float64)

    def _bits(self, index: Values) -> NDArray[np.uint64]:
        """The SplitMix64 mixing function."""
        bits = index.astype(np.int64).view(np.uint64) + self._key
        bits *= np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(factor)
        bits ^= bits >> np.uint64(31)
        return np.asarray(bits)


class Waves:
    """A sum of sines, given as (period in seconds, amplitude), with random phases."""

    def __init__(self, seed: int, name: str, parts: Sequence[tuple[float, float]]) -> None:
        phases = 2 * np.pi * SeededNoise(seed, name).uniform(np.arange(len(parts)))
        self._parts = [
            (2 * np.pi / period_s, amplitude, phase)
            for (period_s, amplitude), phase in zip(parts, phases, strict=True)
        ]

    def __call__(self, t: Floats) -> Floats:
        total = np.zeros(len(t))
        for radians_per_s, amplitude, phase in self._parts:
            total += amplitude * np.sin(radians_per_s * t + phase)
        return total

    def integral(self, t: Floats) -> Floats:
        total = np.zeros(len(t))
        for radians_per_s, amplitude, phase in self._parts:
            total -= amplitude / radians_per_s * np.cos(radians_per_s * t + phase)
        return total
