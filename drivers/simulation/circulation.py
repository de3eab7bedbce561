"""When the heart beats, at what pressure, and how long each pulse takes to reach the finger."""

import math

import numpy as np
from msgspec import Struct

from cuffless.drivers.simulation import troubles
from cuffless.drivers.simulation.noise import SeededNoise, Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.messages.arrays import Floats, Indices, Mask

_DAY_S = 86400.0
_FALLING_ASLEEP_H = 0.75
_NIGHT_SLOWING = 0.13
_SWINGS_MMHG = ((372.0, 9.5), (1390.0, 2.5), (11_200.0, 4.0))
_DBP_PER_SBP = 0.55
_BREATH_MMHG = 1.2
_PTT_WANDER = ((47.0, 0.7), (211.0, 0.8), (1730.0, 0.9))
"""Of unit RMS."""
_SHORTEST_PTT_S = 0.08

_RR_WAVES = ((9.3, 0.014), (12.1, 0.016), (43.0, 0.012), (171.0, 0.015))
"""Shares of the RR interval: two baroreflex waves near 0.1 Hz, and two slower ones."""
_RR_BREATH = 0.028
_RR_SCATTER = 0.005
_VAGAL_BPM = 72.0
"""Above this rate, variability fades."""

_ECTOPIC_EARLY = 0.32
_ECTOPIC_SBP_LOSS = 0.35
"""As a share of the pulse pressure."""
_ECTOPIC_PTT_S = 0.03

_REACH_S = 12.0
"""Further than a beat strays from its place in an even rhythm, plus the length of a pulse."""


class Heartbeats(Struct, frozen=True, eq=False):
    """Consecutive beats. `pace_s` is the RR interval that sets the width of their waves."""

    t: Floats
    pace_s: Floats
    sbp: Floats
    dbp: Floats
    ptt_s: Floats
    breath: Floats
    ectopic: Mask


class Circulation:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        seed = profile.seed
        self._breath = Waves(seed, "breath", ((60 / profile.breaths_per_min, 1.0),))
        self._swings = Waves(seed, "swings", _SWINGS_MMHG)
        self._wander = Waves(seed, "wander", _PTT_WANDER)
        self._rr_waves = Waves(seed, "rr", _RR_WAVES)
        self._scatter = SeededNoise(seed, "scatter")
        self._ectopy = SeededNoise(seed, "ectopy")
        self._variability = profile.rr_variability * min(1, _VAGAL_BPM / profile.hr_bpm) ** 1.5

        # A day's count of beats against time, so that any beat is found without those before it.
        self._day_t = np.linspace(0, _DAY_S, 1441)
        self._day_count = np.concatenate([[0], np.cumsum(60 / self._pace_s(self._day_t[1:] - 30))])

    def around(self, t0: float, t1: float) -> Heartbeats:
        """Every beat that shapes a signal from `t0` to `t1`, and a few more."""
        profile = self._profile
        reach_s = _REACH_S + abs(profile.ppg_delay_ms) / 1000
        number = np.arange(self._count_at(t0 - reach_s), self._count_at(t1 + reach_s) + 1)
        days, rest = np.divmod(number + 0.5, self._day_count[-1])
        even_t = days * _DAY_S + np.interp(rest, self._day_count, self._day_t)
        pace_s = self._pace_s(even_t)
        t = even_t + self._variability * (
            self._rr_waves.integral(even_t)
            + _RR_BREATH * self._breath.integral(even_t)
            + _RR_SCATTER * pace_s * self._scatter.normal(number)
        )
        ectopic = self._ectopic(number, t)
        t -= _ECTOPIC_EARLY * pace_s * ectopic

        breath = self._breath(t)
        sbp, dbp = self.course(t)
        sbp, dbp = sbp + _BREATH_MMHG * breath, dbp + _DBP_PER_SBP * _BREATH_MMHG * breath
        ptt_ms = profile.ptt_ms + (sbp - profile.sbp) / profile.slope_mmhg_per_ms
        ptt_ms += profile.ptt_wander_ms * self._wander(t)
        ptt_s = np.maximum(ptt_ms / 1000, _SHORTEST_PTT_S) + _ECTOPIC_PTT_S * ectopic
        sbp -= _ECTOPIC_SBP_LOSS * (sbp - dbp) * ectopic
        return Heartbeats(t, pace_s, sbp, dbp, ptt_s, breath, ectopic)

    def course(self, t: Floats) -> tuple[Floats, Floats]:
        """SBP and DBP, without the ripple of breathing."""
        profile = self._profile
        if not isinstance(profile.course, str):
            times, sbp, dbp = np.array(profile.course, dtype=np.float64).T
            return np.interp(t, times, sbp), np.interp(t, times, dbp)
        asleep = self._asleep(t)
        swing = self._swings(t) * (1 - asleep / 2) * (profile.course == "daily")
        level = 1 - profile.dip * asleep
        return profile.sbp * level + swing, profile.dbp * level + _DBP_PER_SBP * swing

    def _asleep(self, t: Floats) -> Floats:
        """From 0, awake, to 1. Only the daily course has a night."""
        if self._profile.course != "daily":
            return np.zeros(len(t))
        bedtime, waking = self._profile.sleep_hours
        night_h = (waking - bedtime) % 24
        from_middle_h = (self._profile.start_hour + t / 3600 - bedtime - night_h / 2 + 12) % 24 - 12
        depth = np.clip((night_h / 2 - np.abs(from_middle_h)) / _FALLING_ASLEEP_H + 0.5, 0, 1)
        return np.asarray(depth * depth * (3 - 2 * depth))

    def _pace_s(self, t: Floats) -> Floats:
        return 60 / self._profile.hr_bpm / (1 - _NIGHT_SLOWING * self._asleep(t))

    def _count_at(self, t: float) -> int:
        days, rest_s = divmod(t, _DAY_S)
        within = np.interp(rest_s, self._day_t, self._day_count)
        return math.floor(float(days * self._day_count[-1] + within))

    def _ectopic(self, number: Indices, t: Floats) -> Mask:
        """Never two in a row: only every other beat can be one."""
        share = troubles.level(self._profile, "ectopic", t)
        return np.asarray((number % 2 == 0) & (self._ectopy.uniform(number) < 2 * share))
