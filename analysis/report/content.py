"""The report's sections, in order. One with nothing to show is left out."""

from collections.abc import Iterator
from functools import partial

from cuffless.analysis.documents.document import (
    Block,
    Chart,
    Document,
    Fact,
    Facts,
    Note,
    Pair,
    Row,
    Section,
    Table,
)
from cuffless.analysis.report import signal_sections, summary, tables, verdict
from cuffless.analysis.report.clock import HOUR_S, Span
from cuffless.analysis.report.phase_tables import phase_blocks
from cuffless.analysis.report.phrases import NOTHING, both, capital
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.trend_chart import MOST_DOTS, draw_pressures
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.events import PHASE_MARK
from cuffless.storage.notes import typed_note

TITLE = "Ambulatory blood pressure report"
FOOTER = "cuffless is a research instrument, not a medical device."
MOST_DAILY_CHARTS = 10
SHORTEST_HOURLY_S = 2 * HOUR_S
_ALLOWANCES = "It also allows for time without readings, and for a dip that the pulse may not show."
_INTERVALS = {
    "revised": "The errors of nearby readings are correlated, and the 90% interval of a mean "
    f"allows for that. {_ALLOWANCES}",
    "live": f"The 90% interval of a mean is as wide as that of its readings. {_ALLOWANCES}",
}
_CUFF_MEANS = (
    "The plain means of the cuff readings awake and asleep, joined by the hours of each. The 90% "
    "intervals are from their standard errors, and take the cuff itself to be accurate."
)


def compose(study: AmbulatoryStudy) -> Document:
    results = study.results
    note = " (uncalibrated)" * (not results.calibrated)
    parts = [
        (f"Pressure and heart rate{note}", _trend(study)),
        (f"Phases{note}", phase_blocks(study)),
        (f"Level, load and variability{note}", _indices(study)),
        (f"Day by day{note}", _days(study)),
        *((title + note, blocks) for title, blocks in _hourly(study)),
        ("Against the cuff", _cuffs(study)),
        ("Diary and marks", _marks(study)),
        ("Edits", _edits(study)),
        ("Activity", signal_sections.activity_blocks(study)),
        ("Irregular rhythm", signal_sections.rhythm_blocks(study)),
        ("Heart-rate variability", signal_sections.variability_blocks(study)),
        ("Signal quality", signal_sections.quality_blocks(study)),
        ("Sample strips", signal_sections.strip_blocks(study)),
        ("How this was worked out", _method(study)),
    ]
    sections = [Section(title, own) for title, blocks in parts if (own := list(blocks))]
    footer = FOOTER + (f" Patient: {results.patient.name}" if results.patient else "")
    return Document(TITLE, summary.lead(study), sections, footer, "Simulated" * results.simulated)


def _pressure_chart(study: AmbulatoryStudy, span: Span, height_in: float) -> Chart:
    draw = partial(draw_pressures, study=study, span=span)
    return Chart("Blood pressure and heart rate against time", draw, height_in, 4.0)


def _trend(study: AmbulatoryStudy) -> Iterator[Block]:
    if study.results.overall:
        yield _pressure_chart(study, (0, study.results.duration_s), 4.6)
        yield Note(
            "Lines join short means of the readings, and break where there are none."
            + " Dots are single readings." * (study.results.readings <= MOST_DOTS)
            + " Phases are numbered along the top." * bool(study.results.phases)
        )


def _indices(study: AmbulatoryStudy) -> Iterator[Block]:
    if study.results.overall:
        yield (indices := tables.period_tables(study.results))
        spreads = (
            " SD is the standard deviation, CV the coefficient of variation and ARV the average "
            f"real variability, at one reading every {format_duration(study.results.spacing_s)}."
        )
        yield Note(
            "Systolic/diastolic, in mmHg unless stated." + spreads * isinstance(indices, Pair)
        )


def _days(study: AmbulatoryStudy) -> Iterator[Block]:
    if study.results.days:
        yield from tables.day_tables(study)
        yield Note("Each day runs 24 h, or to the end, and is judged only if valid by itself.")


def _hourly(study: AmbulatoryStudy) -> Iterator[tuple[str, Iterator[Block]]]:
    results = study.results

    def blocks(span: Span, *, charted: bool, explained: bool) -> Iterator[Block]:
        if charted:
            yield _pressure_chart(study, span, 3.0)
        hours = [hour for hour in results.hours if span[0] <= hour.t_start < span[1]]
        yield tables.hourly_table(study, hours)
        if explained:
            yield Note(
                "Pressures in mmHg, ± the 90% interval of the hour’s mean."
                + " Shaded hours are mostly asleep." * bool(results.sleep.spans)
                + " In bold, the whole interval is at or above the threshold." * results.calibrated
            )

    if not results.readings or results.duration_s < SHORTEST_HOURLY_S:
        return
    if not results.days:
        yield "Hour by hour", blocks((0, results.duration_s), charted=False, explained=True)
    charted = len(results.days) <= MOST_DAILY_CHARTS
    for day in results.days:
        own = blocks((day.t_start, day.t_end), charted=charted, explained=day is results.days[0])
        yield f"Hour by hour, from {tables.day_name(study, day)}", own


def _cuffs(study: AmbulatoryStudy) -> Iterator[Block]:
    results = study.results
    if not (checks := results.cuff_checks):
        return
    sentences = []
    if results.revised:
        yield tables.revised_cuff_table(study)
        sentences.append(
            "“Ours” is our estimate without that cuff reading. The baseline is a straight line "
            "between the other cuff readings, with no pulse. Readings set aside do not count."
        )
        sentences += [results.revised_agreement.describe()] if results.revised_agreement else []
    else:
        yield tables.live_cuff_table(study)
        sentences.append("The estimate is the last reading before the cuff’s, made without it.")
    if found := results.cuff_agreement:
        sentences.append(
            f"Live, over {counted(found.checks, 'check')} of a calibrated estimate, the mean error "
            f"was {both(found.mean_error, 1, signed=True)} mmHg and the mean absolute error "
            f"{both(found.mae, 1)}. Just repeating the cuff reading before would have missed by "
            f"{both(found.held_mae, 1)}."
        )
    yield Note(" ".join(sentences))
    if not results.revised:
        yield from (Note(f"{study.clock.when(c.t)}: {c.detail}") for c in checks if c.detail)


def _marks(study: AmbulatoryStudy) -> Iterator[Block]:
    rows, readings = [], study.readings[study.readings["calibrated"] > 0]
    phase_starts = {phase.t_start for phase in study.results.phases}
    for mark in study.results.marks:
        if mark.kind == PHASE_MARK and mark.t in phase_starts:
            continue
        away_s = abs(readings["t"] - mark.t)
        near = NOTHING, NOTHING
        if len(readings) and away_s.min() <= max(300, (study.every_s or 0) / 2):
            sbp, dbp, hr = readings[["sbp", "dbp", "hr"]][away_s.argmin()].tolist()
            near = f"{sbp:.0f}/{dbp:.0f}", f"{hr:.0f}"
        note = typed_note(mark.kind, mark.detail)
        entry = capital(mark.kind) + f": {note}" * bool(note)
        rows.append(Row([study.clock.when(mark.t), *near, entry]))
    if rows:
        yield Table(["Time", "Nearest reading", "HR", "Entry"], rows, words=(0, 3))


def _edits(study: AmbulatoryStudy) -> Iterator[Block]:
    if edits := study.results.edits:
        dated = [] if study.anonymous else ["Made"]
        rows = [
            Row([str(e.number), *[(e.made or "")[:16].replace("T", " ")] * len(dated), e.text])
            for e in edits
        ]
        yield Table(["Edit", *dated, "Change"], rows, words=(0, 1, 2))
        yield Note("The figures follow these edits. The samples and live readings are unchanged.")


def _method(study: AmbulatoryStudy) -> Iterator[Block]:
    results, header = study.results, study.header
    spacing = format_duration(results.spacing_s)
    facts = []
    if results.overall:
        facts += [
            Fact(
                "Means",
                _CUFF_MEANS
                if results.basis == "cuff"
                else f"Each {spacing} counts the same, however many readings it has. "
                + _INTERVALS[results.basis],
            ),
        ]
    if results.overall and results.overall.sd:
        facts += [
            Fact(
                "Spacing",
                f"Validity, load and variability use the first reading of each {spacing}, as a "
                "cuff Holter would. Load is the share at or above the threshold of their period; "
                "ARV is the mean step from one to the next. The weighted SD is the mean of the SD "
                "awake and asleep, by their hours.",
            ),
        ]
    if results.dip_percent:
        bands = (
            f" By systolic dip: riser below 0%, non-dipper to {verdict.NON_DIPPER_TO_PERCENT}%, "
            f"dipper to {verdict.DIPPER_TO_PERCENT}%, extreme above."
        )
        text = (
            "The dip is 1 − asleep/awake." + bands * bool(results.dip_category) + " The morning "
            "surge is the mean of the 2 h after waking, less that of the lowest hour of sleep."
        )
        facts.append(Fact("Dip and surge", text))
    made = (
        f"Pressures are estimated from the ECG and PPG by the model {header.model.name} "
        f"({header.model.digest[:8]}), on the {header.settings.get('chain', 'default')} chain"
        + (f", with the priors for “{study.setting}”." if study.setting else ".")
    )
    source = "" if study.anonymous else f" Source: {header.source}."
    facts.append(Fact("Recording", f"{made}{source} Id {header.id}. {header.software}".strip()))
    yield Facts(facts)
