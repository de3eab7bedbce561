"""Trains a network for the wave, with a progress bar and a checkpoint to resume from."""

import hashlib
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.models.waveform.baselines import fit_baselines
from cuffless.models.waveform.examples import WaveExamples
from cuffless.models.waveform.files import (
    FORMAT_VERSION,
    NetworkDescription,
    NetworkFile,
    read_network,
    unusable,
)
from cuffless.models.waveform.kinds import KINDS, MOST_WINDOWS, require_torch
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.live import stopping_on_signals
from cuffless.workflows.waveform.corpus import analysed_corpus

if TYPE_CHECKING:
    from cuffless.models.waveform.deep.training import Training

FEWEST_WINDOWS = 4
CHECKPOINT_EVERY_S = 20.0


def train_on_folder(
    folder: Path,
    out: Path,
    kind: str,
    request: AnalysisRequest,
    jobs: int | None,
    *,
    seed: int,
    epochs: int | None,
) -> NetworkDescription:
    """Train a network on the recordings in `folder`, write it to `out`, and describe it."""
    require_torch(kind)
    check_free(out, force=request.force, inputs=[folder])
    with analysed_corpus(folder, request, jobs) as corpus:
        records = {member.digest: own for member, own in corpus.examples(MOST_WINDOWS).items()}
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    file = fit_network(kind, records, corpus.name, seed, epochs, checkpoint)
    write_network(file, out, force=request.force)
    checkpoint.unlink(missing_ok=True)
    return file.about


def fit_network(
    kind: str,
    records: Mapping[str, WaveExamples],
    trained_on: str,
    seed: int = 0,
    epochs: int | None = None,
    checkpoint: Path | None = None,
) -> NetworkFile:
    """Train a network. It resumes from `checkpoint` if that exists, and keeps it up to date."""
    require_torch(kind)
    from cuffless.models.waveform.deep.training import Training

    thinned = [own.thinned(KINDS[kind].windows) for own in records.values()]
    count = sum(map(len, thinned))
    if count < FEWEST_WINDOWS:
        raise InputError(
            f"{trained_on} has {count} windows of 8 s with good ECG, PPG and arterial pressure, "
            "too few to learn from. Add recordings, or name the arterial channel with --abp."
        )
    examples = WaveExamples.joined(thinned)
    digest = hashlib.sha256(examples.abp.tobytes() + examples.pairs.tobytes()).hexdigest()
    epochs = epochs or KINDS[kind].epochs
    about = NetworkDescription(
        FORMAT_VERSION, kind, seed, epochs, trained_on, tuple(records), count, digest
    )
    training = Training(about, examples)
    if checkpoint and checkpoint.exists():
        _resume(training, checkpoint)
    _run(training, checkpoint)
    network = training.network()
    return replace(network, arrays={**network.arrays, **fit_baselines(examples)})


def write_network(file: NetworkFile, path: Path, *, force: bool) -> None:
    with whole_file(path, force=force) as scratch:
        scratch.write_bytes(file.encode())


def _resume(training: "Training", checkpoint: Path) -> None:
    earlier, now = read_network(checkpoint), training.about
    for what, same in (
        ("another kind of network", earlier.about.kind == now.kind),
        ("another seed", earlier.about.seed == now.seed),
        ("other recordings", earlier.about.digest == now.digest),
        ("more epochs", earlier.about.steps <= training.total_steps),
    ):
        if not same:
            raise InputError(
                f"{checkpoint} is from training with {what}. Repeat that command to go on, "
                "or delete the file to start afresh."
            )
    try:
        training.resume(earlier)
    except ValueError as error:
        raise unusable(checkpoint) from error
    notice(f"Resuming from {checkpoint}, at step {earlier.about.steps} of {training.total_steps}.")


def _run(training: "Training", checkpoint: Path | None) -> None:
    stops: list[None] = []
    kept_at = time.monotonic()
    label, total = f"Training {training.about.kind}", training.total_steps
    with stopping_on_signals(lambda: stops.append(None)), progress(label, total) as advance:
        while training.about.steps < total:
            training.step()
            advance(steps := training.about.steps)
            stopping = bool(stops)
            due = stopping or time.monotonic() - kept_at > CHECKPOINT_EVERY_S
            if checkpoint and (due or steps % training.steps_per_epoch == 0):
                write_network(training.checkpoint(), checkpoint, force=True)
                kept_at = time.monotonic()
            if stopping:
                remedy = " Run the same command to go on." if checkpoint else ""
                raise InputError(f"Training was stopped at step {steps} of {total}.{remedy}")
