"""The report's tables of pressures."""

from collections.abc import Callable, Sequence
from itertools import groupby

from cuffless.analysis.documents.document import Pair, Row, Table
from cuffless.analysis.report.assessment import Assessed
from cuffless.analysis.report.cuff_checks import CheckedCuff
from cuffless.analysis.report.finding import period_names
from cuffless.analysis.report.indices import Both, Period, reaches, threshold_at
from cuffless.analysis.report.phrases import NOTHING, HasPressures, both, margins_text, number
from cuffless.analysis.report.results import Hour, Results
from cuffless.analysis.report.study import AmbulatoryStudy

_LONGEST_COLUMN = 8
_MOST_EMPTY_HOURS = 3
_LEVELS: dict[str, Callable[[Period], str]] = {
    "Mean": both,
    "90% interval": margins_text,
    "Lowest": lambda period: both(period.lowest),
    "Highest": lambda period: both(period.highest),
    "Mean arterial (MAP)": lambda period: number(period.map),
    "Pulse pressure (PP)": lambda period: number(period.pp),
    "Heart rate (HR), /min": lambda period: number(period.hr),
    "Readings, number": lambda period: number(period.readings),
}
_SPREADS: dict[str, Callable[[Period], str]] = {
    "Load, %": lambda period: both(period.load_percent),
    "SD": lambda period: both(period.sd, 1),
    "CV, %": lambda period: both(period.cv_percent, 1),
    "ARV": lambda period: both(period.arv, 1),
}


def period_tables(results: Results) -> Table | Pair:
    """A period with no readings has no column, and an index that none has, no row."""
    shown = results.periods if results.awake and results.asleep else {"overall": results.overall}
    periods = {period_names(results)[key]: own for key, own in shown.items() if own}
    levels, spreads = (
        [[name, *map(cell, periods.values())] for name, cell in cells.items()]
        for cells in (_LEVELS, _SPREADS)
    )
    if results.estimates:
        levels.insert(2, ["Mean of the estimates", *map(both, results.estimates.periods.values())])
    others = [""] * (len(periods) - 1)
    spreads += [
        ["Weighted SD", both(results.weighted_sd, 1), *others],
        ["Night dip, %", both(results.dip_percent, 1), *others],
        ["Dip’s 90% interval", margins_text(results.dip_interval, 1), *others],
        ["Morning surge", both(results.morning_surge), *others],
    ]
    left, right = (
        Table([title, *periods], [Row(cells) for cells in rows if set(cells[1:]) - {NOTHING, ""}])
        for title, rows in (("Level", levels), ("Variation", spreads))
    )
    return Pair(left, right) if right.rows else left


def day_tables(study: AmbulatoryStudy) -> list[Table]:
    days = [(day_name(study, day), day) for day in study.results.days]
    means = [
        Row([name, *map(mean_text, day.periods.values()), category_text(day)]) for name, day in days
    ]
    nights = [
        Row(
            [
                name,
                f"{int(day.validity.good_percent)}%",
                both(day.morning_surge),
                dip_text(day),
                day.dip_category or _undecided(day),
            ]
        )
        for name, day in days
    ]
    return [
        Table(["From", "Mean", "Awake", "Asleep", "Range"], means, words=(0, 4)),
        Table(["From", "Good", "Surge", "Dip, %", "Pattern"], nights, words=(0, 4)),
    ]


def day_name(study: AmbulatoryStudy, day: Assessed) -> str:
    return f"{study.clock.day(day.t_start)} {study.clock.time(day.t_start)}".strip()


def hourly_table(study: AmbulatoryStudy, hours: Sequence[Hour]) -> Table | Pair:
    repeated = {t + by for t, by_s in study.clock.changes() if by_s < 0 for by in (0, by_s)}

    def label(hour: Hour) -> str:
        zone = f" {hour.start:%Z}" if hour.start and hour.t_start in repeated else ""
        return study.clock.time(hour.t_start, seconds=False) + zone

    rows = []
    for is_empty, group in groupby(hours, lambda hour: hour.means is None):
        run = list(group)
        if is_empty and len(run) > _MOST_EMPTY_HOURS:
            rows.append(Row([label(run[0]), f"no readings for {len(run)} hours"]))
        else:
            rows += [_hour_row(label(hour), hour, study.results) for hour in run]
    headings = ["From", "SBP", "DBP", "MAP", "PP", "HR", "Readings"]
    if len(rows) <= _LONGEST_COLUMN:
        return Table(headings, rows)
    half = (len(rows) + 1) // 2
    return Pair(Table(headings, rows[:half]), Table(headings, rows[half:]))


def revised_cuff_table(study: AmbulatoryStudy) -> Table:
    """Each cuff reading beside our prediction without it, and the baseline's."""
    remarks = {"used": "used", "set_aside": "set aside: far from the others"}
    rows = [
        Row(
            [
                study.clock.when(cuff.t),
                both(cuff),
                both(cuff.predicted),
                both(_shown_error(cuff.predicted, cuff), signed=True),
                both(_shown_error(cuff.baseline, cuff), signed=True),
                remarks.get(cuff.status or "", "no good beats near it"),
            ],
            strong=(1,) if cuff.status == "set_aside" else (),
        )
        for cuff in study.results.cuff_checks
    ]
    headings = ["Time", "Cuff", "Ours", "Our error", "Baseline error", "Remark"]
    return Table(headings, rows, words=(0, 5))


def live_cuff_table(study: AmbulatoryStudy) -> Table:
    """Each cuff reading beside the live estimate just before it."""
    rows = [_cuff_row(study.clock.when(check.t), check) for check in study.results.cuff_checks]
    return Table(["Time", "Cuff", "Estimate", "Error", "Remark"], rows, words=(0, 4))


def mean_text(period: Period | None) -> str:
    return f"{both(period)} {margins_text(period)}" if period else NOTHING


def dip_text(found: Assessed) -> str:
    """The systolic dip and its interval."""
    if not (found.dip_percent and found.dip_interval):
        return NOTHING
    dip = found.dip_percent.sbp
    return f"{number(dip, 1)} ±{found.dip_interval.sbp_high - dip:.1f}"


def category_text(found: Assessed) -> str:
    return (found.category or _undecided(found)) + " (cuff alone)" * (found.basis == "cuff")


def _undecided(found: Assessed) -> str:
    return "cannot be told" if found.validity.valid else "not judged"


def _shown_error(estimate: HasPressures | None, cuff: CheckedCuff) -> Both | None:
    """The difference of the rounded pressures, so that a row adds up."""
    if estimate is None:
        return None
    return Both(round(estimate.sbp) - round(cuff.sbp), round(estimate.dbp) - round(cuff.dbp))


def _hour_row(label: str, hour: Hour, results: Results) -> Row:
    if (means := hour.means) is None:
        return Row([label, "no readings"], hour.asleep)
    limit = threshold_at(results.sleep, (hour.t_start + hour.t_end) / 2)
    raised = {1: reaches(means.sbp_low, limit.sbp), 2: reaches(means.dbp_low, limit.dbp)}
    judged = results.calibrated and not results.unknown_runs
    judged &= not (hour.asleep and results.no_cuff)
    pressures = [
        f"{mean:.0f} ±{high - mean:.0f}"
        for mean, high in ((means.sbp, means.sbp_high), (means.dbp, means.dbp_high))
    ]
    others = map(number, (means.map, means.pp, means.hr, means.readings))
    strong = [column for column, high in raised.items() if high and judged]
    return Row([label, *pressures, *others], hour.asleep, strong)


def _cuff_row(when: str, check: CheckedCuff) -> Row:
    missed = False
    if check.estimate is None:
        remark = "no estimate just before"
    elif not check.estimate.calibrated:
        remark = "not yet calibrated"
    else:
        missed = not check.within_interval
        remark = f"{'outside' if missed else 'within'} the interval"
    remark += {"questioned": "; cuff questioned", "unused": "; not used"}.get(check.outcome, "")
    shown = _shown_error(check.estimate, check)
    cells = [when, both(check), both(check.estimate), both(shown, signed=True), remark]
    return Row(cells, strong=(3,) if missed else ())
