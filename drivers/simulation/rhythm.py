"""When the simulated heart beats."""

import math

import numpy as np
from msgspec import Struct

from cuffless.drivers.simulation import troubles
from cuffless.drivers.simulation.course import Course
from cuffless.drivers.simulation.noise import SeededNoise, Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.messages.arrays import Floats, Indices, Mask

_RR_WAVES = ((9.3, 0.014), (12.1, 0.016), (43.0, 0.012), (171.0, 0.015))
"""(Period in seconds, share of the RR interval): two baroreflex waves, and two slower ones."""
_RR_BREATH = 0.028
_RR_SCATTER = 0.005
_VAGAL_BPM = 72.0
"""Above this heart rate, variability falls."""
_ECTOPIC_EARLY = 0.32
"""As a share of the RR interval."""
_CATCH_UP_BEATS = 32
"""In fibrillation, a long or short interval is made up for over this many beats."""
_LARGEST_DEVIATION_SD = 2.5


class BeatTimes(Struct, frozen=True, eq=False):
    """Consecutive R peaks.

    `mean_rr_s` is the RR interval without its variability. `rr_deviation` is the share by which
    fibrillation made the interval before a beat longer.
    """

    t: Floats
    mean_rr_s: Floats
    rr_deviation: Floats
    ectopic: Mask
    fibrillation: Mask


class Rhythm:
    """Numbers the beats of an even rhythm, then moves each by an amount that its number sets.

    So any beat can be found without those before it.
    """

    def __init__(self, profile: Profile, course: Course, breath: Waves) -> None:
        self._profile = profile
        self._course = course
        self._breath = breath
        self._rr_waves = Waves(profile.seed, "rr", _RR_WAVES)
        self._scatter = SeededNoise(profile.seed, "scatter")
        self._ectopy = SeededNoise(profile.seed, "ectopy")
        self._irregularity = SeededNoise(profile.seed, "fibrillation")
        self._variability = profile.rr_variability * min(1, _VAGAL_BPM / profile.hr_bpm) ** 1.5
        fibrillates = any(trouble.kind == "fibrillation" for trouble in profile.troubles)
        self._history_s = _CATCH_UP_BEATS * 60 / 20 if fibrillates else 0.0

    def between(self, t0: float, t1: float) -> BeatTimes:
        """The beats whose place in the even rhythm is from about `t0` to about `t1`."""
        seconds = np.arange(math.floor(t0 - self._history_s), math.ceil(t1) + 1, dtype=np.float64)
        count = self._course.beat_count(seconds)
        if np.diff(count).min() <= 0:
            raise ValueError(f"The profile's changes take the heart rate to 0 near {t0:.0f} s")
        number = np.arange(math.ceil(count[0]), math.floor(count[-1]))
        even_t = np.interp(number + 0.5, count, seconds)
        mean_rr_s = 60 / self._course.hr_bpm(even_t)
        t = even_t + self._variability * (
            self._rr_waves.integral(even_t)
            + _RR_BREATH * self._breath.integral(even_t)
            + _RR_SCATTER * mean_rr_s * self._scatter.normal(number)
        )
        spread = troubles.level(self._profile, "fibrillation", even_t)
        deviation = self._deviation(number, spread)
        if deviation.any():
            t += _accumulated(deviation * mean_rr_s)
        ectopic = self._ectopic(number, t) & (spread == 0)
        t -= _ECTOPIC_EARLY * mean_rr_s * ectopic
        kept = even_t >= math.floor(t0)
        return BeatTimes(t[kept], mean_rr_s[kept], deviation[kept], ectopic[kept], spread[kept] > 0)

    def _deviation(self, number: Indices, spread: Floats) -> Floats:
        """Independent and log-normal, as the intervals of fibrillation nearly are."""
        if not spread.any():
            return spread
        z = self._irregularity.normal(number).clip(-_LARGEST_DEVIATION_SD, _LARGEST_DEVIATION_SD)
        return np.asarray(np.expm1(spread * z - spread**2 / 2))

    def _ectopic(self, number: Indices, t: Floats) -> Mask:
        """Only even-numbered beats can be ectopic, so there are never two in a row."""
        share = troubles.level(self._profile, "ectopic", t)
        return np.asarray((number % 2 == 0) & (self._ectopy.uniform(number) < 2 * share))


def _accumulated(extra_s: Floats) -> Floats:
    """How late each beat is, when each interval's extra time fades over `_CATCH_UP_BEATS`."""
    late_s = extra_s.copy()
    for lag in range(1, _CATCH_UP_BEATS):
        late_s[lag:] += (1 - lag / _CATCH_UP_BEATS) * extra_s[:-lag]
    return late_s
