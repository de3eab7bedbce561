"""Turns each window into the pressure model's inputs, allowing for breaks in the signal.

At a break the wearer may have moved, or the sensor's gain may have changed. So the *recent*
changes of arrival, heart rate and pulse height leave out any step across a break. A beat table
does not show its breaks: a gap may only be a part that was left out, and a movement may leave no
trace. So there every step counts, and fades with time.

The recent change of heart rate always fades with time. Its slope is fitted on stress tests, and
does not hold for the slow fall of sleep.
"""

from math import exp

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
BRIEF_GAP_S = 120.0
"""Across a longer gap, a large step in arrival may well be real, so it is taken as it is."""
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
    """The last window, and its row of `INPUT`.

    `measured` is its arrival, log heart rate and log height.
    `arrival_ms` is the change since the first window, before smoothing. `fading` is the part of
    the recent changes that came before the last break.
    """

    pulse: PulseSummary
    row: Table
    measured: Floats
    arrival_ms: float
    fading: Floats


class InputTracker:
    """Follows the windows of one recording, in order."""

    def __init__(self, priors: Priors, shape: Shape | None) -> None:
        self._priors = priors
        self._shape = ShapeModel(shape) if shape else None
        self._last: _Last | None = None
        self._first_stretch_t = np.inf

    def peek(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window, which is not remembered."""
        return self._next(pulse).row

    def add(self, pulse: PulseSummary) -> Table:
        """One row of `INPUT` for the next window."""
        self._first_stretch_t = min(self._first_stretch_t, pulse.stretch_t)
        self._last = self._next(pulse)
        return self._last.row

    def _next(self, pulse: PulseSummary) -> _Last:
        row, measured = (
            self._alone(pulse),
            np.array([pulse.arrival_ms, np.log(pulse.hr), pulse.log_height]),
        )
        if (last := self._last) is None:
            return _Last(pulse, row, measured, 0.0, np.zeros(3))
        step, before = measured - last.measured, last.row[0]["features"]
        step[np.isnan(step)] = 0
        if abs(step[0]) > TIMING_FAULT_MS:
            step[0] = 0
        recent, fading = self._recent(last, pulse, step)
        brief, limit_ms = pulse.start_t - last.pulse.t < BRIEF_GAP_S, self._priors.largest_step_ms
        if brief and limit_ms and pulse.stretch_t != last.pulse.stretch_t:
            step[0] = limit_ms * np.tanh(step[0] / limit_ms)
        smoothed_ms = arrival_ms = last.arrival_ms + float(step[0])
        if brief and (time_s := self._priors.smoothing_s):
            smoothed_ms += (before[0] - arrival_ms) * _left(pulse.t - pulse.start_t, time_s)
        row["features"] = [smoothed_ms, before[1] + step[1], *recent]
        return _Last(pulse, row, measured, arrival_ms, fading)

    def _recent(self, last: _Last, pulse: PulseSummary, step: Floats) -> tuple[Floats, Floats]:
        """The recent changes, and the part of them that is fading."""
        recent, fading = last.row[0]["features"][2:], last.fading
        kept = _left(pulse.t - last.pulse.t, self._priors.recent_s)
        if not pulse.has_shape:
            return (recent + step) * kept, fading
        recent, fading = recent * [1, kept, 1], fading * [1, kept, 1]
        if pulse.stretch_t != last.pulse.stretch_t:
            fading = recent
        elif pulse.stretch_t > self._first_stretch_t:
            recent = recent + step * (1 - _left(pulse.start_t - pulse.stretch_t, SETTLING_S))
        else:
            recent = recent + step
        faded = fading * (1 - _left(pulse.t - last.pulse.t, SETTLING_S))
        return recent - faded, fading - faded

    def _alone(self, pulse: PulseSummary) -> Table:
        """The fields that depend on this window alone."""
        row = np.zeros(1, INPUT)
        row["t"], row["level_mmhg"] = (pulse.start_t + pulse.t) / 2, self._priors.level
        row["noise"] = BEAT_SD_MMHG**2 / pulse.n_beats
        if pulse.irregular:
            # The priors were fitted on regular rhythms, so the quickest drift is counted twice.
            row["noise"] += np.square(self._priors.drifts[0].sd)
        if self._shape and pulse.has_shape:
            level, row["shape_mmhg"] = self._shape(pulse.shape[None])
            row["level_mmhg"] += level
        return row


def _left(elapsed_s: float, time_s: float) -> float:
    """The share that an exponential decay leaves."""
    return exp(-max(elapsed_s, 0.0) / time_s)
