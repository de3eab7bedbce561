"""The report's tables of pressures."""

from collections.abc import Callable, Sequence
from itertools import groupby

from cuffless.analysis.documents.document import Pair, Row, Table
from cuffless.analysis.report.cuff_checks import CuffCheck
from cuffless.analysis.report.indices import Both, Period, reaches, threshold_at
from cuffless.analysis.report.phrases import NOTHING, both, number
from cuffless.analysis.report.study import AmbulatoryStudy, Assessed, Hour, Results
from cuffless.analysis.report.summary import period_names

_LONGEST_COLUMN = 8
_MOST_EMPTY_HOURS = 3
_LEVELS: dict[str, Callable[[Period], str]] = {
    "Mean": both,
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
    periods = {period_names(results)[key]: own for key, own in results.periods.items() if own}
    levels, spreads = (
        [[name, *map(cell, periods.values())] for name, cell in cells.items()]
        for cells in (_LEVELS, _SPREADS)
    )
    others = [""] * (len(periods) - 1)
    spreads += [
        ["Weighted SD", both(results.weighted_sd, 1), *others],
        ["Night dip, %", both(results.dip_percent, 1), *others],
        ["Morning surge", both(results.morning_surge), *others],
    ]
    left, right = (
        Table([title, *periods], [Row(cells) for cells in rows if set(cells[1:]) - {NOTHING, ""}])
        for title, rows in (("Level", levels), ("Variation", spreads))
    )
    return Pair(left, right) if right.rows else left


def day_tables(study: AmbulatoryStudy) -> list[Table]:
    days = [(day_name(study, day), day) for day in study.results.days]
    means = [Row([name, *map(both, day.periods.values()), _category(day)]) for name, day in days]
    nights = [
        Row(
            [
                name,
                f"{int(day.validity.good_percent)}%",
                both(day.morning_surge),
                both(day.dip_percent, 1),
                day.dip_category or NOTHING,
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


def cuff_table(study: AmbulatoryStudy) -> Table:
    rows = [_cuff_row(study.clock.when(check.t), check) for check in study.results.cuff_checks]
    return Table(["Time", "Cuff", "Estimate", "Error", "Remark"], rows, words=(0, 4))


def _category(day: Assessed) -> str:
    return day.category or "not judged"


def _hour_row(label: str, hour: Hour, results: Results) -> Row:
    if (means := hour.means) is None:
        return Row([label, "no readings"], hour.asleep)
    limit = threshold_at(results.sleep, (hour.t_start + hour.t_end) / 2)
    raised = {1: reaches(means.sbp, limit.sbp), 2: reaches(means.dbp, limit.dbp)}
    values = means.sbp, means.dbp, means.map, means.pp, means.hr, means.readings
    strong = [column for column, high in raised.items() if high and results.calibrated]
    return Row([label, *map(number, values)], hour.asleep, strong)


def _cuff_row(when: str, check: CuffCheck) -> Row:
    missed = False
    if check.estimate is None:
        remark = "no estimate just before"
    elif not check.estimate.calibrated:
        remark = "not yet calibrated"
    else:
        missed = not check.within_interval
        remark = f"{'outside' if missed else 'within'} the interval"
    remark += {"questioned": "; cuff questioned", "unused": "; not used"}.get(check.outcome, "")
    shown = check.estimate and Both(
        round(check.estimate.sbp) - round(check.sbp), round(check.estimate.dbp) - round(check.dbp)
    )
    cells = [when, both(check), both(check.estimate), both(shown, signed=True), remark]
    return Row(cells, strong=(3,) if missed else ())
