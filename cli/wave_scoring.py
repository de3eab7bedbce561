"""`evaluate`, for the wave's networks."""

from pathlib import Path

from cuffless.cli.output import print_json
from cuffless.cli.wave_options import refuse
from cuffless.cli.wave_scores_text import show_evaluation
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.waveform.evaluation import NetworkChoice, evaluate_folder

__all__ = ["NetworkChoice", "score_networks"]


def score_networks(
    folder: Path,
    choice: NetworkChoice,
    request: AnalysisRequest,
    jobs: int | None,
    *,
    as_json: bool,
) -> None:
    """Score the chosen networks, and show the result."""
    if choice.network:
        unused = {"fold": choice.fold, "seed": choice.seed, "epochs": choice.epochs}
        refuse("is for training, and this network is trained", kind=choice.kinds or None, **unused)
    evaluation = evaluate_folder(folder, choice, request, jobs)
    if as_json:
        print_json(evaluation)
    else:
        show_evaluation(evaluation)
