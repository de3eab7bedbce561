"""The work of `train`, for an estimator of pressure."""

from pathlib import Path

from cuffless.cli.output import print_json, progress, say
from cuffless.cli.score_text import print_scores, scores_by_plan
from cuffless.messages.errors import InputError
from cuffless.models.pressure.model_file import LARGEST_FILE
from cuffless.models.training.build import build_model
from cuffless.models.training.default import fit_default
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.corpus import gather


def train_pressure(
    folder: Path,
    out: Path,
    kind: str,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
    *,
    as_json: bool,
) -> None:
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
    if as_json:
        about = {"path": out, "kind": kind, "trained_on": model.trained_on}
        print_json(about | scores_by_plan(evaluation) | {"failed": corpus.failed})
        return
    seen = model.trained_on
    say(f"Fitted on {seen.windows:,} windows of {seen.patients} patients in {seen.name}.", "bold")
    say(f"Each patient is scored by a fit that left out their fold, one of {len(model.folds)}.")
    print_scores(evaluation)
    say("")
    say(f"Wrote {out}. Use it with --model {out}.")
