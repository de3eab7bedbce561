"""Windows with a known pressure, cut and summarised exactly as live use does it."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Floats, Indices, Mask
from cuffless.messages.events import Event
from cuffless.messages.journal import ModelIdentity
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.models.pressure.estimator import Pressure
from cuffless.models.pressure.features import State, States
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.trials import read_all

PAIRS_PER_RECORDING = 200
ENOUGH_WINDOWS = 8
"""A patient with fewer windows than this says less about change, and counts for less."""


class Examples(Struct, frozen=True, eq=False):
    """A row for each window. `patient` and `recording` are numbers, and `mmhg` is SBP, DBP, MAP."""

    states: States
    ptts_ms: Floats
    from_monitor: Mask
    unbroken_s: Floats
    mmhg: Floats
    patient: Indices
    recording: Indices
    fold: Indices

    def __len__(self) -> int:
        return len(self.mmhg)

    def where(self, chosen: Mask) -> "Examples":
        rows = np.flatnonzero(chosen)
        return Examples(*(getattr(self, name)[rows] for name in self.__struct_fields__))

    @property
    def patients(self) -> int:
        return len(np.unique(self.patient))

    @property
    def weights(self) -> Floats:
        """Each patient's add up to 1."""
        return np.asarray(1 / np.bincount(self.patient)[self.patient])

    @property
    def population(self) -> Floats:
        return np.asarray(np.average(self.mmhg, axis=0, weights=self.weights))

    def pairs(self) -> tuple[Indices, Indices, Floats]:
        """Rows of two windows from one recording, in either order, and each pair's weight."""
        found = [np.empty((2, 0), np.intp)]
        for recording in np.unique(self.recording):
            rows = np.flatnonzero(self.recording == recording)
            possible = len(rows) * (len(rows) - 1)
            chance = np.random.default_rng(len(rows))
            drawn = chance.choice(possible, min(possible, PAIRS_PER_RECORDING), replace=False)
            first, ahead = np.divmod(drawn, max(len(rows) - 1, 1))
            found.append(rows[[first, (first + ahead + 1) % len(rows)]])
        then, now = np.hstack(found)
        whose = self.patient[then]
        say = np.minimum(np.bincount(self.patient)[whose] / ENOUGH_WINDOWS, 1)
        return then, now, say / np.bincount(whose)[whose]


class _Collector:
    """An estimator that only keeps what it is shown."""

    identity = ModelIdentity("", "")

    def __init__(self) -> None:
        self.windows: list[State] = []
        self.at_cuffs: list[State] = []

    def calibrate(self, cuff: CuffReading, state: State) -> list[Event]:
        self.at_cuffs.append(state)
        return []

    def estimate(self, state: State) -> Pressure:
        return Pressure(120, 80, 0, 0, calibrated=False)

    def remember(self, state: State) -> None:
        self.windows.append(state)

    def slopes(self) -> str | None:
        return None


def examples_of(
    cases: Sequence[Case], folds: Mapping[str, str], settings: AnalysisSettings
) -> Examples | None:
    """Folds are numbered in the order of their names. None if there is no usable window."""
    patients = {name: number for number, name in enumerate(folds)}
    fold_names = sorted(set(folds.values()))
    rows = [
        (state, mmhg, (patients[case.patient], number, fold_names.index(folds[case.patient])))
        for number, case in enumerate(cases)
        for state in _states(case, settings)
        if (mmhg := case.reference.mean(state.start_t, state.t)) is not None
        and np.isfinite(state.pulse).all()
    ]
    if not rows:
        return None
    states, truths, labels = zip(*rows, strict=True)
    return Examples(
        States.of(states),
        np.array([state.ptts_ms for state in states]),
        np.array([state.from_monitor for state in states]),
        np.array([state.unbroken_s for state in states]),
        np.array(truths),
        *np.array(labels).T,
    )


def _states(case: Case, settings: AnalysisSettings) -> list[State]:
    """With cuff readings for a reference, the window is the 90 s that each describes."""
    collector, reference = _Collector(), case.reference
    cuffs = [
        CuffReading(t, float(mmhg[0]), float(mmhg[1]))
        for t in reference.cuff_t
        if (mmhg := reference.mean(t - CUFF_SPAN_S, t)) is not None
    ]
    read_all(case, collector, cuffs, settings)
    return collector.at_cuffs if cuffs else collector.windows
