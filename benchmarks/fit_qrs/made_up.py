"""Made-up ECGs, for the shapes and rhythms that a few real records lack."""

import numpy as np

from benchmarks.fit_qrs.records import Strip
from cuffless.dsp.grid import RATE_HZ, points

AROUND = np.arange(-points(0.45), points(0.7)) / RATE_HZ
"""The times of a wave's points, from its beat."""


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def sign(rng, upright=0.5):
    return 1.0 if rng.random() < upright else -1.0


def bump(centre_s, width_s, skew=1.0):
    away = AROUND - centre_s
    return np.exp(-0.5 * (away / np.where(away < 0, width_s * skew, width_s)) ** 2)


def train(length, times_s, wave, heights=1.0):
    """A copy of `wave` at each time, placed between points."""
    at = np.asarray(times_s)[:, None] * RATE_HZ + np.rint(AROUND * RATE_HZ)
    low = np.floor(at).astype(np.intp)
    waves = np.broadcast_to(heights, len(at))[:, None] * wave
    total = np.zeros(length + 2)
    for index, share in ((low, 1 - (at - low)), (low + 1, at - low)):
        total += np.bincount(
            np.clip(index + 1, 0, length + 1).ravel(), (waves * share).ravel(), length + 2
        )
    return total[1:-1]


def _qrs(rng, width_s):
    wave = bump(0, width_s, log_uniform(rng, 0.7, 1.5))
    for side, deepest in ((-1, 0.5), (1, 1.2)):
        centre_s = side * width_s * rng.uniform(1.6, 3)
        wave -= deepest * rng.random() ** 2 * bump(centre_s, width_s * rng.uniform(0.6, 1.5))
    if rng.random() < 0.3:
        wave += rng.uniform(-0.6, 0.9) * bump(rng.uniform(-0.04, 0.07), rng.uniform(0.007, 0.02))
    return wave / np.abs(wave).max()


def t_wave(rng, rr_s, narrowest_s=0.028):
    pace = np.clip(rr_s / 0.8, 0.4, 1.5) ** 0.5
    width_s = rng.uniform(narrowest_s, 0.06) * min(pace, 1) ** 0.5
    return bump(rng.uniform(0.2, 0.33) * pace, width_s, rng.uniform(1, 1.5))


def _normal_beat(rng, rr_s):
    wave = _qrs(rng, log_uniform(rng, 0.007, 0.028))
    wave += sign(rng, 0.75) * log_uniform(rng, 0.08, 1.6) * t_wave(rng, rr_s)
    return wave + rng.normal(0, 0.07) * bump(0.12, 0.05)


def _wide_beat(rng, rr_s):
    wave = _qrs(rng, rng.uniform(0.014, 0.036))
    return sign(rng) * (wave - rng.uniform(0.15, 0.8) * t_wave(rng, rr_s, 0.045))


def _rhythm(rng, seconds, rr_s, *, fibrillating):
    """Beat times, and for each its kind: 0 normal, 1 and 2 ventricular, 3 a blocked P wave."""
    early, again, blocked = (rng.choice([0, 0, often]) * rng.random() for often in (0.9, 0.7, 0.8))
    sway, coupling = rng.uniform(0, 0.12), rng.uniform(0.45, 0.8)
    times, kinds, owed_s = [rng.random() * rr_s], [0], 0.0
    while times[-1] < seconds:
        step = rr_s * (1 + sway * np.sin(1.4 * times[-1]) + 0.015 * rng.normal())
        if fibrillating:
            step = max(0.28, rr_s * np.exp(0.27 * rng.normal()))
        if rng.random() < (again if kinds[-1] in (1, 2) else early * 0.6):
            short = max(0.28, min(step, 1.0) * (coupling + 0.06 * rng.normal()))
            kind, step, owed_s = rng.choice([0, 1, 1, 1, 2]), short, (step - short)
        else:
            kind = 3 if not fibrillating and kinds[-1] % 3 == 0 and rng.random() < blocked else 0
            step = max(0.27, step + owed_s * rng.choice([1, 1, 1, 0.3, -1]))
            step, owed_s = step + (rng.random() < 0.006) * rng.uniform(0.5, 5), 0.0
        times.append(times[-1] + step)
        kinds.append(kind)
    return np.array(times[:-1]), np.array(kinds[:-1])


def _atrial_waves(rng, length):
    """Fibrillation, or the sawtooth of flutter."""
    wander = rng.choice([0.003, 0.05]) * np.cumsum(rng.normal(size=length))
    phase = 2 * np.pi * rng.uniform(4, 7.5) * np.arange(length) / RATE_HZ + wander
    return log_uniform(rng, 0.02, 0.2) * (np.sin(phase) + 0.35 * np.sin(2 * phase))


def made_up(rng, seconds) -> Strip:
    length, rr_s = points(seconds), 60 / log_uniform(rng, 34, 200)
    fibrillating, paced = rng.random() < 0.25, rng.random() < 0.12
    times, kinds = _rhythm(rng, seconds, rr_s, fibrillating=fibrillating)
    waves = [_normal_beat(rng, rr_s)]
    waves += [log_uniform(rng, 0.5, 4) * _wide_beat(rng, min(rr_s, 0.8)) for _ in range(2)]
    if paced:
        spike = sign(rng) * rng.uniform(0.2, 3) * bump(-rng.uniform(0.03, 0.08), 0.003)
        waves[:2] = _wide_beat(rng, rr_s) + spike, waves[0]
    heights = 1 + rng.uniform(0, 0.25) * np.sin(1.5 * times) + 0.04 * rng.normal(size=len(times))
    values = sum(train(length, times[kinds == k], waves[k], heights[kinds == k]) for k in range(3))
    if fibrillating:
        values += _atrial_waves(rng, length)
    else:
        pr_s = rng.uniform(0.11, 0.28) * min(rr_s / 0.8, 1) ** 0.5
        p_wave = (
            sign(rng, 0.8) * log_uniform(rng, 0.04, 0.4) * bump(-pr_s, rng.uniform(0.016, 0.03))
        )
        values += train(length, times[kinds % 3 == 0], p_wave)
    values += log_uniform(rng, 0.003, 0.04) * rng.normal(size=length)
    return Strip(values, times[kinds < 3], np.zeros(length, bool))
