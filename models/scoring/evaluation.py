"""Scores a model on a set of recordings, never with a fit that has seen the patient."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.models.pressure.catalogue import estimator_for
from cuffless.models.pressure.model_file import ModelFile
from cuffless.models.pressure.parameters import Parameters
from cuffless.models.scoring.case import Case, digests_of
from cuffless.models.scoring.scores import Scores, score
from cuffless.models.scoring.trials import (
    NO_CUFF,
    ONE_CUFF,
    CuffSchedule,
    Trial,
    cuffs_for,
    repeated,
    revised,
    run_trial,
)


class Outcome(Struct, frozen=True, eq=False):
    plan: CuffSchedule
    trials: list[Trial]
    scores: Scores


class Evaluation(Struct, frozen=True, eq=False):
    """`out_of_fold` counts the recordings whose patients are in the model's training set.
    `settings` counts the recordings that were given each setting's priors, commonest first."""

    recordings: int
    out_of_fold: int
    settings: dict[str, int]
    outcomes: list[Outcome]


def evaluate(
    cases: Sequence[Case],
    files: Mapping[str, ModelFile],
    settings: AnalysisSettings,
    cuff_every_s: float,
    advance: Callable[[float], None] = lambda _done: None,
) -> Evaluation:
    """Schedules with nothing to score are left out. `advance` is told how many cases are done."""
    plans = [ONE_CUFF, repeated(cuff_every_s), revised(cuff_every_s), NO_CUFF]
    if all(len(cuffs_for(case.reference, plans[1])) < 2 for case in cases):
        del plans[1:3]
    trials: dict[CuffSchedule, list[Trial]] = {plan: [] for plan in plans}
    apart = zip(cases, parameters_apart(cases, files), strict=True)
    for done, (case, choices) in enumerate(apart, 1):
        for plan in plans:
            trials[plan].append(run_trial(case, estimator_for(choices), plan, settings))
        advance(done)
    scored = ((plan, score(trials[plan], plan)) for plan in plans)
    outcomes = [Outcome(plan, trials[plan], scores) for plan, scores in scored if scores]
    seen = {patient for file in files.values() for patient in _folds_left_out(cases, file)}
    chosen = Counter(trial.setting for trial in trials[NO_CUFF] if trial.setting)
    known = sum(case.patient in seen for case in cases)
    return Evaluation(len(cases), known, dict(chosen.most_common()), outcomes)


def parameters_apart(
    cases: Sequence[Case], files: Mapping[str, ModelFile]
) -> list[dict[str, Parameters]]:
    """For each case and each setting, a fit that has not seen its patient."""
    folds = {key: _folds_left_out(cases, file) for key, file in files.items()}
    return [
        {
            key: file.folds[fold] if (fold := folds[key].get(case.patient)) else file.parameters
            for key, file in files.items()
        }
        for case in cases
    ]


def _folds_left_out(cases: Sequence[Case], model: ModelFile) -> dict[str, str]:
    """The fold of each patient in the training set. A known recording outweighs a known name."""
    by_truth, by_name = (
        {
            case.patient: model.members[mark]
            for case in cases
            if (mark := digests_of(case)[which]) in model.members
        }
        for which in (0, 1)
    )
    return by_name | by_truth
