"""The sentences and tables of an evaluation, the same on the terminal and on the page."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from cuffless.config.plurals import counted
from cuffless.models.pressure.model_file import TrainingSet
from cuffless.models.scoring.evaluation import Evaluation
from cuffless.models.scoring.scores import LARGE_MOVE_MMHG, Baseline, Score, Scores

if TYPE_CHECKING:
    from cuffless.models.training.experiment import RegressorScore

Grid: TypeAlias = tuple[list[str], list[list[str]]]
"""Headings, and rows."""

KEY = (
    "Errors are in mmHg. MAE is averaged over patients, and the rest over readings. A ratio is our "
    "MAE over the baseline's, so under 1 is better; its 95% interval is over patients, given five "
    "or more. A move is followed if the reading went at least half of the way."
)
_SIMULATED = "Simulated recordings are among these: they say nothing about real people. "


def provenance(evaluation: Evaluation, trained_on: TrainingSet, *, simulated: bool) -> str:
    seen, count = evaluation.out_of_fold, evaluation.recordings
    apart = (
        f"Of the {count} recordings here, {seen} match those by content or by patient, and each is "
        "scored by a fit that left out its fold."
        if seen
        else "None of them is recognised here."
    )
    trained = f"It was trained on {trained_on.patients} patients in {trained_on.name}."
    chosen = ", ".join(f"{name} for {own}" for name, own in evaluation.settings.items())
    return f"{_SIMULATED * simulated}{trained} {apart}" + f" Priors: {chosen}." * bool(chosen)


def extent(scores: Scores) -> str:
    patients = counted(scores.patients, "patient")
    return (
        f"{scores.readings:,} readings of {patients}. "
        f"{scores.time_share:.0%} of the time with signal has a reading."
    )


def ratio(baseline: Baseline) -> str:
    if baseline.ratio is None:
        return "–"
    interval = " ({:.2f}–{:.2f})".format(*baseline.ratio_ci) if baseline.ratio_ci else ""
    return f"{baseline.ratio:.2f}{interval}"


def score_table(scores: Scores) -> Grid:
    each = scores.by_pressure()

    def row(name: str, cell: Callable[[Score], object]) -> list[str]:
        return [name, *(str(cell(one) or "–") for one in each.values())]

    def beside(of: Callable[[Score], Baseline | None]) -> list[list[str]]:
        if (baseline := of(scores.sbp)) is None:
            return []
        return [
            row(f"MAE of {baseline.name}", lambda s: (b := of(s)) and f"{b.mae:.1f}"),
            row("Ratio to it", lambda s: (b := of(s)) and ratio(b)),
        ]

    def held(one: Score) -> str:
        return "" if one.coverage is None else f"{one.coverage:.0%} (±{one.mean_margin:.0f})"

    def grades(one: Score) -> str:
        return f"{one.baseline.errors.bhs}, {one.baseline.errors.ieee}"

    moves = f"Moves of {LARGE_MOVE_MMHG:.0f} or more"
    return ["", *each], [
        row("MAE", lambda s: f"{s.mae:.1f}"),
        *beside(lambda s: s.baseline),
        *beside(lambda s: s.population),
        row("Mean error ± SD", lambda s: f"{s.errors.mean_error:+.1f} ± {s.errors.sd:.1f}"),
        row("AAMI", lambda s: s.errors.aami),
        row("BHS (% within 5/10/15)", _bhs),
        row("IEEE 1708 (MAD, MAPD)", _ieee),
        row("Baseline's BHS, IEEE", grades),
        row("Within the 90% interval", held),
        row(moves, lambda s: f"{s.tracking.readings if s.tracking else 0:,}"),
        row("Right direction", lambda s: s.tracking and f"{s.tracking.right_direction:.0%}"),
        row("Followed", lambda s: s.tracking and f"{s.tracking.followed:.0%}"),
    ]


def _bhs(one: Score) -> str:
    return f"{one.errors.bhs} ({'/'.join(f'{share:.0f}' for share in one.errors.within)})"


def _ieee(one: Score) -> str:
    return f"{one.errors.ieee} ({one.errors.mad:.1f}, {one.errors.mapd:.0f}%)"


def experiment_remarks(windows: int, patients: int, simulated: bool) -> str:
    return (
        f"{_SIMULATED * simulated}MAE in mmHg over {windows:,} windows of {patients} patients: as "
        "published, on the thesis's own data / under its random 70/30 split, which puts a patient "
        "on both sides / with patients apart. The last row is the baseline."
    )


def experiment_tables(results: Sequence["RegressorScore"]) -> dict[str, Grid]:
    """A table for each pressure. `results` are in order of regressor, then of PTT."""
    tables: dict[str, dict[str, list[str]]] = {}
    for one in results:
        published = "–" if one.published_mae is None else f"{one.published_mae:.1f}"
        cell = f"{published}/{one.random_split.mad:.1f}/{one.patients_apart.mad:.1f}"
        tables.setdefault(one.pressure, {}).setdefault(one.regressor, []).append(cell)
    headings = ["", "PTT1", "PTT2", "PTT3", "PTT4"]
    return {
        pressure: (headings, [[name, *cells] for name, cells in rows.items()])
        for pressure, rows in tables.items()
    }
