"""Scores how much a run of beat intervals resembles atrial fibrillation.

Petrėnas, Marozas and Sörnmo (2015) count the pairs of nearby intervals that differ, and use a
median filter against ectopic beats. That count is one feature here. The others take the place of
their bigeminy term: ectopic beats repeat a pattern, and fibrillation does not.
"""

import numpy as np

from cuffless.messages.arrays import Floats

WINDOW = 32
LEAST_INTERVALS = 12
PAIR_REACH, PAIR_DIFFERENCE_S = 7, 0.03
"""The paper's: pairs among 8 intervals are counted if they differ by more than 30 ms."""
MATCH_RANGE = (0.004, 0.3)
"""Relative differences below the first are timing error. Those above the second are all alike."""
USUAL_RR_S = (0.6, 0.85)
"""Between these mean intervals, a slower rhythm must be more irregular to count."""
WEIGHTS = {
    "constant": -10.33,
    "unpredictability": 5.64,
    "differing_pairs": 5.84,
    "log_interval": -4.09,
    "step_skewness": -0.60,
    "autocorrelation": -4.10,
    "widest_gap": -3.58,
    "shortness": 1.86,
}
"""A logistic regression on `features`. `python -m benchmarks.rhythm fit` prints these."""


def log_odds(rr_s: Floats) -> Floats:
    """The log odds of fibrillation for each row of `LEAST_INTERVALS` to `WINDOW` intervals."""
    return np.asarray((features(rr_s) * list(WEIGHTS.values())).sum(axis=1))


def features(rr_s: Floats) -> Floats:
    """A row for each row of intervals, and a column for each of `WEIGHTS`."""
    rr_s = np.ascontiguousarray(rr_s)
    log_rr = np.log(rr_s)
    columns = (
        np.ones(len(rr_s)),
        _unpredictability(log_rr),
        _differing_pairs(rr_s),
        np.clip(log_rr.mean(axis=1), *np.log(USUAL_RR_S)),
        _step_skewness(rr_s),
        _autocorrelation(rr_s),
        _widest_gap(log_rr),
        np.full(len(rr_s), np.log(WINDOW / rr_s.shape[1])),
    )
    return np.column_stack(columns)


def log_difference(relative: Floats) -> Floats:
    """The logarithm of a relative difference between intervals, limited to `MATCH_RANGE`."""
    return np.asarray(np.log(np.minimum(relative, MATCH_RANGE[1]) + MATCH_RANGE[0]))


def _unpredictability(log_rr: Floats) -> Floats:
    """How much worse the nearest match is for three intervals in a row than for one."""
    values, own = log_rr.astype(np.float32), np.arange(log_rr.shape[1])
    one = np.abs(values[:, :, None] - values[:, None, :])
    one[:, own, own] = np.inf
    three = one[:, 2:, 2:] + one[:, 1:-1, 1:-1] + one[:, :-2, :-2]
    of_three = log_difference(three.min(axis=1).astype(float) / 3).mean(axis=1)
    return np.asarray(of_three - log_difference(one.min(axis=1).astype(float)).mean(axis=1))


def _differing_pairs(rr_s: Floats) -> Floats:
    """The share of nearby pairs that differ, after a 3-point median filter."""
    before, at, after = rr_s[:, :-2], rr_s[:, 1:-1], rr_s[:, 2:]
    median = np.clip(after, np.minimum(before, at), np.maximum(before, at))
    pairs = np.hstack([median[:, lag:] - median[:, :-lag] for lag in range(1, PAIR_REACH + 1)])
    return np.asarray((np.abs(pairs) > PAIR_DIFFERENCE_S).mean(axis=1))


def _step_skewness(rr_s: Floats) -> Floats:
    """High with ectopic beats: the step from the early beat to its pause is the largest."""
    steps = np.diff(rr_s, axis=1)
    squares = steps * steps
    return np.asarray((squares * steps).mean(axis=1) / (squares.mean(axis=1) + 1e-5) ** 1.5)


def _autocorrelation(rr_s: Floats) -> Floats:
    """Its size at a lag of one beat. It is high in bigeminy and in slow breathing."""
    centred = rr_s - rr_s.mean(axis=1, keepdims=True)
    products = (centred[:, 1:] * centred[:, :-1]).sum(axis=1)
    return np.asarray(np.abs(products) / ((centred * centred).sum(axis=1) + 1e-4))


def _widest_gap(log_rr: Floats) -> Floats:
    """The widest empty part of the intervals' range, as a share. It is high if they form groups."""
    inner = np.sort(log_rr, axis=1)[:, 1:-1]
    return np.asarray(np.diff(inner, axis=1).max(axis=1) / (inner[:, -1] - inner[:, 0] + 0.02))
