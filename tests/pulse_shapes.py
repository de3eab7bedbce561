"""Made-up PPGs for screening. A stiffer artery sends its reflection back sooner and larger."""

import numpy as np

from cuffless.dsp.grid import RATE_HZ
from cuffless.models.screening.cohort import PpgSegment


def ppg(stiffness=0.5, seconds=2.1, rate_hz=RATE_HZ, hr=75.0, noise=0.0, seed=0):
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    since = (t + 0.5)[:, None] % (60 / hr) + 60 / hr * np.arange(-1, 2)
    first = np.exp(-(((since - 0.17) / 0.075) ** 2))
    reflected = (0.4 + 0.5 * stiffness) * np.exp(-(((since - 0.38 + 0.08 * stiffness) / 0.12) ** 2))
    run_off = 0.3 * np.exp(-(((since - 0.5) / 0.2) ** 2))
    wave = (first + reflected + run_off).sum(axis=1)
    return wave + noise * np.random.default_rng(seed).standard_normal(len(t))


def cohort(people=32, telling=True, seed=0):
    """Three segments each. Unless `telling`, a pulse says who it is, but not the pressure."""
    rng = np.random.default_rng(seed)
    segments = []
    for person, sbp in enumerate(np.linspace(95, 145, people)):
        stiffness = (sbp - 95) / 50 if telling else rng.random()
        hr, age, gain = rng.uniform(65, 95), rng.uniform(20, 80), rng.uniform(1, 3)
        for _ in range(3):
            window = gain * ppg(stiffness, hr=hr, noise=0.005, seed=rng.integers(2**32))
            segments.append(PpgSegment(f"p{person}", window, float(sbp), age))
    return segments
