"""What an accelerometer on the simulated wearer's arm measures."""

import numpy as np

from cuffless.drivers.simulation import troubles
from cuffless.drivers.simulation.course import Course
from cuffless.drivers.simulation.noise import SeededNoise, Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ACCELERATION

_NOISE_G = 0.004
_NOISE_STEPS_PER_S = 100_000
_G_PER_ARTEFACT_V = 0.6
"""The RMS on each axis, for each volt RMS of a `movement` trouble."""
_LIGHT_MOVEMENT_G = 0.08
_LIGHT_MOVEMENT_S = (5.0, 25.0)
_ONSET_S = 0.5
_MOVEMENT_HZ = np.geomspace(0.7, 5.3, 9)


class Accelerometer:
    """Gravity, movement and noise, in g."""

    def __init__(self, profile: Profile, course: Course) -> None:
        self._profile = profile
        self._course = course
        parts = [(1 / hz, np.sqrt(2 / len(_MOVEMENT_HZ))) for hz in _MOVEMENT_HZ]
        self._movement = [Waves(profile.seed, f"{name} movement", parts) for name in ACCELERATION]
        self._noise = [SeededNoise(profile.seed, f"{name} noise") for name in ACCELERATION]
        self._minutes = SeededNoise(profile.seed, "active minutes")

    def axis(self, index: int, t: Floats) -> Floats:
        """One of the three axes at times `t`."""
        profile = self._profile
        gravity = [curve(t) for curve in self._course.effects.gravity]
        g = gravity[index] / np.sqrt(np.maximum(sum(part**2 for part in gravity), 1e-6))
        size = _G_PER_ARTEFACT_V * troubles.level(profile, "movement", t, _ONSET_S)
        size += _LIGHT_MOVEMENT_G * self._light_movement(t)
        moving = size != 0
        g[moving] += size[moving] * self._movement[index](t[moving])
        noise = self._noise[index].normal(np.rint(t * _NOISE_STEPS_PER_S))
        return np.asarray(g + profile.noise * _NOISE_G * noise)

    def _light_movement(self, t: Floats) -> Floats:
        """From 0 to 1. On the daily course, some waking minutes hold one short movement."""
        if self._profile.course != "daily":
            return np.zeros(len(t))
        minute, second = np.divmod(t, 60)
        chosen, length, place = (self._minutes.uniform(3 * minute + i) for i in range(3))
        active = (chosen < self._profile.activity) & (self._course.asleep(60 * minute) < 0.5)
        length_s = np.interp(length, (0, 1), _LIGHT_MOVEMENT_S)
        since_s = second - place * (60 - length_s)
        return np.asarray(
            active * np.clip(np.minimum(since_s, length_s - since_s) / _ONSET_S, 0, 1)
        )
