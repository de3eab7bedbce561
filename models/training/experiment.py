"""The thesis's experiment: each PTT against each pressure, with each of its eight regressors."""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Indices
from cuffless.models.scoring.grades import Errors, errors_of
from cuffless.models.training.examples import Examples
from cuffless.models.training.thesis import REGRESSORS, predict, thesis_targets

BASELINE = "mean"
PRESSURES = ("SBP", "DBP", "MAP")
TESTED_SHARE = 0.3
MOST_WINDOWS = 6000
"""More than the thesis's 4000. SVR's time grows with the square of this."""

PUBLISHED_MAE = {
    "linear": (4.16, 4.66, 4.51, 6.09, 6.04, 4.69, 6.64, 5.92, 4.91, 6.86, 5.48, 4.73),
    "polynomial 2": (3.82, 3.51, 4.52, 5.95, 5.42, 4.25, 6.66, 5.94, 4.95, 6.81, 5.25, 4.59),
    "polynomial 3": (3.68, 2.89, 4.19, 5.94, 5.15, 4.17, 6.65, 5.59, 4.72, 6.47, 5.22, 4.37),
    "SVR": (3.18, 2.55, 3.91, 5.94, 4.88, 3.99, 6.59, 5.25, 4.42, 6.32, 5.05, 4.19),
    "decision tree": (3.15, 2.55, 3.68, 5.53, 4.66, 3.70, 5.89, 4.97, 4.05, 6.09, 4.96, 4.04),
    "random forest": (3.17, 2.54, 3.67, 5.54, 4.66, 3.70, 5.89, 4.97, 4.04, 6.07, 4.95, 4.03),
    "AdaBoost": (3.24, 2.60, 3.81, 6.23, 4.67, 3.84, 6.48, 5.17, 4.30, 6.93, 4.12, 4.12),
    "k-NN": (3.92, 3.50, 3.78, 5.59, 4.83, 3.80, 6.19, 5.11, 4.09, 6.33, 5.20, 4.14),
}
"""Acar Karaçay, tables 3.1 and 3.2: SBP, DBP and MAP in mmHg for PTT1, then PTT2, 3 and 4."""


class RegressorRun(Struct, frozen=True, eq=False):
    regressor: str
    ptt: int
    ptt_ms: Floats
    mmhg: Floats
    patient: Indices
    fold: Indices


class RegressorScore(Struct, frozen=True):
    pressure: str
    regressor: str
    ptt: int
    published_mae: float | None
    random_split: Errors
    patients_apart: Errors


def plan_runs(examples: Examples) -> list[RegressorRun]:
    rows = np.random.default_rng(0).permutation(len(examples))[:MOST_WINDOWS]
    shared = thesis_targets(examples)[rows], examples.patient[rows], examples.fold[rows]
    return [
        RegressorRun(regressor, ptt, ptt_ms, *shared)
        for regressor in (*REGRESSORS, BASELINE)
        for ptt, ptt_ms in enumerate(examples.ptts_ms[rows].T, 1)
    ]


def run(one: RegressorRun) -> list[RegressorScore]:
    """The rows of `one` are shuffled already, so the random split is the first 30% of them."""
    at_random = np.arange(len(one.fold)) < TESTED_SHARE * len(one.fold)
    published = PUBLISHED_MAE.get(one.regressor)

    def errors(mmhg: Floats, group: Indices, tested: Indices) -> Errors:
        said = np.empty(len(mmhg))
        for number in tested:
            out = group == number
            said[out] = (
                mmhg[~out].mean()
                if one.regressor == BASELINE
                else predict(one.regressor, one.ptt_ms[~out], mmhg[~out], one.ptt_ms[out])
            )
        rows = np.isin(group, tested)
        return errors_of(said[rows], mmhg[rows], len(np.unique(one.patient[rows])))

    return [
        RegressorScore(
            pressure,
            one.regressor,
            one.ptt,
            published[(one.ptt - 1) * len(PRESSURES) + column] if published else None,
            errors(one.mmhg[:, column], at_random.astype(np.intp), np.array([1])),
            errors(one.mmhg[:, column], one.fold, np.unique(one.fold)),
        )
        for column, pressure in enumerate(PRESSURES)
    ]


def place_of(result: RegressorScore) -> tuple[int, int, int]:
    regressors = [*REGRESSORS, BASELINE]
    return PRESSURES.index(result.pressure), regressors.index(result.regressor), result.ptt
