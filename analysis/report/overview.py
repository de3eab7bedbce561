"""The reports of several recordings as one document, with a table of them all first."""

from collections.abc import Mapping

from cuffless.analysis.documents.document import Block, Document, Note, Row, Section, Table
from cuffless.analysis.report.content import FOOTER, compose
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.tables import category_text, dip_text, mean_text
from cuffless.config.durations import format_duration

HEADINGS = ["Recording", "Length", "Mean", "Dip, %", "Range"]


def overview_row(name: str, study: AmbulatoryStudy) -> list[str]:
    """One recording's cells, under `HEADINGS`."""
    results = study.results
    length = format_duration(study.clock.elapsed_s(results.duration_s))
    return [name, length, mean_text(results.overall), dip_text(results), category_text(results)]


def compose_all(studies: Mapping[str, AmbulatoryStudy]) -> Document:
    """`studies` are keyed by the name to show."""
    rows = [Row(overview_row(name, study)) for name, study in studies.items()]
    sections = []
    for name, study in studies.items():
        own = compose(study)
        sections.append(Section(name, own.lead))
        sections += [Section(f"{name}: {part.title}", part.blocks) for part in own.sections]
    lead: list[Block] = [
        Table(HEADINGS, rows, words=(0, 4)),
        Note("Pressures in mmHg, ± their 90% interval."),
    ]
    simulated = all(study.results.simulated for study in studies.values())
    title = "Ambulatory blood pressure reports"
    return Document(title, lead, sections, FOOTER, "Simulated" * simulated)
