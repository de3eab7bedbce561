"""An evaluation on the terminal, and as JSON."""

from cuffless.analysis.evaluation import wording
from cuffless.cli.output import print_table, say
from cuffless.models.scoring.evaluation import Evaluation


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
