"""Runs the convolutional network on numpy alone. `deep.networks.WaveNet` is the torch version."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats, Values
from cuffless.models.waveform.network_input import FEATURES, NetworkInput, widened

STRIDE = 5
"""The inner layers work at 25 Hz."""
TAPS = 3 * STRIDE
WIDTH = 32
DILATIONS = (1, 2, 4, 8, 16, 1, 2, 4)
MARGIN = STRIDE * (sum(DILATIONS) + 2)
"""Points of input to each side of the output. Nothing is padded, so pieces join exactly."""

SHAPES = {
    "stem.weight": (WIDTH, FEATURES * TAPS),
    "stem.bias": (WIDTH,),
    "head.weight": (TAPS, WIDTH),
    "head.bias": (TAPS,),
} | {
    f"blocks.{block}.{name}": shape
    for block in range(len(DILATIONS))
    for name, shape in (
        ("wide.weight", (WIDTH, 3 * WIDTH)),
        ("wide.bias", (WIDTH,)),
        ("mix.weight", (WIDTH, WIDTH)),
        ("mix.bias", (WIDTH,)),
    )
}
SMOOTHING = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 16
"""A kernel that removes the ripple which the stride leaves."""


class ConvolutionalNetwork:
    def __init__(self, weights: Mapping[str, Values]) -> None:
        self._weights = weights

    def shape(self, inputs: NetworkInput, points: range) -> Floats:
        first = (points.start // STRIDE - 1) * STRIDE
        whole = range(first, (points.stop // STRIDE + 2) * STRIDE)
        wave = np.convolve(self.run(inputs.features(widened(whole, MARGIN))), SMOOTHING, "same")
        return wave[points.start - first : points.stop - first]

    def run(self, features: Floats) -> Floats:
        """Run the network.

        `features` is a multiple of `STRIDE` long; the wave is two margins shorter.
        """
        patches = sliding_window_view(features.astype(np.float32), TAPS, axis=1)[:, ::STRIDE]
        state = self._layer("stem", patches.transpose(1, 0, 2).reshape(-1, FEATURES * TAPS))
        for block, step in enumerate(DILATIONS):
            middle = state[step:-step]
            wide = np.hstack([state[: -2 * step], middle, state[2 * step :]])
            hidden = np.maximum(self._layer(f"blocks.{block}.wide", wide), 0)
            state = middle + self._layer(f"blocks.{block}.mix", hidden)
        parts = self._layer("head", state).reshape(-1, 3, STRIDE)
        return np.asarray(parts[2:, 0] + parts[1:-1, 1] + parts[:-2, 2], np.float64).ravel()

    def _layer(self, name: str, values: Values) -> Values:
        return np.asarray(
            values @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]
        )
