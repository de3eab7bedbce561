"""Each simulated beat's pressure, and the transit time and height of its pulse."""

import numpy as np

from cuffless.drivers.simulation.course import DBP_PER_SBP, Course
from cuffless.drivers.simulation.noise import Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.drivers.simulation.rhythm import BeatTimes, Rhythm
from cuffless.messages.arrays import Floats

BREATH_SHARE = 0.05
"""How much breathing changes the height of R waves and pulses."""
_BREATH_MMHG = 1.2
_PTT_WANDER = ((47.0, 0.7), (211.0, 0.8), (1730.0, 0.9))
_HEIGHT_WANDER = ((31.0, 0.7), (277.0, 0.8), (2390.0, 0.9))
"""Both have an RMS of 1."""
_SHORTEST_PTT_S = 0.08

_ECTOPIC_SBP_LOSS = 0.35
"""As a share of the pulse pressure."""
_ECTOPIC_PTT_S = 0.03
_ECTOPIC_HEIGHT = 0.55
_FILLING = 0.6
"""In fibrillation, an interval that is 10% longer gives a pulse that is 6% stronger."""
_FILLING_PTT_S = -0.025
"""The change in PTT after an interval twice as long as the mean."""

_MARGIN_S = 15.0
"""More than a beat can be from its place in an even rhythm, plus the length of a pulse."""


class Heartbeats(BeatTimes, frozen=True, eq=False):
    """Consecutive beats. `height` is a share of the usual one, and `breath` is from -1 to 1."""

    sbp: Floats
    dbp: Floats
    ptt_s: Floats
    height: Floats
    breath: Floats


class Circulation:
    """The heart and arteries of one profile."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.course = Course(profile)
        self._breath = Waves(profile.seed, "breath", ((60 / profile.breaths_per_min, 1.0),))
        self._rhythm = Rhythm(profile, self.course, self._breath)
        self._ptt_wander = Waves(profile.seed, "wander", _PTT_WANDER)
        self._height_wander = Waves(profile.seed, "height wander", _HEIGHT_WANDER)

    def around(self, t0: float, t1: float) -> Heartbeats:
        """Every beat that shapes a signal from `t0` to `t1`, and a few more."""
        profile, effects = self._profile, self.course.effects
        margin_s = _MARGIN_S + abs(profile.ppg_delay_ms) / 1000
        times = self._rhythm.between(t0 - margin_s, t1 + margin_s)
        t, ectopic, deviation = times.t, times.ectopic, times.rr_deviation

        breath = self._breath(t)
        sbp, dbp = self.course.pressure(t)
        sbp, dbp = sbp + _BREATH_MMHG * breath, dbp + DBP_PER_SBP * _BREATH_MMHG * breath
        rise = sbp - profile.sbp

        ptt_ms = profile.ptt_ms + effects.ptt_ms(t) + profile.ptt_wander_ms * self._ptt_wander(t)
        if profile.slope_mmhg_per_ms:
            ptt_ms += rise / profile.slope_mmhg_per_ms
        ptt_s = np.maximum(ptt_ms / 1000, _SHORTEST_PTT_S)
        ptt_s += _ECTOPIC_PTT_S * ectopic + _FILLING_PTT_S * deviation

        log_height = effects.log_height(t) + profile.log_height_per_mmhg * rise
        log_height += profile.height_wander * self._height_wander(t)
        height = np.exp(log_height) * (1 - BREATH_SHARE * breath) * (1 + _FILLING * deviation)
        height[ectopic] *= _ECTOPIC_HEIGHT

        sbp += (_FILLING * deviation - _ECTOPIC_SBP_LOSS * ectopic) * (sbp - dbp)
        return Heartbeats(
            t,
            times.mean_rr_s,
            deviation,
            ectopic,
            times.fibrillation,
            sbp,
            dbp,
            ptt_s,
            height,
            breath,
        )
