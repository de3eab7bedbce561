"""The thesis's eight regressors, with scikit-learn's defaults, and its device's trio."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.ensemble import AdaBoostRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.models.pressure.parameters import Curve, ThesisParameters
from cuffless.models.pressure.thesis import look_up
from cuffless.models.training.examples import Examples
from cuffless.models.training.regression import margin_for, rounded, small_sample_widening

NEIGHBOURS = 5
STEP_MS = 0.25
LEAST_MARGINS_MMHG = (15.0, 10.0)
RANGE_PERCENTILES = (0.1, 99.9)
TRIO = (("k-NN", 1), ("random forest", 3), ("AdaBoost", 3))
"""The regressor and the PTT for SBP, DBP and MAP."""


def _polynomial(degree: int) -> Any:
    return make_pipeline(StandardScaler(), PolynomialFeatures(degree), LinearRegression())


REGRESSORS: dict[str, Callable[[int], Any]] = {
    "linear": lambda _rows: LinearRegression(),
    "polynomial 2": lambda _rows: _polynomial(2),
    "polynomial 3": lambda _rows: _polynomial(3),
    "SVR": lambda _rows: SVR(),
    "decision tree": lambda _rows: DecisionTreeRegressor(random_state=0),
    "random forest": lambda _rows: RandomForestRegressor(random_state=0),
    "AdaBoost": lambda _rows: AdaBoostRegressor(random_state=0),
    "k-NN": lambda rows: KNeighborsRegressor(min(NEIGHBOURS, rows)),
}


def predict(regressor: str, ptt_ms: Floats, mmhg: Floats, asked_ms: Floats) -> Floats:
    fitted = REGRESSORS[regressor](len(mmhg)).fit(ptt_ms[:, None], mmhg)
    return np.asarray(fitted.predict(asked_ms[:, None]))


def thesis_targets(examples: Examples) -> Floats:
    """SBP, DBP and the thesis's MAP: DBP and a third of the pulse pressure."""
    if np.isnan(examples.ptts_ms).any():
        raise InputError("The thesis's regressors need all four PTTs, and these beats lack some.")
    sbp, dbp = examples.mmhg[:, :2].T
    return np.column_stack([sbp, dbp, dbp + (sbp - dbp) / 3])


def fit_thesis(examples: Examples) -> ThesisParameters:
    """Its intervals are the errors of each half of the folds under a fit to the other half."""
    errors = np.empty((len(examples), 2))
    half = examples.fold <= np.median(np.unique(examples.fold))
    for tried in (half, ~half) if not half.all() else (half,):
        curves = _curves(examples.where(tried if tried.all() else ~tried))
        said = np.array([look_up(curves, ptts_ms)[0] for ptts_ms in examples.ptts_ms[tried]])
        errors[tried] = said[:, :2] - examples.mmhg[tried, :2]

    def margins(errors: Floats, weights: Floats) -> tuple[float, float]:
        found = margin_for(errors, weights) * small_sample_widening(examples.patients)
        sbp, dbp = rounded(np.maximum(found, LEAST_MARGINS_MMHG)).tolist()
        return sbp, dbp

    then, now, weights = examples.pairs()
    plain = margins(errors, examples.weights)
    shifted = margins(errors[now] - errors[then], weights) if len(then) else plain
    population = tuple(rounded(examples.population).tolist())
    return ThesisParameters(population, _curves(examples), plain, shifted)


def _curves(examples: Examples) -> tuple[Curve, Curve, Curve]:
    curves = []
    for (regressor, ptt), mmhg in zip(TRIO, thesis_targets(examples).T, strict=True):
        ptt_ms = examples.ptts_ms[:, ptt - 1]
        low_ms, high_ms = np.percentile(ptt_ms, RANGE_PERCENTILES)
        grid_ms = np.arange(np.floor(low_ms), np.ceil(high_ms) + STEP_MS, STEP_MS)
        values = predict(regressor, ptt_ms, mmhg, grid_ms).round(1).tolist()
        curves.append(Curve(ptt, float(grid_ms[0]), STEP_MS, values))
    return curves[0], curves[1], curves[2]
