"""Who the simulated wearer is, and what happens to them. Times are seconds from their `t = 0`."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from msgspec import Struct

from cuffless.drivers.simulation.episodes import Exercise, PostureChange, Refit, Vasoconstriction

TroubleKind = Literal[
    "hum", "drift", "movement", "ectopic", "fibrillation", "lead_off", "finger_off"
]

USUAL_LEVELS: dict[TroubleKind, float] = {
    "hum": 0.15,
    "drift": 0.3,
    "movement": 0.5,
    "ectopic": 0.08,
    "fibrillation": 0.22,
    "lead_off": 1.0,
    "finger_off": 1.0,
}


class Trouble(Struct, frozen=True):
    """Something wrong from `start_s` up to `end_s`; by default, all the time.

    `level` is the amplitude in volts of hum and drift, the RMS in volts of movement, the share
    of beats that are ectopic, and the RR intervals' coefficient of variation in atrial
    fibrillation. Left unset, it is the one in `USUAL_LEVELS`.
    """

    kind: TroubleKind
    start_s: float = -math.inf
    end_s: float = math.inf
    level: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in USUAL_LEVELS:
            raise ValueError(f"{self.kind!r} is not one of: {', '.join(USUAL_LEVELS)}")
        if self.kind == "fibrillation" and not 0 < (self.level or 0.1) <= 0.35:
            raise ValueError(f"level is {self.level:g}; for fibrillation it must be up to 0.35")


class CuffInflation(Struct, frozen=True):
    """Pumping starts at `start_s`. Unset, the top is 40 above SBP and the end 30 below DBP."""

    start_s: float
    deflation_mmhg_per_s: float = 3.0
    top_mmhg: float | None = None
    end_mmhg: float | None = None


class Profile(Struct, frozen=True, kw_only=True):
    """A simulated person. `hr_bpm`, `sbp`, `dbp` and `ptt_ms` hold awake, sitting and at rest.

    `course` is "daily" (swings within minutes, and a dip asleep), "steady", or points
    `(t, sbp, dbp)` joined by straight lines. `start_hour` is the time of day at `t = 0`.
    `t_wave` is a share of the R wave's height, and `second_wave` of the pulse's first.
    `rr_variability` and `noise` are multiples of the usual amount.

    With a `slope_mmhg_per_ms` of 0, PTT does not follow pressure at all. `height_wander` is the
    RMS of slow changes in the logarithm of the pulse's height. `activity` is the share of waking
    minutes of the daily course with a light movement, which only the accelerometer shows.
    """

    seed: int = 0
    hr_bpm: float = 72.0
    rr_variability: float = 1.0
    breaths_per_min: float = 15.0

    sbp: float = 122.0
    dbp: float = 78.0
    course: Literal["daily", "steady"] | tuple[tuple[float, float, float], ...] = "daily"
    start_hour: float = 9.0
    sleep_hours: tuple[float, float] = (23.0, 7.0)
    dip: float = 0.14

    ptt_ms: float = 250.0
    slope_mmhg_per_ms: float = -0.7
    ptt_wander_ms: float = 1.5
    hr_bpm_per_mmhg: float = 0.0
    log_height_per_mmhg: float = 0.0
    height_wander: float = 0.0
    activity: float = 0.5

    r_wave_v: float = 0.8
    t_wave: float = 0.28
    pulse_v: float = 0.9
    second_wave: float = 0.25
    ppg_delay_ms: float = 0.0
    ecg_inverted: bool = False
    ppg_inverted: bool = False
    ppg_square: bool = False
    noise: float = 1.0
    mains_hz: float = 50.0
    supply_v: float = 3.3

    troubles: tuple[Trouble, ...] = ()
    cuffs: tuple[CuffInflation, ...] = ()
    postures: tuple[PostureChange, ...] = ()
    vasoconstriction: tuple[Vasoconstriction, ...] = ()
    exercise: tuple[Exercise, ...] = ()
    refits: tuple[Refit, ...] = ()

    def __post_init__(self) -> None:
        if not 20 <= self.hr_bpm <= 240:
            raise ValueError(f"hr_bpm is {self.hr_bpm:g}; it must be from 20 to 240")
        if not 0 <= self.rr_variability <= 4:
            raise ValueError(f"rr_variability is {self.rr_variability:g}; it must be from 0 to 4")
        _check_order("postures", [(p.start_s, p.moving_s) for p in self.postures])
        _check_order("refits", [(refit.start_s, refit.gap_s) for refit in self.refits])
        if isinstance(self.course, str):
            if self.course not in ("daily", "steady"):
                raise ValueError(f"course is {self.course!r}; it must be daily, steady or points")
        elif not self.course or list(self.course) != sorted(self.course):
            raise ValueError("course needs at least one point, and its points in time order")


def _check_order(name: str, spans: Sequence[tuple[float, float]]) -> None:
    if any(start_s + length_s > after[0] for (start_s, length_s), after in pairwise(spans)):
        raise ValueError(f"{name} must be in time order, and each must end before the next starts")
