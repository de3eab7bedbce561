"""Windows with a known pressure, cut and summarised exactly as live use does it."""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.arrays import Floats, Indices, Mask, Table
from cuffless.messages.beats import Beats
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.inputs import InputTracker
from cuffless.models.pressure.parameters import Setting
from cuffless.models.pressure.sources import STARTING_PRIORS
from cuffless.models.pressure.windows import CuffWindow
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.trials import window_cutter

PAIRS_PER_RECORDING = 200
ENOUGH_WINDOWS = 8
"""A patient with fewer windows than this says less about change, and counts for less."""


class Examples(Struct, frozen=True, eq=False):
    """A row for each window. `inputs` are rows of `INPUT`, and `mmhg` is SBP, DBP and MAP.

    `patient`, `recording` and `fold` are numbers.
    """

    setting: Setting
    inputs: Table
    shapes: Floats
    ptts_ms: Floats
    mmhg: Floats
    patient: Indices
    recording: Indices
    fold: Indices

    def __len__(self) -> int:
        return len(self.mmhg)

    def where(self, chosen: Mask) -> "Examples":
        columns = (getattr(self, name)[chosen] for name in self.__struct_fields__[1:])
        return Examples(self.setting, *columns)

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
            random = np.random.default_rng(len(rows))
            drawn = random.choice(possible, min(possible, PAIRS_PER_RECORDING), replace=False)
            first, ahead = np.divmod(drawn, max(len(rows) - 1, 1))
            found.append(rows[[first, (first + ahead + 1) % len(rows)]])
        then, now = np.hstack(found)
        whose = self.patient[then]
        share = np.minimum(np.bincount(self.patient)[whose] / ENOUGH_WINDOWS, 1)
        return then, now, share / np.bincount(whose)[whose]


def examples_of(
    cases: Sequence[Case], folds: Mapping[str, str], settings: AnalysisSettings
) -> Examples | None:
    """Folds are numbered in the order of their names. None if there is no usable window."""
    windows = [_windows(case, settings) for case in cases]
    delayed = [own[0][0].delayed for own in windows if own]
    setting: Setting = "bedside" if 2 * sum(delayed) > len(delayed) else "awake"
    setting = setting if settings.setting == "auto" else settings.setting
    patients = {name: number for number, name in enumerate(folds)}
    fold_names = sorted(set(folds.values()))
    rows = []
    for number, (case, own) in enumerate(zip(cases, windows, strict=True)):
        tracker = InputTracker(STARTING_PRIORS[setting], None)
        labels = patients[case.patient], number, fold_names.index(folds[case.patient])
        for pulse, mmhg in own:
            inputs = tracker.add(pulse)[0]
            if mmhg is not None:
                rows.append((inputs, pulse.shape, pulse.ptts_ms, mmhg, *labels))
    if not rows:
        return None
    return Examples(setting, *(np.array(column) for column in zip(*rows, strict=True)))


def _windows(case: Case, settings: AnalysisSettings) -> list[tuple[PulseSummary, Floats | None]]:
    """Each window with its true pressure. If cuff readings are the truth, only theirs have one."""
    reference = case.reference
    cutter = window_cutter([CuffReading(t, 0, 0) for t in reference.cuff_t], settings)
    found = []
    for item in cutter.feed(Beats(case.beats, inf)):
        if isinstance(item, PulseSummary):
            found.append((item, None if reference.cuff_t else reference.mean(item.start_t, item.t)))
        elif isinstance(item, CuffWindow) and isinstance(item.pulse, PulseSummary):
            found.append((item.pulse, reference.mean(item.cuff.t - CUFF_SPAN_S, item.cuff.t)))
    return found
