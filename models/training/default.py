"""Fits the default estimator. Its intervals come from errors on patients left out of the fit."""

from collections.abc import Iterator

import numpy as np

from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.models.pressure import change
from cuffless.models.pressure.belief import first_variance
from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.level import LevelModel, Scaler, nearness
from cuffless.models.pressure.parameters import Change, DefaultParameters, Level, Scale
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
ARRIVAL_PENALTY = 60.0
SHAPE_PENALTY = (0.6, 0.8)
SETTLING_PENALTY = 0.01
RANGE_PERCENTILES = (0.2, 99.8)
SMALLEST_SPREAD = 0.02
"""As a share of a feature's size, so that one which never varied in training is not blown up."""
LEAST_MARGINS_MMHG = (15.0, 10.0)
LEAST_DOUBTS = np.array([[40.0, 0.02, 10.0, 0.5], [15.0, 0.005, 4.0, 0.5]])
"""However calm the training set, an interval widens with each of `DOUBT_TERMS`."""


def fit_default(examples: Examples) -> DefaultParameters:
    scale = _scale(examples.states.pulse)
    population = rounded(examples.population)
    return DefaultParameters(
        population=tuple(population.tolist()),
        from_monitor=bool(np.average(examples.from_monitor, weights=examples.weights) > 0.5),
        unbroken_s=float(np.ceil(examples.unbroken_s.max())),
        scale=scale,
        level=_level(examples, Scaler(scale)),
        change=_change(examples, Scaler(scale), population[:2]),
    )


def _scale(pulses: Floats) -> Scale:
    middle = np.median(pulses, axis=0)
    spread = np.maximum(pulses.std(axis=0), SMALLEST_SPREAD * np.abs(middle) + 1e-3)
    low, high = np.percentile(pulses, RANGE_PERCENTILES, axis=0)
    return Scale(*rounded(np.array([middle, spread, low, high])).tolist())


def _left_out(fold: Indices) -> Iterator[tuple[Mask, Mask]]:
    """Rows to fit on, and rows to try that fit on. With one fold they are the same."""
    for number in np.unique(fold):
        tried = fold == number
        yield (tried if tried.all() else ~tried), tried


def _level(examples: Examples, scaler: Scaler) -> Level:
    errors = np.empty((len(examples), 2))
    for fitted_on, tried in _left_out(examples.fold):
        model = LevelModel(_fit_level(examples.where(fitted_on), scaler), scaler)
        errors[tried] = model(examples.states.pulse[tried]) - examples.mmhg[tried, :2]
    margins = margin_for(errors, examples.weights) * small_sample_widening(examples.patients)
    return _fit_level(examples, scaler, rounded(np.maximum(margins, LEAST_MARGINS_MMHG)))


def _fit_level(examples: Examples, scaler: Scaler, margins: Floats | None = None) -> Level:
    """A ridge on the features and on a Nyström basis of the kernel."""
    scaled, weights = scaler(examples.states.pulse), examples.weights
    count, chance = min(CENTRES, len(scaled)), np.random.default_rng(0)
    centres = scaled[chance.choice(len(scaled), count, False, weights / weights.sum())].round(2)
    sizes, directions = np.linalg.eigh(nearness(centres, centres))
    basis = directions / np.sqrt(sizes + 1e-3)
    inputs = np.hstack([np.ones((len(scaled), 1)), scaled, nearness(scaled, centres) @ basis])
    fitted = np.empty((inputs.shape[1], 2))
    for column, usual in enumerate(examples.population[:2]):
        penalty = np.repeat(
            [1e-6, LEVEL_PENALTY, KERNEL_PENALTY[column]], [1, len(FEATURES), count]
        )
        target = examples.mmhg[:, column] - usual
        fitted[:, column] = robust_ridge(inputs, target, weights, penalty, LEVEL_KNEE_MMHG)
        fitted[0, column] += usual
    fitted[-count:] = basis @ fitted[-count:]
    sbp_margin, dbp_margin = LEAST_MARGINS_MMHG if margins is None else margins.tolist()
    return Level(centres.tolist(), rounded(fitted, 5).tolist(), (sbp_margin, dbp_margin))


def _change(examples: Examples, scaler: Scaler, population: Floats) -> Change:
    then, now, weights = examples.pairs()
    states, level = examples.states, examples.mmhg[then, :2]
    terms = change.terms(states[then], states[now], level, scaler, population)
    moved = examples.mmhg[now, :2] - level
    fitted = _fit_change(terms.change, moved, weights)
    doubts = LEAST_DOUBTS
    if len(then):
        errors = np.empty_like(moved)
        for fitted_on, tried in _left_out(examples.fold[then]):
            inner = _fit_change(terms.change[fitted_on], moved[fitted_on], weights[fitted_on])
            errors[tried] = terms.change[tried] @ inner - moved[tried]
        errors *= small_sample_widening(examples.patients)
        doubts = _fit_doubts(change.move(terms, fitted), errors, weights)
    return Change(rounded(fitted).tolist(), rounded(doubts.T).tolist())


def _fit_change(inputs: Floats, moved: Floats, weights: Floats) -> Floats:
    """The slope on arrival is drawn toward the physiological one, and the others toward zero."""
    fitted = np.empty((inputs.shape[1], 2))
    for column, slope in enumerate(change.PHYSIOLOGICAL_MMHG_PER_MS):
        penalties = [ARRIVAL_PENALTY, SHAPE_PENALTY[column], SETTLING_PENALTY]
        penalty = np.repeat(penalties, [1, len(FEATURES), 2])
        target = moved[:, column] - slope * inputs[:, 0]
        fitted[:, column] = robust_ridge(inputs, target, weights, penalty, KNEE_MMHG[column])
        fitted[0, column] += slope
    return fitted


def _fit_doubts(move: change.Move, errors: Floats, weights: Floats) -> Floats:
    known = first_variance(move.levers)
    return np.array(
        [
            variance_weights(errors[:, at], known[:, at], move.doubt_terms[:, at], weights, least)
            for at, least in enumerate(LEAST_DOUBTS)
        ]
    )
