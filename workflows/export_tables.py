"""The table of one recording, for each kind of content. Its figures are those of the report."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.export.tables import ExportedCuff, Rows, TableMaker
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.export_options import Content, ExportOptions
from cuffless.workflows.export_sources import ExportSource
from cuffless.workflows.feedback import notice

if TYPE_CHECKING:
    from cuffless.analysis.hrv import Measures
    from cuffless.analysis.report.results import Results
    from cuffless.analysis.report.sleep import Sleep
    from cuffless.messages.pressure import Reading


def table_of(
    content: Content, source: ExportSource, excerpt: Excerpt, options: ExportOptions, several: bool
) -> Rows:
    """The recording's rows. Among `several`, they have every column, and name their recording."""
    if content in (Content.SUMMARY, Content.PHASES):
        return _study_table(content, source, excerpt, options)
    recording = excerpt.recording
    maker = TableMaker(excerpt, all_columns=several, names=options.names)
    match content:
        case Content.BP:
            return _bp(maker, source, excerpt, options, several)
        case Content.REVISED:
            table = maker.readings("revised", _revised(recording))
        case Content.BEATS:
            table = maker.beats()
        case Content.CUFF:
            table = maker.cuff(_cuff_rows(recording))
        case Content.EVENTS:
            table = maker.events()
        case _:
            if any(e.action in ("add_cuff", "drop_cuff", "exclude") for e in recording.edits()):
                notice(
                    "These are the live readings, which edits never change. "
                    "For readings that follow the edits, pass --what 'revised'."
                )
            table = maker.readings("readings", recording.readings())
    return table.ending_with(_identity(source) | {"copy_of": source.copy_of}) if several else table


def _identity(source: ExportSource) -> dict[str, object]:
    return {"recording": source.label, "participant": source.participant, "visit": source.visit}


def _revised(recording: RecordingReader) -> "list[Reading]":
    from cuffless.workflows.revise import current_revision

    try:
        return current_revision(recording)[0].readings
    except UsageError as error:
        raise InputError(f"{recording.path} cannot be revised. {error}") from error


def _cuff_rows(recording: RecordingReader) -> list[ExportedCuff]:
    from cuffless.analysis.report.cuff_checks import check_cuffs
    from cuffless.workflows.report import report_readings

    _, revision = report_readings(recording)
    return [
        ExportedCuff(
            *(cuff.t, cuff.sbp, cuff.dbp),
            used=int(cuff.is_used),
            outcome=cuff.outcome,
            predicted_sbp=cuff.predicted.sbp if cuff.predicted else None,
            predicted_dbp=cuff.predicted.dbp if cuff.predicted else None,
        )
        for cuff in check_cuffs(recording.cuffs(), [], recording.events(), revision, None)
    ]


def _results(recording: RecordingReader, options: ExportOptions) -> "Results":
    from cuffless.workflows.report import ReportOptions, study_recording

    return study_recording(recording, ReportOptions(options.sleep, options.diary)).results


def _hrv(recording: RecordingReader, results: "Results") -> "Measures | None":
    """The report has no HRV for under 10 minutes. The figures of `cuffless hrv` are used then."""
    from cuffless.analysis.hrv import summarise_recording

    if results.hrv:
        return results.hrv.whole
    short = summarise_recording(recording)
    return short.rr if short else None


def _study_table(
    content: Content, source: ExportSource, excerpt: Excerpt, options: ExportOptions
) -> Rows:
    from cuffless.analysis.study_tables import PHASE_COLUMNS, phase_cells, summary_cells

    results, clock = _results(excerpt.recording, options), excerpt.clock()
    first, last = _identity(source), {"copy_of": source.copy_of}
    if content is Content.SUMMARY:
        cells = (
            first
            | summary_cells(results, _hrv(excerpt.recording, results))
            | {"start": clock(0)}
            | last
        )
        return Rows("summary", list(cells), [list(cells.values())])
    if not results.phases:
        notice("No phase is marked. Add one with `cuffless edit REC --mark TIME=LABEL`.")
    rows = []
    for phase in results.phases:
        cells = first | phase_cells(phase)
        if excerpt.anonymiser:
            cells["phase"] = excerpt.anonymiser.without_names(phase.label)
        rows.append([*cells.values(), clock(phase.t_start)])
    table = Rows("phases", [*first, *PHASE_COLUMNS, "date_time"], rows)
    return table.ending_with({"simulated": int(results.simulated), **last})


def _bp(
    maker: TableMaker, source: ExportSource, excerpt: Excerpt, options: ExportOptions, several: bool
) -> Rows:
    """One recording has no WAKE column unless its sleep is known. Several need it in every row."""
    from cuffless.workflows.report import report_readings

    recording = excerpt.recording
    if recording.timeline() is None:
        notice("The recording has no start date, so its readings have no DATE_TIME.")
    sleep = _results(recording, options).sleep
    is_known = sleep.origin not in ("assumed", "unknown")
    if not (is_known or several):
        notice("No sleep is marked, so there is no WAKE column. Pass --diary or --sleep to add it.")
    elif sleep.origin == "assumed" and sleep.spans:
        notice("No sleep is marked, so WAKE assumes sleep from 23:00 to 07:00.")
    elif sleep.origin == "estimated":
        notice("No sleep is marked, so WAKE is estimated from the wearer's movement.")
    for guess in sleep.guesses:
        notice(guess)
    table = maker.bp(
        report_readings(recording)[0].readings,
        source.name or source.patient or excerpt.header.id,
        source.visit or 1,
        _wake_cell(sleep) if is_known or several else None,
    )
    last = {"WAKE_FROM": sleep.origin, "RECORDING": source.label, "COPY_OF": source.copy_of}
    return table.ending_with(last) if several else table


def _wake_cell(sleep: "Sleep") -> Callable[[float], int | None]:
    return lambda t: None if sleep.origin == "unknown" else int(not sleep.covers(t))
