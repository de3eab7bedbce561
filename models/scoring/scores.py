"""What a set of trials adds up to, always beside the baselines."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Indices
from cuffless.models.scoring.grades import Errors, errors_of
from cuffless.models.scoring.trials import CuffSchedule, Trial

PRESSURES = ("sbp", "dbp", "map")
LARGE_MOVE_MMHG = 15.0
RESAMPLES = 2000
FEWEST_TO_RESAMPLE = 5
"""With fewer patients, a bootstrap interval would claim more than is known."""


class Baseline(Struct, frozen=True):
    """`ratio` is our MAE over this one's. `ratio_ci` is its 95% interval over patients."""

    name: str
    mae: float
    ratio: float | None
    ratio_ci: tuple[float, float] | None
    errors: Errors


class Tracking(Struct, frozen=True):
    """The readings whose truth was 15 mmHg or more from the last cuff reading, or with no cuff,
    from the recording's first reading. `followed` is the share in which we went at least half
    of the way. `ratio` is the error of our move over that of not moving."""

    readings: int
    right_direction: float
    followed: float
    ratio: float


class Score(Struct, frozen=True):
    """`mae` is the mean of the patients' own. `baseline` is the one to beat under this plan;
    under a plan with a cuff, `population` gives the other."""

    mae: float
    errors: Errors
    coverage: float | None
    mean_margin: float | None
    baseline: Baseline
    population: Baseline | None
    tracking: Tracking | None


class Scores(Struct, frozen=True):
    """`time_share` is the share of the time with signal that has a reading."""

    title: str
    patients: int
    readings: int
    time_share: float
    sbp: Score
    dbp: Score
    map: Score

    def by_pressure(self) -> dict[str, Score]:
        return {"SBP": self.sbp, "DBP": self.dbp, "MAP": self.map}


def score(trials: Sequence[Trial], plan: CuffSchedule) -> Scores | None:
    """None if there is no reading to score."""
    share = min(sum(one.read_s for one in trials) / sum(one.signal_s for one in trials), 1.0)
    if not (trials := [one for one in trials if len(one.t)]):
        return None
    names, whose = np.unique([one.patient for one in trials], return_inverse=True)
    whose = np.repeat(whose, [len(one.t) for one in trials])
    each = (_score(trials, whose, plan, column) for column in range(len(PRESSURES)))
    return Scores(plan.title, len(names), len(whose), share, *each)


def pooled(trials: Sequence[Trial], field: str, column: int) -> Floats:
    return np.concatenate([getattr(one, field)[:, column] for one in trials])


def patient_means(values: Floats, whose: Indices) -> Floats:
    return np.asarray(np.bincount(whose, values) / np.bincount(whose))


def _score(trials: Sequence[Trial], whose: Indices, plan: CuffSchedule, column: int) -> Score:
    estimate, truth = pooled(trials, "estimate", column), pooled(trials, "truth", column)
    ours = patient_means(np.abs(estimate - truth), whose)

    def against(name: str, field: str) -> Baseline:
        guess = pooled(trials, field, column)
        theirs = patient_means(np.abs(guess - truth), whose)
        ratio = float(ours.sum() / theirs.sum()) if theirs.any() else None
        errors = errors_of(guess, truth, len(ours))
        return Baseline(name, float(theirs.mean()), ratio, _ratio_interval(ours, theirs), errors)

    coverage = margin = None
    if column < trials[0].low.shape[1]:
        low, high = pooled(trials, "low", column), pooled(trials, "high", column)
        coverage = float(np.mean((low <= truth) & (truth <= high)))
        margin = float(np.mean(high - low) / 2)
    return Score(
        mae=float(ours.mean()),
        errors=errors_of(estimate, truth, len(ours)),
        coverage=coverage,
        mean_margin=margin,
        baseline=against(plan.baseline, "baseline"),
        population=None if plan.every_s is None else against("population mean", "population"),
        tracking=_tracking(*moves(trials, column)),
    )


def moves(trials: Sequence[Trial], column: int) -> tuple[Floats, Floats]:
    """How far each reading says that the pressure has moved, and how far it truly has."""
    said, true = (
        np.concatenate([_moved(one, getattr(one, field))[:, column] for one in trials])
        for field in ("estimate", "truth")
    )
    return said, true


def _moved(trial: Trial, mmhg: Floats) -> Floats:
    return mmhg - (mmhg[:1] if trial.held is None else trial.held)


def _tracking(said: Floats, true: Floats) -> Tracking | None:
    large = np.abs(true) >= LARGE_MOVE_MMHG
    if not large.any():
        return None
    said, true = said[large], true[large]
    right, half = float(np.mean(said / true > 0)), float(np.mean(said / true >= 0.5))
    return Tracking(len(true), right, half, float(np.abs(said - true).sum() / np.abs(true).sum()))


def _ratio_interval(ours: Floats, theirs: Floats) -> tuple[float, float] | None:
    if np.count_nonzero(theirs) < FEWEST_TO_RESAMPLE:
        return None
    chance = np.random.default_rng(0)
    draws = (chance.integers(len(ours), size=len(ours)) for _ in range(RESAMPLES))
    ratios = [ours[drawn].sum() / max(theirs[drawn].sum(), 1e-9) for drawn in draws]
    low, high = np.percentile(ratios, [2.5, 97.5]).tolist()
    return low, high
