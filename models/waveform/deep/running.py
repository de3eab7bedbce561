"""Runs the paper's networks once they are trained."""

import numpy as np
import torch
from torch import nn

from cuffless.messages.arrays import Floats
from cuffless.models.waveform.deep.networks import NOISE, build
from cuffless.models.waveform.deep.training import load_weights
from cuffless.models.waveform.files import NetworkFile
from cuffless.models.waveform.kinds import FULL_SCALE_MMHG
from cuffless.models.waveform.network_input import WINDOW, NetworkInput
from cuffless.models.waveform.rhythm import with_rhythm

OVERLAP = 125
"""Points over which one window fades into the next."""


def _trained(file: NetworkFile) -> nn.Module:
    torch.set_num_threads(1)
    network = build(file.about.kind)
    load_weights(network, file.arrays)
    return network.eval().requires_grad_(False)


class PaperNetwork:
    """One of the paper's trained networks.

    Raises `ValueError` if the file's arrays do not fit it.
    """

    def __init__(self, file: NetworkFile) -> None:
        self._network = _trained(file)

    def window_mmhg(self, inputs: NetworkInput, first: int) -> Floats:
        """One window in mmHg. As in the paper, the network gives the level too."""
        pair = torch.tensor(inputs.paper_window(first).T[None], dtype=torch.float32)
        return np.asarray(self._network(pair)[0].numpy(), np.float64) * FULL_SCALE_MMHG

    def shape(self, inputs: NetworkInput, points: range) -> Floats:
        hop = WINDOW - OVERLAP
        firsts = range((points.start - OVERLAP) // hop * hop, points.stop, hop)
        rising = (np.arange(WINDOW) + 0.5) / OVERLAP
        fade = np.minimum(np.minimum(rising, rising[::-1]), 1)
        wave = np.zeros(len(firsts) * hop + OVERLAP)
        for first in firsts:
            wave[first - firsts.start :][:WINDOW] += fade * self.window_mmhg(inputs, first)
        return wave[points.start - firsts.start : points.stop - firsts.start]


class Generator:
    """A trained GAN's generator. Raises `ValueError` if the file's arrays are not a GAN's."""

    def __init__(self, file: NetworkFile, seed: int) -> None:
        self._network = _trained(file)
        self._intervals = file.arrays["intervals"]
        if self._intervals.min() < 1:
            raise ValueError("its heart rates are impossible")
        self._chance = np.random.default_rng(seed)

    def window(self) -> Floats:
        """The next synthetic ECG and PPG, a row each, from 0 to 1."""
        noise = torch.tensor(self._chance.standard_normal((1, NOISE), np.float32))
        pair = (np.asarray(self._network(noise)[0].numpy().T, np.float64) + 1) / 2
        return with_rhythm(pair, self._intervals, self._chance)
