"""What the page of an evaluation says."""

from collections.abc import Mapping
from functools import partial

from cuffless.analysis.documents.document import (
    Block,
    Card,
    Cards,
    Chart,
    Document,
    Note,
    Row,
    Section,
    Table,
)
from cuffless.analysis.evaluation import charts, wording
from cuffless.models.scoring.evaluation import Evaluation, Outcome

FOOTER = "A research instrument, not a medical device."


def evaluation_document(title: str, remarks: str, evaluation: Evaluation) -> Document:
    cards = Cards([_card(outcome) for outcome in evaluation.outcomes])
    sections = [Section(one.plan.title, _blocks(one)) for one in evaluation.outcomes]
    return Document(title, [Note(remarks), cards, Note(wording.KEY)], sections, FOOTER)


def experiment_document(title: str, remarks: str, tables: Mapping[str, wording.Grid]) -> Document:
    sections = [Section(name, [_table(grid)]) for name, grid in tables.items()]
    return Document(title, [Note(remarks)], sections, FOOTER)


def _card(outcome: Outcome) -> Card:
    sbp, dbp = outcome.scores.sbp, outcome.scores.dbp
    better = sbp.baseline.ratio_ci is not None and sbp.baseline.ratio_ci[1] < 1
    return Card(
        outcome.plan.title,
        f"{sbp.mae:.1f}/{dbp.mae:.1f}",
        "mmHg MAE",
        f"SBP ratio {wording.ratio(sbp.baseline)}",
        "good" if better else "plain",
        [f"Against {outcome.plan.baseline}: {sbp.baseline.mae:.1f}/{dbp.baseline.mae:.1f}"],
    )


def _blocks(outcome: Outcome) -> list[Block]:
    trials = [trial for trial in outcome.trials if len(trial.t)]
    shown = charts.most_changed(trials)
    return [
        Note(wording.extent(outcome.scores)),
        _table(wording.score_table(outcome.scores)),
        Chart("Bland-Altman plots of SBP and DBP", partial(charts.bland_altman, trials), 3.0, 5.4),
        Chart("Estimates and moves against the truth", partial(charts.scatter, trials), 3, 9),
        Chart("SBP over time", partial(charts.tracking, shown), 0.6 + 1.7 * len(shown)),
        Note(
            f"Each cloud shows at most {charts.MOST_DOTS:,} readings, evenly picked. The tracks "
            "are the recordings in which the true SBP varied most, whether we followed it or not."
        ),
    ]


def _table(grid: wording.Grid) -> Table:
    headings, rows = grid
    return Table(headings, [Row(cells, shaded=cells[0].startswith("Ratio")) for cells in rows])
