"""The work of `evaluate`, for the wave's networks."""

from pathlib import Path

from msgspec import Struct

from cuffless.cli.output import print_json
from cuffless.cli.wave_options import refuse
from cuffless.cli.wave_scores_text import show_evaluation
from cuffless.messages.errors import UsageError
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.waveform.files import NetworkFile, read_network
from cuffless.models.waveform.kinds import GAN, KINDS, require_torch
from cuffless.models.waveform.loading import shaper_of
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.corpus import settings_of
from cuffless.workflows.waveform.corpus import gathered
from cuffless.workflows.waveform.evaluation import as_trained, evaluate_networks, out_of_fold


class NetworkChoice(Struct, frozen=True):
    """Either a `network` to score as it is, or `kinds` to train for each fold."""

    network: Path | None
    kinds: list[str]
    fold: str | None
    seed: int | None
    epochs: int | None
    most_windows: int | None


def score_networks(
    folder: Path,
    choice: NetworkChoice,
    request: AnalysisRequest,
    jobs: int | None,
    *,
    as_json: bool,
) -> None:
    file = _checked(choice)
    estimator, _ = find_model(settings_of(request).model)
    with gathered(folder, request, jobs) as corpus:
        networks = (
            as_trained(corpus, file)
            if file
            else out_of_fold(corpus, choice.kinds, choice.fold, choice.seed or 0, choice.epochs)
        )
        evaluation = evaluate_networks(corpus, networks, estimator, choice.most_windows)
    if as_json:
        print_json(evaluation)
    else:
        show_evaluation(evaluation)


def _checked(choice: NetworkChoice) -> NetworkFile | None:
    """Finds every fault that it can before the long work."""
    for kind in choice.kinds:
        if kind not in KINDS:
            raise UsageError(f"There is no kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    if not choice.network:
        require_torch(choice.kinds[0])
        return None
    unused = {"fold": choice.fold, "seed": choice.seed, "epochs": choice.epochs}
    refuse("is for training, and this network is trained", kind=choice.kinds or None, **unused)
    file = read_network(choice.network)
    if file.about.kind == GAN:
        require_torch(GAN)
    else:
        shaper_of(file, choice.network)
    return file
