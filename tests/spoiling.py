"""Ways to spoil a signal, each a function of its times and values."""

import numpy as np


def noise(t, values):
    return values.mean() + values.std() * np.random.default_rng(0).standard_normal(len(t))


def hum(hz):
    return lambda t, v: v + 3 * v.std() * np.sqrt(2) * np.sin(2 * np.pi * hz * t)


def one_sample(value):
    return lambda t, v: np.where(np.arange(len(v)) == 2500, value, v)


def fade(t, values):
    return values.mean() + (values - values.mean()) * np.interp(t, [50, 60], [1, 0.1])


def full_scale(_, values):
    return np.round((values - values.min()) / np.ptp(values) * 65535) - 32768


def flat(t, values):
    return np.full(len(t), values.mean())


RUINS = [
    ("ecg", flat, "ecg_flat"),
    ("ppg", flat, "ppg_flat"),
    ("ecg", lambda t, v: np.clip(v, *np.percentile(v, [25, 75])), "ecg_clipped"),
    ("ppg", lambda t, v: np.minimum(v, np.percentile(v, 65)), "ppg_clipped"),
    ("ppg", lambda t, v: np.maximum(v, np.percentile(v, 60)), "ppg_clipped"),
    ("ecg", noise, "ecg_noise"),
    ("ppg", noise, "ppg_noise"),
    ("ecg", lambda t, v: v * np.nan, "ecg_gap"),
    ("ppg", lambda t, v: v * np.nan, "ppg_gap"),
    ("ppg", lambda t, v: 3.3 * (v > v.mean()), "ppg_square"),
]
"""Each with its channel, and the event that should name it."""
