"""Runs an estimator over a recording's beats, as live use would, and sets the truth beside it."""

from collections.abc import Sequence
from math import inf

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.durations import format_duration
from cuffless.messages.arrays import Floats
from cuffless.messages.beats import Beats
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading, Reading, mean_pressure
from cuffless.models.pressure.estimator import PressureModel
from cuffless.models.pressure.windows import ReadingMaker
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.reference import Reference

USUAL_CUFF_EVERY_S = 1800.0
RETRY_S = 30.0
"""A cuff reading that falls in a gap is tried again after this long."""


class CuffSchedule(Struct, frozen=True):
    """When cuff readings are taken: never, once (`every_s` is infinite), or at intervals."""

    key: str
    title: str
    baseline: str
    every_s: float | None = None


NO_CUFF = CuffSchedule("no_cuff", "No cuff", "population mean")
ONE_CUFF = CuffSchedule("one_cuff", "One cuff reading", "that reading, held", inf)


def repeated(every_s: float) -> CuffSchedule:
    title = f"A cuff reading every {format_duration(every_s)}"
    return CuffSchedule("repeated_cuff", title, "the last reading, held", every_s)


class Trial(Struct, frozen=True, eq=False):
    """The readings of one recording that can be scored, a row each: SBP, DBP and MAP.

    `population` and `held` are the baselines; with no cuff, nothing is `held`. `low` and `high`
    have no MAP. `read_s` is the time covered by any reading, scored or not.
    """

    name: str
    patient: str
    t: Floats
    estimate: Floats
    low: Floats
    high: Floats
    truth: Floats
    population: Floats
    held: Floats | None
    cuffs: Sequence[CuffReading]
    read_s: float
    signal_s: float

    @property
    def baseline(self) -> Floats:
        return self.population if self.held is None else self.held


def cuffs_for(reference: Reference, plan: CuffSchedule) -> list[CuffReading]:
    """From an arterial line, each is the mean of the 90 s before it, and the first is at 90 s."""
    if plan.every_s is None or not len(reference.t):
        return []
    last_t = float(reference.t[-1])
    cuffs: list[CuffReading] = []
    due_t = -inf
    for t in reference.cuff_t or np.arange(CUFF_SPAN_S, last_t, RETRY_S).tolist():
        if t >= due_t and (mmhg := reference.mean(t - CUFF_SPAN_S, t)) is not None:
            cuffs.append(CuffReading(t, float(mmhg[0]), float(mmhg[1])))
            due_t = t + plan.every_s
    return cuffs


def read_all(
    case: Case, model: PressureModel, cuffs: Sequence[CuffReading], settings: AnalysisSettings
) -> list[Reading]:
    maker = ReadingMaker(model, settings.window_s, settings.every_s)
    for cuff in cuffs:
        maker.add_cuff(cuff)
    return maker.feed(Beats(case.beats, inf)).readings


def run_trial(
    case: Case,
    model: PressureModel,
    population: Sequence[float],
    plan: CuffSchedule,
    settings: AnalysisSettings,
) -> Trial:
    """With a cuff, the readings before the first are not scored."""
    cuffs = cuffs_for(case.reference, plan)
    readings = read_all(case, model, cuffs, settings)
    from_t = -inf if plan.every_s is None else cuffs[0].t if cuffs else inf
    rows = [
        (r.t_start, r.t_end, r.sbp, r.dbp, r.map, r.sbp_low, r.dbp_low, r.sbp_high, r.dbp_high, *y)
        for r in readings
        if r.t_start >= from_t and (y := case.reference.mean(r.t_start, r.t_end)) is not None
    ]
    edges, estimate, low, high, truth = np.hsplit(np.reshape(rows, (-1, 12)), [2, 5, 7, 9])
    given = np.reshape([(c.sbp, c.dbp, mean_pressure(c.sbp, c.dbp)) for c in cuffs], (-1, 3))
    latest = np.searchsorted([cuff.t for cuff in cuffs], edges[:, 0], side="right") - 1
    return Trial(
        case.name,
        case.patient,
        edges.mean(axis=1),
        estimate,
        low,
        high,
        truth,
        population=np.broadcast_to(population, truth.shape),
        held=None if plan.every_s is None else given[latest],
        cuffs=cuffs,
        read_s=sum(reading.t_end - reading.t_start for reading in readings),
        signal_s=case.signal_s,
    )
