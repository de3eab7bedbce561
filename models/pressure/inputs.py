"""Turns each window into the pressure model's inputs, allowing for breaks in the signal.

At a break the wearer may have moved, or the sensor's gain may have changed. So the *recent*
changes of arrival, heart rate and pulse height leave out any step across a break. A gap in a
beat table may only be a part that was left out, so there the step counts, the less the longer the
gap is.
"""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Table
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.parameters import SLOPES, Priors, Shape
from cuffless.models.pressure.shape import ShapeModel

TIMING_FAULT_MS = 120.0
"""A larger step in arrival from one window to the next is put down to the equipment."""
SETTLING_S = 300.0
"""After a break, old recent changes fade out and new ones fade in, with this time constant. So a
break makes no jump in the estimate, and the recovery from exercise is not taken for a change."""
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
    """The last window. `arrival_ms` is the change since the first, before smoothing.
    `fading` is the part of the recent changes that came before the last break."""

    pulse: PulseSummary
    measured: Floats
    arrival_ms: float
    fading: Floats
    features: Floats


class InputTracker:
    """Follows the windows of one recording, in order."""

    def __init__(self, priors: Priors, shape: Shape | None) -> None:
        self._priors = priors
        self._shape = ShapeModel(shape) if shape else None
        self._last: _Last | None = None
        self._first_stretch_t = np.inf

    def peek(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window, which is not remembered."""
        return self._row(self._next(pulse))

    def add(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window."""
        self._first_stretch_t = min(self._first_stretch_t, pulse.stretch_t)
        self._last = self._next(pulse)
        return self._row(self._last)

    def _next(self, pulse: PulseSummary) -> _Last:
        measured = np.array([pulse.arrival_ms, np.log(pulse.hr), pulse.log_height])
        if (last := self._last) is None:
            return _Last(pulse, measured, 0.0, np.zeros(3), np.zeros(len(SLOPES)))
        step = measured - last.measured
        step[np.isnan(step)] = 0
        if abs(step[0]) > TIMING_FAULT_MS:
            step[0] = 0
        recent, fading = last.features[2:] + step, last.fading
        if pulse.has_shape and pulse.stretch_t > self._first_stretch_t:
            recent -= step * np.exp((pulse.stretch_t - pulse.start_t) / SETTLING_S)
        if pulse.stretch_t != last.pulse.stretch_t:
            if pulse.has_shape:
                recent = fading = last.features[2:]
            else:
                recent *= np.exp(min(last.pulse.t - pulse.start_t, 0.0) / self._priors.gap_s)
            if limit_ms := self._priors.largest_step_ms:
                step[0] = limit_ms * np.tanh(step[0] / limit_ms)
        faded = fading * -np.expm1(min(last.pulse.t - pulse.t, 0.0) / SETTLING_S)
        total = last.features[:2] + step[:2]
        total[0] = arrival_ms = last.arrival_ms + float(step[0])
        if time_s := self._priors.smoothing_s:
            total[0] += (last.features[0] - arrival_ms) * np.exp((pulse.start_t - pulse.t) / time_s)
        features = np.concatenate([total, recent - faded])
        return _Last(pulse, measured, arrival_ms, fading - faded, features)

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
