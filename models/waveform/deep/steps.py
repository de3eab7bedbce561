"""One step of training for each kind of network."""

import math
from typing import Protocol

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, mse_loss

from cuffless.messages.arrays import Values
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.deep.networks import NOISE, Dense, Gan
from cuffless.models.waveform.examples import SLACK, WaveExamples
from cuffless.models.waveform.kinds import FULL_SCALE_MMHG, NetworkKind
from cuffless.models.waveform.network import MARGIN
from cuffless.models.waveform.network_input import WINDOW

WARM_UP = 0.05
WEIGHT_DECAY = 0.05
GAN_BETAS = (0.5, 0.999)
REAL_LABEL = 0.9
"""The label of real windows. At 1, the critic becomes so sure that the generator stops learning."""
MOST_STRETCH = 1.14
MOST_TILT_PER_S = 2.0
TILT_CORNER_PER_S = 2.5
GAIN_SD = 0.1
GOOD_ENOUGH = 0.03
"""Added to 1 − r under the logarithm, so that neither the best nor the worst windows dominate."""


class TrainingStep(Protocol):
    optimisers: list[torch.optim.Optimizer]

    def step(self, batch: WaveExamples, done: float) -> float:
        """Train on a batch, and return the loss.

        `done` is the share of the training that is done.
        """


def _set_rate(optimiser: torch.optim.Optimizer, kind: NetworkKind, done: float) -> None:
    share = min(0.1 + done / WARM_UP, 1) * (1 + math.cos(math.pi * done)) / 2
    optimiser.param_groups[0]["lr"] = kind.learning_rate * share


def as_gan_windows(pairs: Values) -> Tensor:
    return 2 * torch.tensor(pairs).float().transpose(-2, -1) - 1


class _GradientDescent:
    def __init__(self, network: nn.Module, kind: NetworkKind, weight_decay: float = 0.0) -> None:
        self.network, self.kind = network, kind
        self.optimisers: list[torch.optim.Optimizer] = [
            torch.optim.AdamW(network.parameters(), weight_decay=weight_decay, fused=True)
        ]

    def _descend(self, loss: Tensor, done: float) -> None:
        [optimiser] = self.optimisers
        _set_rate(optimiser, self.kind, done)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
        optimiser.step()


class PaperStep(_GradientDescent):
    """The mean squared error of the scaled pressure, on part of each window."""

    def step(self, batch: WaveExamples, done: float) -> float:
        count = self.kind.points
        if isinstance(self.network, Dense):
            at = torch.randperm(WINDOW)[:count]
        else:
            at = torch.arange(count) + torch.randint(WINDOW - count + 1, ())
        pairs = torch.tensor(batch.pairs).float().transpose(1, 2)[:, at]
        truth = torch.tensor(batch.abp).float()[:, at + SLACK] / FULL_SCALE_MMHG
        loss = mse_loss(self.network(pairs), truth)
        self._descend(loss, done)
        return float(loss.item())


class WaveStep(_GradientDescent):
    """A step for our network, with varied heart rates and sensors. The reported loss is 1 − r."""

    def __init__(self, network: nn.Module, kind: NetworkKind) -> None:
        super().__init__(network, kind, WEIGHT_DECAY)

    def step(self, batch: WaveExamples, done: float) -> float:
        count, stretch = self.kind.points, MOST_STRETCH ** (2 * torch.rand(()).item() - 1)
        features = _middle(torch.tensor(batch.features).float(), count + 2 * MARGIN, stretch)
        truths = _middle(torch.tensor(batch.abp).float(), count + 2 * SLACK, stretch)
        wave = self.network(torch.cat([_other_sensor(features[:, :2]), features[:, 2:]], dim=1))
        truths = _standard(truths.unfold(1, count, 1))
        fit, best = (truths * _standard(wave)[:, None]).mean(dim=2).max(dim=1)
        # Correlation alone would leave the level and the size free to drift.
        error = (wave - truths[torch.arange(len(best)), best]).square().mean(dim=1)
        self._descend(torch.log(GOOD_ENOUGH + 0.7 * (1 - fit) + 0.15 * error).mean(), done)
        return 1 - float(fit.mean().item())


def _middle(rows: Tensor, count: int, stretch: float) -> Tensor:
    at = (rows.shape[-1] - 1) / 2 + (torch.arange(count) - (count - 1) / 2) * stretch
    below = at.long()
    return torch.lerp(rows.index_select(-1, below), rows.index_select(-1, below + 1), at - below)


def _other_sensor(ppg: Tensor) -> Tensor:
    """The input as another sensor would give it: with another high-pass filter and gain."""
    count = ppg.shape[-1]
    turn = 2j * math.pi * torch.fft.rfftfreq(count, 1 / RATE_HZ)
    tilt = MOST_TILT_PER_S * (2 * torch.rand(len(ppg), 1, 1) - 1) / (turn + TILT_CORNER_PER_S)
    gain = torch.exp(GAIN_SD * torch.randn(len(ppg), 1, 1))
    changed: Tensor = torch.fft.irfft(torch.fft.rfft(ppg) * (1 + tilt) * gain, count)
    return changed


def _standard(rows: Tensor) -> Tensor:
    return nn.functional.layer_norm(rows, rows.shape[-1:])


class GanStep:
    """A step for the GAN. The reported loss is the generator's binary cross-entropy."""

    def __init__(self, network: Gan, kind: NetworkKind) -> None:
        self._gan, self._kind = network, kind
        self.optimisers: list[torch.optim.Optimizer] = [
            torch.optim.Adam(part.parameters(), kind.learning_rate, GAN_BETAS, fused=True)
            for part in (network.critic, network.generator)
        ]

    def step(self, batch: WaveExamples, done: float) -> float:
        for optimiser in self.optimisers:
            _set_rate(optimiser, self._kind, done)
        real = as_gan_windows(batch.pairs)
        fake = self._gan(torch.randn(len(real), NOISE))
        labels = torch.tensor([REAL_LABEL, 0.0]).repeat_interleave(len(real))
        self._improve(self.optimisers[0], torch.cat([real, fake.detach()]), labels)
        return self._improve(self.optimisers[1], fake, torch.ones(len(fake)))

    def _improve(self, optimiser: torch.optim.Optimizer, windows: Tensor, labels: Tensor) -> float:
        loss = binary_cross_entropy_with_logits(self._gan.critic(windows)[:, 0], labels)
        optimiser.zero_grad()
        torch.autograd.backward(loss, inputs=optimiser.param_groups[0]["params"])
        optimiser.step()
        return float(loss.item())
