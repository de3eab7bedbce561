"""The report's section on marked phases."""

from collections.abc import Iterator

from cuffless.analysis.documents.document import Block, Note, Row, Table
from cuffless.analysis.phases import PhaseFigures
from cuffless.analysis.report.phrases import NOTHING, number
from cuffless.analysis.report.study import AmbulatoryStudy
from cuffless.config.durations import format_duration

_HEADINGS = ["SBP", "DBP", "PTT", "HR", "SDNN", "RMSSD"]


def phase_blocks(study: AmbulatoryStudy) -> Iterator[Block]:
    """The means of each phase, and then their changes from the first."""
    if not (phases := study.results.phases):
        return
    rows = [
        Row(
            [
                f"{phase.number}. {phase.label}",
                study.clock.time(phase.t_start),
                format_duration(phase.t_end - phase.t_start),
                *_cells(phase, signed=False),
            ]
        )
        for phase in phases
    ]
    yield Table(["Phase", "From", "Length", *_HEADINGS], rows)
    changes = [
        Row([f"{phase.number}. {phase.label}", *_cells(phase.change, signed=True)])
        for phase in phases
        if phase.change
    ]
    if changes:
        yield Table(["Change from the first phase", *_HEADINGS], changes)
    ptt = phases[0].ptt_field.removesuffix("_ms").upper()
    yield Note(
        "A phase runs from its mark to the next. Pressures are in mmHg, ± their 90% interval"
        + "; a change has an interval of its own" * bool(changes)
        + f". PTT is the mean {ptt} of the accepted beats. PTT, SDNN and RMSSD are in ms, and the "
        "heart rate (HR) in beats a minute. A reading belongs to the phase that holds its middle."
    )


def _cells(figures: PhaseFigures, *, signed: bool) -> list[str]:
    pressures = [
        NOTHING
        if value is None or high is None
        else f"{number(value, signed=signed)} ±{high - value:.0f}"
        for value, high in ((figures.sbp, figures.sbp_high), (figures.dbp, figures.dbp_high))
    ]
    others = (figures.ptt_ms, 1), (figures.hr, 0), (figures.sdnn_ms, 0), (figures.rmssd_ms, 0)
    return pressures + [number(value, digits, signed=signed) for value, digits in others]
