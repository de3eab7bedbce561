"""Scores the wave's networks beside their baselines, only on patients that they have not seen."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.waveform.comparison import Comparison, LevelReadings, compare
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.errors import InputError, UsageError
from cuffless.models.pressure.catalogue import estimator_for, find_model
from cuffless.models.pressure.model_file import ModelFile
from cuffless.models.pressure.parameters import Parameters
from cuffless.models.scoring.evaluation import parameters_apart
from cuffless.models.scoring.trials import ONE_CUFF, cuffs_for, read_all
from cuffless.models.waveform.baselines import AVERAGE_BEAT, POPULATION, AverageBeat, ShiftedPpg
from cuffless.models.waveform.examples import WaveExamples, spread
from cuffless.models.waveform.files import NetworkFile, read_network
from cuffless.models.waveform.kinds import GAN, KINDS, MOST_WINDOWS, PAPER_MAE_MMHG, require_torch
from cuffless.models.waveform.loading import shaper_of
from cuffless.models.waveform.network_input import Shaper
from cuffless.models.waveform.scoring import WaveScore, summarise
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, settings_of
from cuffless.workflows.feedback import notice
from cuffless.workflows.waveform.corpus import (
    CorpusRecording,
    WaveCorpus,
    analysed_corpus,
    settings_in,
)
from cuffless.workflows.waveform.synthesis import SignalRealism, measure_realism, synthetic_windows
from cuffless.workflows.waveform.training import fit_network

SHIFTED_PPG, BEAT = "shifted_ppg", "average_beat"
REALISM_WINDOWS = 100

Networks = Mapping[str, NetworkFile]
"""Networks by their kind."""


class PublishedScores(Struct, frozen=True):
    scaled_loss: dict[str, float]
    sbp_mae: float = PAPER_MAE_MMHG[0]
    dbp_mae: float = PAPER_MAE_MMHG[1]


class Realism(Struct, frozen=True):
    synthetic: SignalRealism
    real: SignalRealism


class WaveScores(Struct, frozen=True):
    """The scores. `covered` is the share of windows with a working line that have a whole wave."""

    patients: int
    covered: float
    scores: dict[str, WaveScore]
    paper: PublishedScores


class WaveEvaluation(Struct, frozen=True):
    data: str
    simulated: bool
    waves: WaveScores | None
    gan: Realism | None


class _Task(Struct, frozen=True, eq=False):
    networks: Networks
    estimator: Mapping[str, Parameters]
    settings: AnalysisSettings
    most_windows: int | None


class NetworkChoice(Struct, frozen=True):
    """Either a `network` to score as it is, or `kinds` to train for each fold."""

    network: Path | None
    kinds: list[str]
    fold: str | None
    seed: int | None
    epochs: int | None
    most_windows: int | None


def evaluate_folder(
    folder: Path, choice: NetworkChoice, request: AnalysisRequest, jobs: int | None
) -> WaveEvaluation:
    """Score the chosen networks on the recordings in `folder`."""
    file = _checked(choice)
    settings = settings_of(request)
    estimator = find_model(settings.model, settings.setting).files
    with analysed_corpus(folder, request, jobs) as corpus:
        networks = (
            as_trained(corpus, file)
            if file
            else out_of_fold(corpus, choice.kinds, choice.fold, choice.seed or 0, choice.epochs)
        )
        return evaluate_networks(corpus, networks, estimator, choice.most_windows)


def _checked(choice: NetworkChoice) -> NetworkFile | None:
    """Check the choice before the long work begins, and read its network if it names one."""
    for kind in choice.kinds:
        if kind not in KINDS:
            raise UsageError(f"There is no kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    if not choice.network:
        require_torch(choice.kinds[0])
        return None
    file = read_network(choice.network)
    if file.about.kind == GAN:
        require_torch(GAN)
    else:
        shaper_of(file, choice.network)
    return file


def out_of_fold(
    corpus: WaveCorpus, kinds: Sequence[str], fold: str | None, seed: int, epochs: int | None
) -> dict[CorpusRecording, Networks]:
    """Trains each kind without each fold in turn, or without `fold` alone."""
    folds = sorted({member.fold for member in corpus.members})
    if len(folds) < 2:
        raise InputError(f"{corpus.name} has one patient, so none can be kept apart. Add others.")
    if fold is not None and fold not in folds:
        raise UsageError(f"There is no fold {fold}. Choose from: {', '.join(folds)}.")
    examples = corpus.examples(MOST_WINDOWS)
    networks: dict[CorpusRecording, Networks] = {}
    for left_out in [fold] if fold else folds:
        notice(f"Training without fold {left_out}.")
        rest = {member.digest: own for member, own in examples.items() if member.fold != left_out}
        fitted = {kind: fit_network(kind, rest, corpus.name, seed, epochs) for kind in kinds}
        networks |= {member: fitted for member in corpus.members if member.fold == left_out}
    return networks


def as_trained(corpus: WaveCorpus, file: NetworkFile) -> dict[CorpusRecording, Networks]:
    """The network for each recording, without the patients that it was trained on."""
    kind, learnt = file.about.kind, set(file.about.records)
    seen = {member.case.patient for member in corpus.members if member.digest in learnt}
    unseen = [member for member in corpus.members if member.case.patient not in seen]
    if not unseen:
        raise InputError(
            f"The network has learnt from every patient in {corpus.name}. Name other recordings, "
            f"or pass --kind {kind} in place of --model to train it afresh without each fold."
        )
    if seen:
        notice(f"Patients left out because the network has learnt from them: {len(seen)}.")
    return {member: {kind: file} for member in unseen}


def evaluate_networks(
    corpus: WaveCorpus,
    networks: Mapping[CorpusRecording, Networks],
    estimator: Mapping[str, ModelFile],
    most_windows: int | None,
) -> WaveEvaluation:
    """Score the networks. `estimator` gives the level, from a fit without that patient."""
    kinds = next(iter(networks.values()))
    shapes = [kind for kind in kinds if kind != GAN]
    apart = parameters_apart([member.case for member in networks], estimator)
    tasks = [
        (
            member,
            _Task({kind: own[kind] for kind in shapes}, parameters, corpus.settings, most_windows),
        )
        for (member, own), parameters in zip(networks.items(), apart, strict=True)
    ]
    waves = _score(corpus, tasks, shapes) if shapes else None
    gan = _realism(corpus, networks) if GAN in kinds else None
    simulated = any(member.case.simulated for member in networks)
    return WaveEvaluation(corpus.name, simulated, waves, gan)


def _score(
    corpus: WaveCorpus, tasks: Sequence[tuple[CorpusRecording, _Task]], kinds: Sequence[str]
) -> WaveScores:
    results = corpus.each("Scoring", _compare, tasks)
    patients: dict[str, list[Comparison]] = {}
    for member, compared in results.items():
        if compared.covered:
            patients.setdefault(member.case.patient, []).append(compared)
    if not patients:
        raise InputError(
            f"{corpus.name} has no 8 s with both a wave and a working arterial line. "
            "`cuffless analyze` tells what is wrong with a recording."
        )
    scores = {
        name: summarise([np.hstack([c.measures[name] for c in own]) for own in patients.values()])
        for name in next(iter(results.values())).measures
    }
    covered = sum(c.covered for c in results.values()) / sum(c.arterial for c in results.values())
    losses = {kind: loss for kind in kinds if (loss := KINDS[kind].paper_loss)}
    return WaveScores(len(patients), covered, scores, PublishedScores(losses))


def _compare(work: tuple[CorpusRecording, _Task]) -> Comparison:
    member, task = work
    arrays = next(iter(task.networks.values())).arrays
    shapers: dict[str, Shaper] = {
        **{name: shaper_of(file, Path(name)) for name, file in task.networks.items()},
        SHIFTED_PPG: ShiftedPpg(),
        BEAT: AverageBeat(arrays[AVERAGE_BEAT]),
    }
    levels = _levels(member, task.estimator, task.settings, arrays[POPULATION].tolist())
    with RecordingReader(member.path) as recording:
        return compare(recording, settings_in(recording), shapers, levels, task.most_windows)


def _levels(
    member: CorpusRecording,
    estimator: Mapping[str, Parameters],
    settings: AnalysisSettings,
    population: list[float],
) -> LevelReadings:
    settings = replace(settings, every="continuous")
    cuffs = cuffs_for(member.case.reference, ONE_CUFF)
    no_cuff, with_cuff = (
        read_all(member.case, estimator_for(estimator), given, settings) for given in ([], cuffs)
    )
    return LevelReadings(no_cuff, with_cuff, next(iter(cuffs), None), np.array(population))


def _realism(corpus: WaveCorpus, networks: Mapping[CorpusRecording, Networks]) -> Realism:
    """Compare the GAN's windows with real ones of unseen patients, prepared in the same way."""
    most = -(-REALISM_WINDOWS // len(networks))
    found = replace(corpus, members=list(networks)).examples(most)
    pairs = WaveExamples.joined(list(found.values())).pairs if found else np.empty(0)
    real = [pairs[index] for index in spread(len(pairs), REALISM_WINDOWS)]
    files = list(dict.fromkeys(own[GAN] for own in networks.values()))
    count = max(len(real) // len(files), 1)
    made = (pair for file in files for pair in synthetic_windows(file, Path(GAN), count, 0))
    return Realism(measure_realism(made), measure_realism(real))
