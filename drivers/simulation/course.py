"""The slow course of the simulated wearer's pressure and heart rate."""

import numpy as np

from cuffless.drivers.simulation.curve import PiecewiseLinear
from cuffless.drivers.simulation.effects import Effects
from cuffless.drivers.simulation.noise import Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.messages.arrays import Floats

DBP_PER_SBP = 0.55
_DAY_S = 86400.0
_FALLING_ASLEEP_H = 0.75
_NIGHT_SLOWING = 0.13
_SWINGS_MMHG = ((372.0, 9.5), (1390.0, 2.5), (11_200.0, 4.0))


class Course:
    """Pressure and heart rate, without their changes from beat to beat."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.effects = effects = Effects(profile)
        self._daily = profile.course == "daily"
        self._swings = Waves(profile.seed, "swings", _SWINGS_MMHG if self._daily else ())
        points = () if isinstance(profile.course, str) else profile.course
        self._sbp = PiecewiseLinear(((t, sbp) for t, sbp, _ in points), otherwise=profile.sbp)
        self._dbp = PiecewiseLinear(((t, dbp) for t, _, dbp in points), otherwise=profile.dbp)
        rise = PiecewiseLinear((t, sbp - profile.sbp) for t, sbp, _ in points)
        self._extra_bpm = PiecewiseLinear.weighted_sum(
            [(1.0, effects.hr_bpm), (profile.hr_bpm_per_mmhg, rise)]
        )
        self._day_t = np.linspace(0, _DAY_S, 1441)
        self._day_count = np.concatenate([[0], np.cumsum(self._resting_bpm(self._day_t[1:] - 30))])

    def pressure(self, t: Floats) -> tuple[Floats, Floats]:
        """SBP and DBP."""
        asleep = self.asleep(t)
        swing = self._swings(t) * (1 - asleep / 2)
        level = 1 - self._profile.dip * asleep
        return (
            self._sbp(t) * level + swing + self.effects.sbp(t),
            self._dbp(t) * level + DBP_PER_SBP * swing + self.effects.dbp(t),
        )

    def hr_bpm(self, t: Floats) -> Floats:
        bpm = self._resting_bpm(t) + self._extra_bpm(t)
        if slope := self._profile.hr_bpm_per_mmhg:
            bpm += slope * (1 - self.asleep(t) / 2) * self._swings(t)
        return bpm

    def beat_count(self, t: Floats) -> Floats:
        """The integral of the heart rate: how many beats there have been by each time."""
        days, rest_s = np.divmod(t, _DAY_S)
        count = days * self._day_count[-1] + np.interp(rest_s, self._day_t, self._day_count)
        count += self._extra_bpm.integral(t) / 60
        if slope := self._profile.hr_bpm_per_mmhg:
            count += slope * (1 - self.asleep(t) / 2) * self._swings.integral(t) / 60
        return np.asarray(count)

    def asleep(self, t: Floats) -> Floats:
        """From 0, awake, to 1. Only the daily course has a night."""
        if not self._daily:
            return np.zeros(len(t))
        bedtime, waking = self._profile.sleep_hours
        night_h = (waking - bedtime) % 24
        from_middle_h = (self._profile.start_hour + t / 3600 - bedtime - night_h / 2 + 12) % 24 - 12
        depth = np.clip((night_h / 2 - np.abs(from_middle_h)) / _FALLING_ASLEEP_H + 0.5, 0, 1)
        return np.asarray(depth * depth * (3 - 2 * depth))

    def _resting_bpm(self, t: Floats) -> Floats:
        return self._profile.hr_bpm * (1 - _NIGHT_SLOWING * self.asleep(t))
