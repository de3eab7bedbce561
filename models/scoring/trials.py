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
from cuffless.models.pressure.readings import ReadingMaker, revise
from cuffless.models.pressure.windows import WindowCutter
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
    revised: bool = False


NO_CUFF = CuffSchedule("no_cuff", "No cuff", "population mean")
ONE_CUFF = CuffSchedule("one_cuff", "One cuff reading", "that reading, held", inf)


def repeated(every_s: float) -> CuffSchedule:
    title = f"A cuff reading every {format_duration(every_s)}"
    return CuffSchedule("repeated_cuff", title, "the last reading, held", every_s)


def revised(every_s: float) -> CuffSchedule:
    title = f"Revised, with a cuff reading every {format_duration(every_s)}"
    return CuffSchedule("revised", title, "a straight line between them", every_s, revised=True)


class Trial(Struct, frozen=True, eq=False):
    """The readings of one recording that can be scored, a row each: SBP, DBP and MAP.

    `population` and `held` are the baselines. `held` is the last cuff reading, or for revised
    readings the line between them; with no cuff it is None. `low` and `high` have no MAP.
    `read_s` is the time covered by any reading, scored or not.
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
    setting: str | None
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


def window_cutter(cuffs: Sequence[CuffReading], settings: AnalysisSettings) -> WindowCutter:
    cutter = WindowCutter(settings.window_s, settings.every_s)
    for cuff in cuffs:
        cutter.add_cuff(cuff)
    return cutter


def read_all(
    case: Case, model: PressureModel, cuffs: Sequence[CuffReading], settings: AnalysisSettings
) -> list[Reading]:
    """The live readings of a whole case."""
    return ReadingMaker(model, window_cutter(cuffs, settings)).feed(Beats(case.beats, inf)).readings


def run_trial(
    case: Case, model: PressureModel, plan: CuffSchedule, settings: AnalysisSettings
) -> Trial:
    """Live readings are scored from the first cuff reading on. Revised ones are scored everywhere
    but in the 90 s of a cuff reading, where the truth was given to the model."""
    cuffs = cuffs_for(case.reference, plan)
    cuff_t = np.array([cuff.t for cuff in cuffs])
    if plan.revised:
        windows = window_cutter(cuffs, settings).feed(Beats(case.beats, inf))
        readings = revise(model, windows)[0].readings
        scored = [
            r
            for r in readings
            if cuffs and not ((cuff_t > r.t_start) & (cuff_t - CUFF_SPAN_S < r.t_end)).any()
        ]
    else:
        readings = read_all(case, model, cuffs, settings)
        from_t = -inf if plan.every_s is None else cuffs[0].t if cuffs else inf
        scored = [reading for reading in readings if reading.t_start >= from_t]
    rows = [
        (r.t_start, r.t_end, r.sbp, r.dbp, r.map, r.sbp_low, r.dbp_low, r.sbp_high, r.dbp_high, *y)
        for r in scored
        if (y := case.reference.mean(r.t_start, r.t_end)) is not None
    ]
    edges, estimate, low, high, truth = np.hsplit(np.reshape(rows, (-1, 12)), [2, 5, 7, 9])
    given = np.reshape([(c.sbp, c.dbp, mean_pressure(c.sbp, c.dbp)) for c in cuffs], (-1, 3))
    held = None
    if plan.revised and cuffs:
        middles_t = cuff_t - CUFF_SPAN_S / 2
        held = np.column_stack([np.interp(edges.mean(axis=1), middles_t, own) for own in given.T])
    elif plan.every_s is not None:
        held = given[np.searchsorted(cuff_t, edges[:, 0], side="right") - 1]
    return Trial(
        case.name,
        case.patient,
        edges.mean(axis=1),
        estimate,
        low,
        high,
        truth,
        population=np.broadcast_to(model.population, truth.shape),
        held=held,
        cuffs=cuffs,
        setting=model.setting,
        read_s=sum(reading.t_end - reading.t_start for reading in readings),
        signal_s=case.signal_s,
    )
