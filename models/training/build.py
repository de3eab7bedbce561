"""Makes a model file: the fit, the same without each fold, and the score that those earn."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.plurals import counted
from cuffless.messages.errors import InputError
from cuffless.models.pressure.features import FEATURES
from cuffless.models.pressure.model_file import FORMAT, ModelFile, ScoreSummary, TrainingSet
from cuffless.models.pressure.parameters import Parameters
from cuffless.models.scoring.case import Case, digests_of, folds_of
from cuffless.models.scoring.evaluation import Evaluation, evaluate
from cuffless.models.scoring.trials import USUAL_CUFF_EVERY_S
from cuffless.models.training.examples import Examples, examples_of

FEWEST_PATIENTS = 2
FITTING_SHARE = 0.4
"""Of the whole work, for the progress bar. The rest is scoring."""


def usable_examples(cases: Sequence[Case], settings: AnalysisSettings) -> Examples:
    """Raises `InputError` unless one fold can be kept apart from another."""
    examples = examples_of(cases, folds_of(cases), settings)
    patients = examples.patients if examples else 0
    if not examples or len(set(examples.fold.tolist())) < FEWEST_PATIENTS:
        raise InputError(
            f"Good beats with a known pressure were found in {counted(patients, 'patient')}, "
            f"{'all in one fold' if patients > 1 else 'too few to keep any apart for scoring'}. "
            "Add recordings of others. For one person, give cuff readings to `analyze --patient`."
        )
    return examples


def build_model(
    name: str,
    cases: Sequence[Case],
    fit: Callable[[Examples], Parameters],
    settings: AnalysisSettings,
    advance: Callable[[float], None] = lambda _share: None,
) -> tuple[ModelFile, Evaluation]:
    """`name` is the training set's. `advance` is told the share of the work that is done."""
    examples, folds = usable_examples(cases, settings), folds_of(cases)
    names = sorted(set(folds.values()))
    without = {}
    for number, fold in enumerate(names):
        without[fold] = fit(examples.where(examples.fold != number))
        advance(FITTING_SHARE * (number + 1) / len(names))
    hours = round(sum(case.signal_s for case in cases) / 3600, 1)
    model = ModelFile(
        FORMAT,
        TrainingSet(name, examples.patients, len(cases), len(examples), hours, settings.chain),
        score=[],
        features=FEATURES,
        parameters=fit(examples),
        folds=without,
        members={mark: folds[case.patient] for case in cases for mark in digests_of(case)},
    )

    def scored(done: float) -> None:
        advance(FITTING_SHARE + (1 - FITTING_SHARE) * done / len(cases))

    evaluation = evaluate(cases, {"": model}, settings, USUAL_CUFF_EVERY_S, scored)
    return replace(model, score=_summaries(evaluation)), evaluation


def _summaries(evaluation: Evaluation) -> list[ScoreSummary]:
    return [
        ScoreSummary(
            outcome.plan.key,
            pressure,
            round(one.mae, 2),
            round(one.baseline.mae, 2),
            one.coverage and round(one.coverage, 3),
        )
        for outcome in evaluation.outcomes
        for pressure, one in outcome.scores.by_pressure().items()
    ]
