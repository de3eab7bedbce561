"""Fits an estimator of pressure to a folder of recordings, and writes its file."""

from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import InputError
from cuffless.models.pressure.model_file import LARGEST_FILE, ModelFile
from cuffless.models.scoring.evaluation import Evaluation
from cuffless.models.training.build import build_model
from cuffless.models.training.default import fit_default
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.corpus import gather
from cuffless.workflows.feedback import progress


class TrainedModel(Struct, frozen=True):
    """`failed` gives the cause for each file that could not be used."""

    model: ModelFile
    evaluation: Evaluation
    failed: dict[str, str]


def train_pressure(
    folder: Path,
    out: Path,
    kind: str,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
) -> TrainedModel:
    check_free(out, force=request.force, inputs=[folder])
    corpus = gather(folder, request, jobs, scheduler)
    if kind == "thesis":
        from cuffless.models.training.thesis import fit_thesis
    fit = fit_thesis if kind == "thesis" else fit_default
    with progress("Fitting and scoring", 1) as advance:
        model, evaluation = build_model(corpus.name, corpus.cases, fit, corpus.settings, advance)
    if len(content := model.encode()) > LARGEST_FILE:
        raise InputError("The model would be over 2 MB. Give index.csv fewer folds.")
    with whole_file(out, force=request.force) as scratch:
        scratch.write_bytes(content)
    return TrainedModel(model, evaluation, corpus.failed)
