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
from cuffless.analysis.report import summary, tables, verdict
from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.phrases import NOTHING, both, capital, number, share
from cuffless.analysis.report.signal_charts import draw_quality, draw_strips, draw_variability
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.analysis.report.trend_chart import MOST_DOTS, draw_pressures
from cuffless.config.durations import format_duration
from cuffless.config.plurals import counted
from cuffless.messages.beats import REJECTIONS

TITLE = "Ambulatory blood pressure report"
MOST_DAILY_CHARTS = 10
_HRV_ROWS = {
    "Mean RR interval, ms": ("mean_ms", 0),
    "SDNN, ms": ("sd_ms", 1),
    "RMSSD, ms": ("rmssd_ms", 1),
    "pNN50, %": ("pnn50_percent", 1),
    "LF power, ms²": ("lf_ms2", 0),
    "HF power, ms²": ("hf_ms2", 0),
    "LF/HF": ("lf_hf", 2),
}


def compose(study: AmbulatoryStudy) -> Document:
    results = study.results
    note = " (uncalibrated)" * (not results.calibrated)
    parts = [
        (f"Pressure and heart rate{note}", _trend(study)),
        (f"Level, load and variability{note}", _indices(study)),
        (f"Day by day{note}", _days(study)),
        *((title + note, blocks) for title, blocks in _hourly(study)),
        ("Against the cuff", _cuffs(study)),
        ("Diary and marks", _marks(study)),
        ("Heart-rate variability", _variability(study)),
        ("Signal quality", _quality(study)),
        ("Sample strips", _strips(study)),
        ("How this was worked out", _method(study)),
    ]
    sections = [Section(title, own) for title, blocks in parts if (own := list(blocks))]
    footer = "cuffless is a research instrument, not a medical device."
    footer += f" Patient: {results.patient.name}" if results.patient else ""
    return Document(TITLE, summary.lead(study), sections, footer, "Simulated" * results.simulated)


def _pressure_chart(study: AmbulatoryStudy, span: Span, height_in: float) -> Chart:
    draw = partial(draw_pressures, study=study, span=span)
    return Chart("Blood pressure and heart rate against time", draw, height_in, 4.0)


def _trend(study: AmbulatoryStudy) -> Iterator[Block]:
    if study.results.readings:
        yield _pressure_chart(study, (0, study.results.duration_s), 4.6)
        yield Note(
            "Lines join short means of the readings, and break where there are none."
            + " Dots are single readings." * (study.results.readings <= MOST_DOTS)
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
                "Pressures in mmHg."
                + " Shaded hours are mostly asleep." * bool(results.sleep.spans)
                + " Bold figures are at or above the hour’s threshold." * results.calibrated
            )

    if results.overall and not results.days:
        yield "Hour by hour", blocks((0, results.duration_s), charted=False, explained=True)
    charted = len(results.days) <= MOST_DAILY_CHARTS
    for day in results.days:
        own = blocks((day.t_start, day.t_end), charted=charted, explained=day is results.days[0])
        yield f"Hour by hour, from {tables.day_name(study, day)}", own


def _cuffs(study: AmbulatoryStudy) -> Iterator[Block]:
    if not (checks := study.results.cuff_checks):
        return
    yield tables.cuff_table(study)
    text = "The estimate is the last reading before the cuff’s, made without knowing it."
    if found := study.results.cuff_agreement:
        text += (
            f" Over {counted(found.checks, 'check')} of a calibrated estimate, the mean error is "
            f"{both(found.mean_error, 1, signed=True)} mmHg and the mean absolute error "
            f"{both(found.mae, 1)}. Just repeating the cuff reading before would have missed by "
            f"{both(found.held_mae, 1)}."
        )
    yield Note(text)
    yield from (Note(f"{study.clock.when(c.t)}: {c.detail}") for c in checks if c.detail)


def _marks(study: AmbulatoryStudy) -> Iterator[Block]:
    rows, readings = [], study.readings[study.readings["calibrated"] > 0]
    for mark in study.results.marks:
        away_s = abs(readings["t"] - mark.t)
        near = NOTHING, NOTHING
        if len(readings) and away_s.min() <= max(300, (study.every_s or 0) / 2):
            sbp, dbp, hr = readings[["sbp", "dbp", "hr"]][away_s.argmin()].tolist()
            near = f"{sbp:.0f}/{dbp:.0f}", f"{hr:.0f}"
        entry = capital(mark.kind) + f": {mark.detail}" * bool(mark.detail)
        rows.append(Row([study.clock.when(mark.t), *near, entry]))
    if rows:
        yield Table(["Time", "Nearest reading", "HR", "Entry"], rows, words=(0, 3))


def _variability(study: AmbulatoryStudy) -> Iterator[Block]:
    if (hrv := study.results.hrv) is None:
        return
    named = {"Whole": hrv.whole, "5 min": hrv.overall, "Awake": hrv.awake, "Asleep": hrv.asleep}
    columns = {name: measures for name, measures in named.items() if measures}
    rows = [
        Row([name, *(number(getattr(own, field), digits) for own in columns.values())])
        for name, (field, digits) in _HRV_ROWS.items()
    ]
    yield Table(["Normal beats", *columns], rows)
    left_out = sum(hrv.left_out.values())
    text = (
        "“Whole” is over the whole recording; the other columns are medians of 5-minute windows, "
        f"which the chart follows. SDANN is {number(hrv.sdann_ms, 1)} ms. Left out as ectopic, "
        f"noisy or broken: {share(left_out, left_out + hrv.whole.count)} of the intervals."
    )
    yield Note(" ".join([text, *hrv.cautions]))
    draw = partial(draw_variability, study=study)
    yield Chart("Heart rate and its variability in 5-minute windows", draw, 3.0, 3.6)


def _quality(study: AmbulatoryStudy) -> Iterator[Block]:
    quality = study.results.quality
    if quality.beats:
        draw = partial(draw_quality, study=study)
        yield Chart("The share of the time with accepted and rejected beats", draw, 1.55)
        accepted = f"{quality.accepted:,} of {counted(quality.beats, 'beat')}"
        yield Note(f"Accepted: {accepted} ({share(quality.accepted, quality.beats)}).")
    if quality.rejected:
        rows = [
            Row([rule, number(count), share(count, quality.beats), REJECTIONS.get(rule, "")])
            for rule, count in quality.rejected.items()
        ]
        yield Table(["Rule", "Beats", "Share", "Rejected because"], rows, words=(0, 3))
    if quality.troubles:
        rows = [Row([study.clock.when(t.t), number(t.count), t.detail]) for t in quality.troubles]
        yield Table(["First at", "Times", "Event"], rows, words=(0, 2))


def _strips(study: AmbulatoryStudy) -> Iterator[Block]:
    if count := len(study.strips):
        draw = partial(draw_strips, study=study)
        yield Chart(
            "ECG and PPG, with their landmarks", draw, 0.75 + 1.1 * count, 0.9 + 1.3 * count
        )
        yield Note(
            "The signals as recorded, each scaled to its own height. Strips come from the middle "
            "of the readings and of the commonest rejection: they are not picked for their looks."
        )


def _method(study: AmbulatoryStudy) -> Iterator[Block]:
    results, header = study.results, study.header
    spacing = format_duration(results.spacing_s)
    facts = []
    if results.overall:
        facts += [
            Fact(
                "Means",
                f"Weighted by time: each {spacing} counts the same, however many readings it has.",
            ),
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
        f"({header.model.digest[:8]}), on the {header.settings.get('chain', 'default')} chain."
    )
    source = "" if study.anonymous else f" Source: {header.source}."
    facts.append(Fact("Recording", f"{made}{source} Id {header.id}. {header.software}".strip()))
    yield Facts(facts)
