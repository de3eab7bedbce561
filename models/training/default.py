"""Fits the default estimator's priors, on pairs of windows from one recording.

The slopes' means are a robust ridge regression toward the starting priors. The drifts and the
slopes' spreads are then sized so that 90% intervals hold the errors of patients left out.
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.messages.pressure import mean_pressure
from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.parameters import (
    SLOPES,
    DefaultParameters,
    Drift,
    Priors,
    Scale,
    Shape,
)
from cuffless.models.pressure.posterior import CUFF_SD_MMHG
from cuffless.models.pressure.shape import kernel, standardised
from cuffless.models.pressure.sources import LEVEL_PATIENTS, MEAN_SD, STARTING_PRIORS
from cuffless.models.training.examples import Examples
from cuffless.models.training.regression import (
    margin_for,
    robust_ridge,
    rounded,
    small_sample_widening,
    variance_weights,
)

CENTRES = 250
KNEE_MMHG = (2.0, 1.5)
LEVEL_KNEE_MMHG = 4.0
# Each penalty is a prior, in units of one patient's evidence. Pairs are for SBP and DBP.
LEVEL_PENALTY = 0.5
KERNEL_PENALTY = (0.09, 0.5)
SHAPE_PENALTY = (0.6, 0.8)
SMALLEST_SPREAD = 0.02
"""As a share of a feature's size, so that one which never varied in training is not magnified."""
HELD_SHARE = 0.1
"""A slope whose `MEAN_SD` is under this share of its spread keeps that spread too."""


def fit_default(examples: Examples) -> DefaultParameters:
    """The pulse's shape is used if the training set has it, which a beat table does not."""
    start, whole = STARTING_PRIORS[examples.setting], np.isfinite(examples.shapes).all(axis=1)
    scale = _scale(examples.shapes[whole]) if whole.mean() > 0.5 else None
    scaled = standardised(examples.shapes, scale) if scale else examples.shapes[:, :0]
    priors, change = _fit_changes(examples, scaled, start)

    errors = np.empty((len(examples), 2))
    for fitted_on, tried in _left_out(examples.fold):
        centres, weights = _fit_level(examples.where(fitted_on), scaled[fitted_on], start)
        errors[tried] = _level_inputs(scaled[tried], centres) @ weights - examples.mmhg[tried, :2]
    margins = margin_for(errors, examples.weights) * small_sample_widening(examples.patients)
    centres, weights = _fit_level(examples, scaled, start)
    level, *by_shape = rounded(weights, 5).tolist()
    priors = replace(priors, level=level, margins=_pair(np.maximum(margins, start.margins)))

    sbp, dbp = usual = _usual(examples, start).tolist()
    population = (*usual, mean_pressure(sbp, dbp))
    shape = Shape(scale, rounded(change).tolist(), centres.tolist(), by_shape) if scale else None
    return DefaultParameters(
        tuple(rounded(np.array(population)).tolist()), examples.setting, priors, shape
    )


def _pair(values: Floats) -> tuple[float, float]:
    sbp, dbp = rounded(values).tolist()
    return sbp, dbp


def _scale(shapes: Floats) -> Scale:
    middle = np.median(shapes, axis=0)
    spread = np.maximum(shapes.std(axis=0), SMALLEST_SPREAD * np.abs(middle) + 1e-3)
    return Scale(*rounded(np.array([middle, spread])).tolist())


def _left_out(fold: Indices) -> Iterator[tuple[Mask, Mask]]:
    """Rows to fit on, and rows to try that fit on. With one fold they are the same."""
    for number in np.unique(fold):
        tried = fold == number
        yield (tried if tried.all() else ~tried), tried


def _usual(examples: Examples, start: Priors) -> Floats:
    """The training set's mean SBP and DBP, drawn toward the starting level."""
    share = examples.patients / (examples.patients + LEVEL_PATIENTS)
    return np.asarray(share * examples.population[:2] + (1 - share) * np.array(start.level))


def _level_inputs(scaled: Floats, centres: Floats) -> Floats:
    ones = np.ones((len(scaled), 1))
    return np.hstack([ones, scaled, kernel(scaled, centres)]) if scaled.size else ones


def _fit_level(examples: Examples, scaled: Floats, start: Priors) -> tuple[Floats, Floats]:
    """Kernel centres, and weights for `_level_inputs`: a ridge on a Nyström basis."""
    usual, weights = _usual(examples, start), examples.weights
    if not scaled.size:
        return scaled[:0], usual[None]
    count, random = min(CENTRES, len(scaled)), np.random.default_rng(0)
    centres = scaled[random.choice(len(scaled), count, False, weights / weights.sum())].round(2)
    sizes, directions = np.linalg.eigh(kernel(centres, centres))
    basis = directions / np.sqrt(sizes + 1e-3)
    inputs = _level_inputs(scaled, centres)
    inputs[:, -count:] = inputs[:, -count:] @ basis
    fitted = np.empty((inputs.shape[1], 2))
    for column in range(2):
        penalties = [LEVEL_PENALTY, LEVEL_PENALTY, KERNEL_PENALTY[column]]
        penalty = np.repeat(penalties, [1, len(FEATURES), count])
        target = examples.mmhg[:, column] - usual[column]
        fitted[:, column] = robust_ridge(inputs, target, weights, penalty, LEVEL_KNEE_MMHG)
    fitted[0] += usual
    fitted[-count:] = basis @ fitted[-count:]
    return centres, fitted


def _fit_changes(examples: Examples, scaled: Floats, start: Priors) -> tuple[Priors, Floats]:
    """The priors with their slopes and drifts fitted, and the weights of the pulse's shape."""
    then, now, weights = examples.pairs()
    mean_sd = np.array(MEAN_SD[examples.setting])
    both = np.hstack([examples.inputs["features"], scaled])
    steps, moved = both[now] - both[then], (examples.mmhg[now] - examples.mmhg[then])[:, :2]

    def fit(rows: Mask) -> Floats:
        fitted = np.vstack([start.slope_mean, np.zeros((scaled.shape[1], 2))])
        penalties = np.vstack([mean_sd**-2.0, np.tile(SHAPE_PENALTY, (scaled.shape[1], 1))])
        targets = moved[rows] - steps[rows] @ fitted
        for at, knee in enumerate(KNEE_MMHG):
            own = targets[:, at], weights[rows], penalties[:, at]
            fitted[:, at] += robust_ridge(steps[rows], *own, knee)
        return fitted

    slopes, change = np.split(fit(np.ones(len(then), bool)), [len(SLOPES)])
    priors = replace(start, slope_mean=rounded(slopes).tolist())
    if not len(then):
        return priors, change
    errors = np.empty_like(moved)
    for fitted_on, tried in _left_out(examples.fold[then]):
        errors[tried] = steps[tried] @ fit(fitted_on) - moved[tried]
    return _fit_spreads(priors, examples, errors, mean_sd), change


def _fit_spreads(priors: Priors, examples: Examples, errors: Floats, mean_sd: Floats) -> Priors:
    then, now, weights = examples.pairs()
    first, second = examples.inputs[then], examples.inputs[now]
    apart_s = np.abs(second["t"] - first["t"])
    by_time = [2 * (1 - np.exp(-apart_s / drift.time_s)) for drift in priors.drifts]
    terms = np.column_stack([*by_time, (second["features"] - first["features"]) ** 2])
    count, slope_sd = len(by_time), np.array(priors.slope_sd)
    variances = np.vstack([[drift.sd for drift in priors.drifts], slope_sd]) ** 2
    # A drift that is slower than the recordings are long cannot be measured on them.
    seen = [[drift.time_s < apart_s.max()] * 2 for drift in priors.drifts]
    free = np.vstack([seen, mean_sd >= HELD_SHARE * slope_sd])
    noise = CUFF_SD_MMHG**2 + first["noise"] + second["noise"]
    for at, own in enumerate(free.T):
        known = noise[:, at] + terms[:, ~own] @ variances[~own, at]
        if len(least := variances[own, at]):
            fitted = variance_weights(errors[:, at], known, terms[:, own], weights, least)
            variances[own, at] = fitted
    sd = np.sqrt(variances)
    drifts = [Drift(_pair(sd[number]), drift.time_s) for number, drift in enumerate(priors.drifts)]
    return replace(priors, drifts=drifts, slope_sd=rounded(sd[count:]).tolist())
