"""Fits the networks in turn, and rounds them to the whole numbers that the detector uses."""

from itertools import pairwise
from pathlib import Path

import msgspec
import numpy as np
import torch

from benchmarks.fit_qrs.examples import Example
from cuffless.dsp.ecg.context import describe
from cuffless.dsp.ecg.network import FORMAT, LARGEST, UNIT, DenseNetwork, Layer, Weights
from cuffless.dsp.ecg.qrs import UNLIKELY

CREDIT = (
    "Fitted on the MIT-BIH Arrhythmia and Noise Stress Test databases (Moody and Mark 2001; Moody, "
    "Muldrow and Mark 1984; PhysioNet), on model-labelled ECGs from Kachuee et al. 2015 (MIMIC-II, "
    "CC BY 4.0), and on made-up ECGs."
)
SEED = 0
ALONE, IN_CONTEXT = (48, 24), (64, 32)
"""The widths of the hidden layers."""
BATCH, ALONE_STEPS, IN_CONTEXT_STEPS = 1024, 5000, 7000
LEARNING_RATE, DECAY = 6e-3, 0.05
ROUNDS, LEAST_NEED = 5, 0.03
EASY_LOG_ODDS, EASY_SHARE = 5.0, 0.15
"""Few of the candidates that are plain at first sight are kept, each standing for the rest."""


def fit(examples: list[Example], seed: int = SEED) -> Weights:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    features = np.concatenate([each.found.features[each.counted] for each in examples])
    is_beat = np.concatenate([each.is_beat[each.counted] for each in examples])
    alone = _fit_network(features, is_beat, np.ones(len(is_beat)), ALONE, ALONE_STEPS)
    judge = DenseNetwork(alone)
    parts = zip(*(_second_look(rng, each, judge) for each in examples), strict=True)
    in_context = _fit_network(*map(np.concatenate, parts), IN_CONTEXT, IN_CONTEXT_STEPS)
    return Weights(FORMAT, CREDIT, alone, in_context)


def save(weights: Weights, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    draft.write_bytes(msgspec.json.encode(weights) + b"\n")
    draft.replace(path)


def _second_look(rng, example: Example, judge: DenseNetwork):
    """The features in context, the truth and the weight of the candidates to learn from."""
    log_odds = judge(example.found.features)
    rows = np.flatnonzero(log_odds > UNLIKELY)
    features, _ = describe(example.found.take(rows), log_odds[rows], example.envelope)
    is_beat = example.is_beat[rows]
    share = np.where(is_beat & (log_odds[rows] > EASY_LOG_ODDS), EASY_SHARE, 1)
    kept = example.counted[rows] & (rng.random(len(rows)) < share)
    return features[kept], is_beat[kept], 1 / share[kept]


def _fit_network(features, is_beat, weight, hidden, steps) -> list[Layer]:
    x, y, weight = (torch.as_tensor(a, dtype=torch.float32) for a in (features, is_beat, weight))
    layers = [torch.nn.Linear(*shape) for shape in pairwise((x.shape[1], *hidden, 1))]
    rectifier = torch.nn.Hardtanh(0, LARGEST / UNIT)
    network = torch.nn.Sequential(*[part for layer in layers for part in (rectifier, layer)][1:])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
    for _ in range(ROUNDS):
        for rows, stands_for in _batches(network, x, y, weight, steps // ROUNDS):
            loss = torch.nn.functional.binary_cross_entropy_with_logits(
                network(x.index_select(0, rows))[:, 0], y[rows], stands_for
            )
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
    return [Layer(_whole(layer.weight.T * UNIT), _whole(layer.bias * UNIT**2)) for layer in layers]


@torch.no_grad()
def _batches(network, x, y, weight, count):
    """Rows that the network gets wrong are drawn more often, and weigh less to make up for it."""
    belief = torch.cat([network(part)[:, 0] for part in x.split(4 * BATCH)]).sigmoid()
    need = (belief - y).abs() + LEAST_NEED
    ends = (weight * need).double().cumsum(0)
    rows = torch.searchsorted(ends, torch.rand(count, BATCH, dtype=torch.float64) * ends[-1])
    return zip(rows, float(ends[-1] / weight.sum()) / need[rows], strict=True)


def _whole(values):
    return values.detach().round().int().tolist()
