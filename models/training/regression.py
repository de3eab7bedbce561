"""The two fits that training is made of: a robust ridge, and an interval's width."""

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.pressure import Z90

ROUNDS = 8
COVERAGE = 0.9


def robust_ridge(
    inputs: Floats, target: Floats, weights: Floats, penalty: Floats, knee: float
) -> Floats:
    """Huber's regression, by reweighting: errors beyond `knee` count by size, not by square.

    The penalty does not grow with the weights, so it is a prior that more data outweighs.
    """
    error = np.full(len(target), 2 * knee)
    for _ in range(ROUNDS):
        weighted = inputs.T * (weights / np.maximum(np.abs(error), knee))
        fitted = np.linalg.solve(weighted @ inputs + np.diag(penalty), weighted @ target)
        error = target - inputs @ fitted
    return np.asarray(fitted)


def margin_for(errors: Floats, weights: Floats) -> Floats:
    """For each column, the half-width that holds 90% of the errors."""
    return np.asarray(
        np.quantile(np.abs(errors), COVERAGE, axis=0, weights=weights, method="inverted_cdf")
    )


def variance_weights(
    error: Floats, known: Floats, terms: Floats, weights: Floats, least: Floats
) -> Floats:
    """The weights, none below `least`, with which `known + terms @ weights` is a variance whose
    90% interval holds the error 90% of the time: a quantile regression."""
    from scipy.optimize import minimize

    size, share = np.abs(error), weights / weights.sum()

    def loss(log_times: Floats) -> tuple[float, Floats]:
        fitted = least * np.exp(log_times)
        sd = np.sqrt(known + terms @ fitted)
        miss = size - Z90 * sd
        slope = share * np.where(miss > 0, COVERAGE, COVERAGE - 1)
        return float(slope @ miss), -(slope * Z90 / (2 * sd)) @ terms * fitted

    best = minimize(loss, np.ones(len(least)), jac=True, bounds=[(0, 8)] * len(least))
    return np.asarray(least * np.exp(best.x))


def small_sample_widening(patients: int) -> float:
    """Errors seen on a few people understate those on the next."""
    return float(np.sqrt(1 + 4 / patients))


def rounded(values: Floats, digits: int = 4) -> Floats:
    """To so many significant figures, which keeps a model's file short."""
    return np.reshape([float(f"{value:.{digits}g}") for value in values.ravel()], values.shape)
