"""The small networks that judge QRS candidates, and the file that holds their weights.

Inputs, weights and activations are whole numbers. Their sums are exact in any order, so a candidate
gets the same score however many are judged with it, on any machine. The weights are
fitted by `python -m benchmarks.fit_qrs`.
"""

from functools import cache
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import InputError

FORMAT = 1
WEIGHTS_FILE = Path(__file__).with_name("qrs_weights.json")
UNIT = 64
"""The whole number that stands for 1."""
LARGEST = 16 * UNIT
"""Activations are capped here. `DenseNetwork` checks that every sum then stays exact."""
_EXACT = 2**24


class Layer(Struct, frozen=True):
    """`weights` has a row for each input, in `UNIT`s; `bias` is in `UNIT`s squared."""

    weights: list[list[int]]
    bias: list[int]


class Weights(Struct, frozen=True):
    format: int
    credit: str
    alone: list[Layer]
    in_context: list[Layer]


class DenseNetwork:
    """Dense layers with a rectifier between them, and one output: the log odds of a QRS."""

    def __init__(self, layers: list[Layer]) -> None:
        self._layers = [
            (np.array(layer.weights, np.float32), np.array(layer.bias, np.float32))
            for layer in layers
        ]
        if any((LARGEST * abs(w).sum(axis=0) + abs(b)).max() >= _EXACT for w, b in self._layers):
            raise ValueError("the weights are too large for exact sums")

    def __call__(self, features: Values) -> Floats:
        values = _rounded(features * UNIT, -LARGEST)
        for weights, bias in self._layers[:-1]:
            values = values @ weights
            values += bias
            values *= 1 / UNIT
            values = _rounded(values, 0)
        weights, bias = self._layers[-1]
        return np.asarray((values @ weights + bias)[:, 0] / UNIT**2, np.float64)


def _rounded(values: Values, lowest: int) -> Values:
    """Round and limit `values` in place."""
    np.rint(values, out=values)
    values.clip(lowest, LARGEST, out=values)
    return values


class QrsClassifiers(Struct, frozen=True):
    """One network sees each candidate alone. The other sees the likely ones in context."""

    alone: DenseNetwork
    in_context: DenseNetwork


@cache
def load_classifiers(path: Path = WEIGHTS_FILE) -> QrsClassifiers:
    content = msgspec.json.decode(path.read_bytes())
    if content["format"] != FORMAT:
        raise InputError(
            f"{path.name} is in format {content['format']}, and this cuffless reads {FORMAT}. "
            "Install cuffless again."
        )
    weights = msgspec.convert(content, Weights)
    return QrsClassifiers(DenseNetwork(weights.alone), DenseNetwork(weights.in_context))
