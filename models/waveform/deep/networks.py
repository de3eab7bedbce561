"""The five networks of Dağdögen and Türkoğlu (2023), and our own.

The paper's estimators take a batch of windows, points by two channels, and give a pressure at each
point. Where it names no figure, Keras's defaults or those of the usual GAN are used.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn

from cuffless.models.waveform.kinds import FULL_SCALE_MMHG
from cuffless.models.waveform.network import DILATIONS, STRIDE, TAPS, WIDTH
from cuffless.models.waveform.network_input import FEATURES, WINDOW
from cuffless.models.waveform.rhythm import RHYTHMS

LSTM_UNITS = 128
DROPOUT = 0.1
NOISE = 100
LEAK = 0.2
USUAL_MMHG = 90.0


def _flat(inputs: int, outputs: int) -> nn.Linear:
    """Start the output layer flat. A short training cannot remove the noise of random weights."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    return layer


def _output(inputs: int, outputs: int) -> nn.Linear:
    layer = _flat(inputs, outputs)
    nn.init.constant_(layer.bias, USUAL_MMHG / FULL_SCALE_MMHG)
    return layer


class Lstm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(2, LSTM_UNITS, batch_first=True)
        self.out = _output(LSTM_UNITS, 1)

    def forward(self, pairs: Tensor) -> Tensor:
        wave: Tensor = self.out(self.lstm(pairs)[0])
        return wave[..., 0]


class LstmDense(nn.Module):
    """An LSTM, and a dense layer that gives the whole window from its last state."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(2, LSTM_UNITS, batch_first=True)
        self.out = _output(LSTM_UNITS, WINDOW)

    def forward(self, pairs: Tensor) -> Tensor:
        return torch.relu(self.out(self.lstm(pairs)[0][:, -1]))


class Dense(nn.Module):
    """The same layers at each point. The first `normed` have dropout and batch normalisation."""

    def __init__(self, widths: tuple[int, ...], normed: int) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for number, (before, width) in enumerate(pairwise((2, *widths))):
            self.layers.extend([nn.Linear(before, width), nn.ReLU()])
            if number < normed:
                self.layers.extend([nn.BatchNorm1d(width), nn.Dropout(DROPOUT)])
        self.layers.append(_output(widths[-1], 1))

    def forward(self, pairs: Tensor) -> Tensor:
        wave: Tensor = self.layers(pairs.reshape(-1, 2))
        return wave.reshape(pairs.shape[:2])


class Gan(nn.Module):
    """The GAN.

    Calling it turns noise into windows, from −1 to 1. The critic gives a logit for each.
    """

    def __init__(self) -> None:
        super().__init__()
        self.generator = nn.Sequential()
        for before, width in pairwise((NOISE, 256, 512, 1024)):
            layers = [nn.Linear(before, width), nn.LeakyReLU(LEAK), nn.BatchNorm1d(width)]
            self.generator.extend(layers)
        self.generator.extend([_flat(1024, 2 * WINDOW), nn.Tanh(), nn.Unflatten(1, (WINDOW, 2))])
        self.critic = nn.Sequential(nn.Flatten(), _flat(2 * WINDOW, 512), nn.LeakyReLU(LEAK))
        self.critic.extend([nn.Linear(512, 256), nn.LeakyReLU(LEAK), nn.Linear(256, 1)])
        self.intervals = nn.Buffer(torch.zeros(RHYTHMS))

    def start_from(self, mean: Tensor, intervals: Tensor) -> None:
        """Set the generator to give the `mean` window at first, for any noise."""
        self.generator[-3].get_parameter("bias").data.copy_(mean.clamp(-0.99, 0.99).atanh().ravel())
        self.intervals.copy_(intervals)

    def forward(self, noise: Tensor) -> Tensor:
        windows: Tensor = self.generator(noise)
        return windows


class _Block(nn.Module):
    def __init__(self, step: int) -> None:
        super().__init__()
        self.step = step
        self.wide = nn.Linear(3 * WIDTH, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)

    def forward(self, state: Tensor) -> Tensor:
        step = self.step
        middle = state[step:-step]
        wide = torch.cat([state[: -2 * step], middle, state[2 * step :]], dim=2)
        change: Tensor = self.mix(torch.relu(self.wide(wide)))
        return middle + change


class WaveNet(nn.Module):
    """Dilated residual convolutions between a strided one and its transpose."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Linear(FEATURES * TAPS, WIDTH)
        self.blocks = nn.Sequential(*map(_Block, DILATIONS))
        self.head = nn.Linear(WIDTH, TAPS)

    def forward(self, features: Tensor) -> Tensor:
        patches = features.unfold(2, TAPS, STRIDE).permute(2, 0, 1, 3).flatten(2)
        parts: Tensor = self.head(self.blocks(self.stem(patches))).unflatten(2, (3, STRIDE))
        return (parts[2:, :, 0] + parts[1:-1, :, 1] + parts[:-2, :, 2]).transpose(0, 1).flatten(1)


def build(kind: str) -> nn.Module:
    match kind:
        case "lstm":
            return Lstm()
        case "lstm-dense":
            return LstmDense()
        case "dense1":
            return Dense((128, 256, 512, 256, 128), normed=5)
        case "dense2":
            return Dense((128, 256, 512), normed=2)
        case "gan":
            return Gan()
    return WaveNet()
