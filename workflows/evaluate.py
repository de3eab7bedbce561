"""Scores an estimator of pressure on a folder of recordings, or repeats the thesis's experiment."""

from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from cuffless.analysis.evaluation import wording
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.pressure import CUFF_SPAN_S
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.scoring.evaluation import Evaluation, evaluate
from cuffless.storage.outputs import check_free, whole_file
from cuffless.workflows.analyze import AnalysisRequest, settings_of
from cuffless.workflows.corpus import gather
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.workers import Failure, each

if TYPE_CHECKING:
    from cuffless.analysis.documents.document import Document


class ScoredModel(Struct, frozen=True):
    """An evaluation, with its heading. `about` says what was scored on what, as plain values."""

    title: str
    remarks: str
    evaluation: Evaluation
    about: dict[str, object]


class Experiment(Struct, frozen=True):
    """The thesis's experiment: a table for each pressure, and the same as plain values."""

    title: str
    remarks: str
    tables: dict[str, wording.Grid]
    values: dict[str, object]


def score_model(
    folder: Path,
    out: Path | None,
    cuff_every_s: float,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
) -> ScoredModel:
    """`out` is a page to write, if one is wanted."""
    if cuff_every_s < 2 * CUFF_SPAN_S:
        raise UsageError("--cuff-every leaves too little between readings. Give 3m or more.")
    _check_page(out, force=request.force)
    settings = settings_of(request)
    model = find_model(settings.model, settings.setting)
    identity = model.identity
    corpus = gather(folder, request, jobs, scheduler)
    with progress("Scoring", len(corpus.cases)) as advance:
        evaluation = evaluate(corpus.cases, model.files, corpus.settings, cuff_every_s, advance)
    if not evaluation.outcomes:
        raise InputError(
            f"No reading in {corpus.name} has a true pressure beside it. "
            "Run `cuffless analyze` on one file to see why its beats are rejected."
        )
    trained_on = model.file_for(next(iter(evaluation.settings), None)).trained_on
    title = f"The model {identity.name} on {corpus.name}"
    remarks = wording.provenance(evaluation, trained_on, simulated=corpus.simulated)
    if out:
        from cuffless.analysis.evaluation.content import evaluation_document

        _write_page(evaluation_document(title, remarks, evaluation), out, force=request.force)
    about: dict[str, object] = {
        "model": identity,
        "trained_on": trained_on,
        "data": corpus.name,
        "recordings": evaluation.recordings,
        "out_of_fold": evaluation.out_of_fold,
        "settings": evaluation.settings,
        "simulated": corpus.simulated,
        "failed": corpus.failed,
    }
    return ScoredModel(title, remarks, evaluation, about)


def repeat_thesis(
    folder: Path,
    out: Path | None,
    request: AnalysisRequest,
    jobs: int | None,
    scheduler: str | None,
) -> Experiment:
    from cuffless.models.training import experiment
    from cuffless.models.training.build import usable_examples

    _check_page(out, force=request.force)
    corpus = gather(folder, request, jobs, scheduler)
    examples = usable_examples(corpus.cases, corpus.settings)
    runs, results = experiment.plan_runs(examples), list[experiment.RegressorScore]()
    with progress("Fitting the regressors", len(runs)) as advance:
        for done, (run, rows) in enumerate(each(experiment.run, runs, jobs, scheduler), 1):
            if isinstance(rows, Failure):
                raise InputError(f"{run.regressor} on PTT{run.ptt} failed: {rows.cause}")
            results += rows
            advance(done)
    results.sort(key=experiment.place_of)
    title = f"The thesis's experiment on {corpus.name}"
    remarks = wording.experiment_remarks(len(examples), examples.patients, corpus.simulated)
    tables = wording.experiment_tables(results)
    if out:
        from cuffless.analysis.evaluation.content import experiment_document

        _write_page(experiment_document(title, remarks, tables), out, force=request.force)
    about = {"data": corpus.name, "windows": len(examples), "patients": examples.patients}
    return Experiment(
        title, remarks, tables, {**about, "results": results, "failed": corpus.failed}
    )


def _check_page(out: Path | None, *, force: bool) -> None:
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"Cannot write {out.name}. End its name in .html, or use --json.")
    if out:
        check_free(out, force=force)


def _write_page(document: "Document", out: Path, *, force: bool) -> None:
    from cuffless.analysis.documents.page import render_page

    with progress("Drawing", None), whole_file(out, force=force) as scratch:
        scratch.write_text(render_page(document), encoding="utf-8")
    notice(f"Wrote {out}.")
