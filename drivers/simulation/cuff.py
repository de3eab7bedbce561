"""A cuff on the wearer's arm, and the artery beneath it."""

import numpy as np
from msgspec import Struct

from cuffless.drivers.simulation.circulation import Heartbeats
from cuffless.drivers.simulation.course import Course
from cuffless.drivers.simulation.profile import CuffInflation
from cuffless.messages.arrays import Floats

_PUMP_MMHG_PER_S = 20.0
_HOLD_S = 0.5
_RELEASE_S = 1.5
_ABOVE_SBP_MMHG = 40.0
_BELOW_DBP_MMHG = 30.0
_LOWEST_END_MMHG = 15.0

_COLLAPSE_PER_MMHG = 0.07
_STRETCH_PER_MMHG = 0.035
"""At half the rate of collapse, the tallest oscillation is at DBP + a third of the pulse."""
_MMHG_PER_VOLUME = 1.3
_TIGHT_MMHG = 20.0
"""Below this, the cuff is loose, and the oscillations are smaller."""
_LONGEST_DELAY_S = 0.09


class Cycle(Struct, frozen=True):
    """One measurement: pumping from `start_s`, and deflating from `top_s` to `low_s`."""

    start_s: float
    top_s: float
    low_s: float
    end_s: float
    top_mmhg: float
    low_mmhg: float


class Cuff:
    """The pressure in the cuff, and its effect on the pulse in the finger."""

    def __init__(self, inflations: tuple[CuffInflation, ...], course: Course) -> None:
        self.cycles = tuple(_cycle(inflation, course) for inflation in inflations)

    def pumped(self, t: Floats) -> Floats:
        """The cuff's pressure without the oscillations."""
        pressure = np.zeros(len(t))
        first, last = t.min(), t.max()
        for cycle in self.cycles:
            if cycle.start_s <= last and first <= cycle.end_s:
                times = cycle.start_s, cycle.top_s - _HOLD_S, cycle.top_s, cycle.low_s, cycle.end_s
                levels = 0, cycle.top_mmhg, cycle.top_mmhg, cycle.low_mmhg, 0
                pressure = np.maximum(pressure, np.interp(t, times, levels))
        return pressure

    def occlusion(self, beats: Heartbeats) -> tuple[Floats, Floats]:
        """The share of each pulse that gets past the cuff, and its delay in seconds."""
        pumped = self.pumped(beats.t)
        passed = np.clip((beats.sbp - pumped) / (beats.sbp - beats.dbp), 0, 1)
        return passed, _LONGEST_DELAY_S * np.minimum(pumped / beats.sbp, 1) ** 2


def oscillation(arterial: Floats, pumped: Floats) -> Floats:
    """What the artery's volume adds to the cuff's pressure, in mmHg.

    The volume falls exponentially while the cuff presses harder than the blood, and levels off
    exponentially as the blood stretches the wall.
    """
    across = arterial - pumped
    collapsed = np.exp(_COLLAPSE_PER_MMHG * np.minimum(across, 0))
    stretched = -np.expm1(-_STRETCH_PER_MMHG * np.maximum(across, 0))
    volume = collapsed + stretched * _COLLAPSE_PER_MMHG / _STRETCH_PER_MMHG
    return np.asarray(_MMHG_PER_VOLUME * (volume - 1) * np.minimum(pumped / _TIGHT_MMHG, 1))


def _cycle(inflation: CuffInflation, course: Course) -> Cycle:
    sbp, dbp = course.pressure(np.array([inflation.start_s]))
    top = inflation.top_mmhg or float(sbp[0]) + _ABOVE_SBP_MMHG
    low = min(top, inflation.end_mmhg or max(float(dbp[0]) - _BELOW_DBP_MMHG, _LOWEST_END_MMHG))
    top_s = inflation.start_s + top / _PUMP_MMHG_PER_S + _HOLD_S
    low_s = top_s + (top - low) / inflation.deflation_mmhg_per_s
    return Cycle(inflation.start_s, top_s, low_s, low_s + _RELEASE_S, top, low)
