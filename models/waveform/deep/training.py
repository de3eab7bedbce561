"""Trains a network. Each step is seeded by its number, so resuming does not change the result."""

from collections.abc import Mapping

import numpy as np
import torch
from msgspec.structs import replace
from torch import nn

from cuffless.messages.arrays import Values
from cuffless.models.waveform.deep.networks import Gan, WaveNet, build
from cuffless.models.waveform.deep.steps import (
    GanStep,
    PaperStep,
    TrainingStep,
    WaveStep,
    as_gan_windows,
)
from cuffless.models.waveform.examples import WaveExamples
from cuffless.models.waveform.files import NetworkDescription, NetworkFile
from cuffless.models.waveform.kinds import KINDS
from cuffless.models.waveform.rhythm import without_rhythm

_OPTIMISER = "optimiser"


class Training:
    """One training run. Call `step` until `about.steps` reaches `total_steps`."""

    def __init__(self, about: NetworkDescription, examples: WaveExamples) -> None:
        # These networks are too small to gain from threads, and one thread repeats exactly.
        torch.set_num_threads(1)
        self.about, self._examples = about, examples
        kind = KINDS[about.kind]
        self.steps_per_epoch = max(1, len(examples) // kind.batch)
        self.total_steps = about.epochs * self.steps_per_epoch
        self._seed_torch(0)
        self._network = build(about.kind)
        self._trainer: TrainingStep
        if isinstance(self._network, Gan):
            pairs, intervals = without_rhythm(examples)
            self._examples = replace(examples, pairs=pairs)
            mean = as_gan_windows(pairs.mean(axis=0, dtype=np.float32))
            self._network.start_from(mean, torch.tensor(intervals))
            self._trainer = GanStep(self._network, kind)
        elif isinstance(self._network, WaveNet):
            self._trainer = WaveStep(self._network, kind)
        else:
            self._trainer = PaperStep(self._network, kind)

    def step(self) -> None:
        about, batch = self.about, KINDS[self.about.kind].batch
        epoch, place = divmod(about.steps, self.steps_per_epoch)
        order = np.random.default_rng([about.seed, epoch]).permutation(len(self._examples))
        self._seed_torch(about.steps + 1)
        examples = self._examples.take(order[place * batch : (place + 1) * batch])
        loss = self._trainer.step(examples, about.steps / self.total_steps)
        mean = (about.loss * place + loss) / (place + 1)
        self.about = replace(about, steps=about.steps + 1, loss=mean)

    def network(self) -> NetworkFile:
        state = self._network.state_dict()
        return NetworkFile(self.about, {name: own.numpy().copy() for name, own in state.items()})

    def checkpoint(self) -> NetworkFile:
        moments = {
            f"{_OPTIMISER}.{number}.{parameter}.{name}": value.numpy().copy()
            for number, optimiser in enumerate(self._trainer.optimisers)
            for parameter, state in optimiser.state_dict()["state"].items()
            for name, value in state.items()
        }
        return NetworkFile(self.about, {**self.network().arrays, **moments})

    def resume(self, checkpoint: NetworkFile) -> None:
        """Continue from a checkpoint.

        Raises `ValueError` if its arrays are not of this training.
        """
        load_weights(self._network, checkpoint.arrays)
        for number, optimiser in enumerate(self._trainer.optimisers):
            state = {
                index: _moments(checkpoint.arrays, f"{_OPTIMISER}.{number}.{index}", own.shape)
                for index, own in enumerate(optimiser.param_groups[0]["params"])
            }
            optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
        self.about = replace(self.about, steps=checkpoint.about.steps, loss=checkpoint.about.loss)

    def _seed_torch(self, step: int) -> None:
        state = np.random.SeedSequence([self.about.seed, step]).generate_state(1)
        torch.default_generator.manual_seed(int(state[0]))


def load_weights(network: nn.Module, arrays: Mapping[str, Values]) -> None:
    """Load a file's weights. Raises `ValueError` if any is missing or of the wrong shape."""
    wanted = network.state_dict().items()
    network.load_state_dict({name: _tensor(arrays, name, own.shape) for name, own in wanted})


def _moments(arrays: Mapping[str, Values], of: str, shape: torch.Size) -> dict[str, torch.Tensor]:
    shapes = {"step": torch.Size(), "exp_avg": shape, "exp_avg_sq": shape}
    return {name: _tensor(arrays, f"{of}.{name}", own) for name, own in shapes.items()}


def _tensor(arrays: Mapping[str, Values], name: str, shape: torch.Size) -> torch.Tensor:
    if name not in arrays or arrays[name].shape != shape:
        raise ValueError(f"{name} is missing or has the wrong shape")
    return torch.tensor(arrays[name])
