"""Turns each window into the pressure model's inputs, allowing for breaks in the signal.

At a break the wearer may have moved, or the sensor's gain may have changed. So the *recent*
changes of arrival, heart rate and pulse height start again from zero after each.
"""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Table
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.parameters import SLOPES, Priors, Shape
from cuffless.models.pressure.shape import ShapeModel

TIMING_FAULT_MS = 120.0
"""A larger step in arrival from one window to the next is put down to the equipment."""
BEAT_SD_MMHG = np.array([8.4, 5.4])
"""How SBP and DBP vary from beat to beat within a minute: the mean over the awake recordings."""

INPUT = np.dtype(
    [
        ("t", "f8"),
        ("features", "f8", len(SLOPES)),  # as changes since the first window
        ("shape_mmhg", "f8", 2),  # the pulse shape's score
        ("level_mmhg", "f8", 2),  # the level that this window alone suggests
        ("noise", "f8", 2),  # the variance of this window's own mean pressure
    ]
)


class _Last(Struct, frozen=True, eq=False):
    pulse: PulseSummary
    measured: Floats
    features: Floats


class InputTracker:
    """Follows the windows of one recording, in order."""

    def __init__(self, priors: Priors, shape: Shape | None) -> None:
        self._priors = priors
        self._shape = ShapeModel(shape) if shape else None
        self._last: _Last | None = None

    def peek(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window, which is not remembered."""
        return self._row(self._next(pulse))

    def add(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window."""
        self._last = self._next(pulse)
        return self._row(self._last)

    def _next(self, pulse: PulseSummary) -> _Last:
        measured = np.array([pulse.arrival_ms, np.log(pulse.hr), pulse.log_height])
        if (last := self._last) is None:
            return _Last(pulse, measured, np.zeros(len(SLOPES)))
        step = measured - last.measured
        step[np.isnan(step)] = 0
        if abs(step[0]) > TIMING_FAULT_MS:
            step[0] = 0
        kept = 1.0
        if pulse.stretch_t != last.pulse.stretch_t:
            gap_s = max(pulse.start_t - last.pulse.t, 0.0)
            kept = 0.0 if pulse.has_shape else np.exp(-gap_s / self._priors.gap_s)
            if limit_ms := self._priors.largest_step_ms:
                step[0] = limit_ms * np.tanh(step[0] / limit_ms)
        total, recent = last.features[:2] + step[:2], kept * (last.features[2:] + step)
        return _Last(pulse, measured, np.concatenate([total, recent]))

    def _row(self, at: _Last) -> Table:
        pulse, row = at.pulse, np.zeros(1, INPUT)
        row["t"], row["features"] = (pulse.start_t + pulse.t) / 2, at.features
        row["level_mmhg"], row["noise"] = self._priors.level, BEAT_SD_MMHG**2 / pulse.n_beats
        if pulse.irregular:
            # The priors were fitted on regular rhythms, so the quickest drift is counted twice.
            row["noise"] += np.square(self._priors.drifts[0].sd)
        if self._shape and pulse.has_shape:
            level, row["shape_mmhg"] = self._shape(pulse.shape[None])
            row["level_mmhg"] += level
        return row
