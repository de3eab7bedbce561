"""An evaluation on the terminal, and as JSON."""

from pathlib import Path

from cuffless.analysis.evaluation import wording
from cuffless.cli.output import print_json, print_table, say
from cuffless.models.scoring.evaluation import Evaluation
from cuffless.workflows.evaluate import Experiment, ScoredModel
from cuffless.workflows.train import TrainedModel


def scores_by_plan(evaluation: Evaluation) -> dict[str, object]:
    """Every plan has its key, which is null if there was nothing to score under it."""
    nothing: dict[str, object] = dict.fromkeys(("one_cuff", "repeated_cuff", "revised", "no_cuff"))
    return nothing | {outcome.plan.key: outcome.scores for outcome in evaluation.outcomes}


def print_scores(evaluation: Evaluation) -> None:
    for outcome in evaluation.outcomes:
        say("")
        say(outcome.plan.title, "bold")
        say(wording.extent(outcome.scores), "dim")
        print_table(*wording.score_table(outcome.scores))
    say("")
    say(wording.KEY, "dim")


def show_scored(scored: ScoredModel, *, as_json: bool) -> None:
    if as_json:
        print_json(scored.about | scores_by_plan(scored.evaluation))
        return
    say(scored.title, "bold")
    say(scored.remarks)
    print_scores(scored.evaluation)


def show_experiment(experiment: Experiment, *, as_json: bool) -> None:
    if as_json:
        print_json(experiment.values)
        return
    say(experiment.title, "bold")
    say(experiment.remarks)
    for name, (headings, lines) in experiment.tables.items():
        say("")
        say(name, "bold")
        print_table(headings, lines)


def show_trained(trained: TrainedModel, out: Path, kind: str, *, as_json: bool) -> None:
    seen, folds = trained.model.trained_on, len(trained.model.folds)
    if as_json:
        about = {"path": out, "kind": kind, "trained_on": seen, "failed": trained.failed}
        print_json(about | scores_by_plan(trained.evaluation))
        return
    say(f"Fitted on {seen.windows:,} windows of {seen.patients} patients in {seen.name}.", "bold")
    say(f"Each patient is scored by a fit that left out their fold, one of {folds}.")
    print_scores(trained.evaluation)
    say("")
    say(f"Wrote {out}. Use it with --model {out}.")
