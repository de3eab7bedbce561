"""What the troubles do to the sensors' outputs."""

import numpy as np

from cuffless.drivers.simulation.noise import Waves
from cuffless.drivers.simulation.profile import USUAL_LEVELS, Profile, TroubleKind
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ECG

_ONSET_S = 0.5
"""Drift and movement fade in and out over this long, within their span."""
_PPG_HUM_SHARE = 0.05
"""The optical sensor has no leads to pick up mains."""
_DRIFT = ((4.7, 0.3), (11.3, 0.35), (29.0, 0.35))
_MOVEMENT_HZ = np.geomspace(0.6, 14.0, 16)


def level(profile: Profile, kind: TroubleKind, t: Floats, onset_s: float = 0.0) -> Floats:
    """How strong a trouble is at each time: 0 outside its spans."""
    total = np.zeros(len(t))
    for trouble in profile.troubles:
        if trouble.kind != kind or not len(t):
            continue
        if trouble.start_s > t.max() or trouble.end_s <= t.min():
            continue
        share = ((t >= trouble.start_s) & (t < trouble.end_s)).astype(np.float64)
        if onset_s:
            share *= np.clip(np.minimum(t - trouble.start_s, trouble.end_s - t) / onset_s, 0, 1)
        total += share * (USUAL_LEVELS[kind] if trouble.level is None else trouble.level)
    return total


class Interference:
    """The hum, drift and movement that are added to one sensor's output."""

    def __init__(self, profile: Profile, channel: str) -> None:
        self._profile = profile
        sizes = _MOVEMENT_HZ ** (-0.25 if channel == ECG else -0.7)
        sizes /= np.sqrt(np.sum(sizes**2) / 2)
        hum = ((1 / profile.mains_hz, 1.0 if channel == ECG else _PPG_HUM_SHARE),)
        movement = tuple(zip(1 / _MOVEMENT_HZ, sizes, strict=True))
        self._sources: list[tuple[TroubleKind, Waves, float]] = [
            ("hum", Waves(profile.seed, "hum", hum), 0.0),
            ("drift", Waves(profile.seed, f"{channel} drift", _DRIFT), _ONSET_S),
            ("movement", Waves(profile.seed, f"{channel} movement", movement), _ONSET_S),
        ]

    def add_to(self, volts: Floats, t: Floats) -> None:
        present = {trouble.kind for trouble in self._profile.troubles}
        for kind, waves, onset_s in self._sources:
            if kind in present:
                size = level(self._profile, kind, t, onset_s)
                active = size != 0
                volts[active] += size[active] * waves(t[active])
