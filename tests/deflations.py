"""Simulated cuff traces with a known MAP, of other kinds than the simulated wearer makes."""

import numpy as np

ENVELOPES = ("gaussian", "asymmetric", "triangular", "artery")
VALVES = ("linear", "exponential", "stepwise")
IDLE_S = 3.0
PUMP_MMHG_S = 25.0


def deflation(
    sbp=120.0,
    dbp=80.0,
    *,
    hr=72.0,
    envelope="asymmetric",
    valve="linear",
    fall_mmhg_s=3.0,
    top=None,
    end=None,
    height=2.0,
    noise=0.05,
    sine=False,
    rr_sd=0.03,
    rate_hz=100.0,
    seed=0,
):
    """Times and mmHg: idle, pumping, a deflation, the dump, and idle again."""
    rng = np.random.default_rng(seed)
    top, end = top or sbp + 35, end or max(dbp - 30, 15)
    t_top = IDLE_S + top / PUMP_MMHG_S
    took = (top - end) / fall_mmhg_s
    t = np.arange(0, t_top + took + 10, 1 / rate_hz)
    done = np.clip((t - t_top) / took, 0, 1)
    if valve == "stepwise":
        steps = round((top - end) / 6)
        done = (
            np.floor(done * steps) + np.clip((done * steps % 1 - 1) * took / steps / 0.12 + 1, 0, 1)
        ) / steps
    level = top * (end / top) ** done if valve == "exponential" else top - (top - end) * done
    level = np.minimum(level, np.maximum(t - IDLE_S, 0) * PUMP_MMHG_S)
    level *= np.exp(-np.maximum(t - t_top - took, 0) / 0.5)
    beats = np.cumsum(60 / hr * (1 + rr_sd * rng.standard_normal(int(t[-1] * hr / 30)))) - 2
    phase = np.interp(t, beats, np.arange(len(beats))) % 1
    pulse = 0.5 * np.sin(2 * np.pi * phase) if sine else _pulse(phase)
    heights = height * _envelope(envelope, level, sbp, dbp) * np.minimum(level / 15, 1)
    return t, level + heights * pulse + noise * rng.standard_normal(len(t))


def shaken(t, mmhg, near_mmhg, size_mmhg, lasts_s=4.0, seed=0):
    """The trace with an arm's movement as the cuff falls through `near_mmhg`."""
    rng = np.random.default_rng(seed)
    middle = t[np.flatnonzero(mmhg > near_mmhg)[-1]]
    waves = np.sin(2 * np.pi * (rng.uniform(0.3, 3, 6) * t[:, None] + rng.random(6))).sum(axis=1)
    return mmhg + size_mmhg * waves / np.sqrt(3) * np.exp(-((2 * (t - middle) / lasts_s) ** 8))


def _pulse(phase):
    wave = np.exp(-(((phase - 0.2) / 0.1) ** 2)) + 0.45 * np.exp(-(((phase - 0.48) / 0.17) ** 2))
    return wave / wave.max()


def _envelope(kind, level, sbp, dbp):
    third = (sbp - dbp) / 3
    x = (level - dbp - third) / third
    if kind == "gaussian":
        return np.exp(-0.5 * (x / 1.6) ** 2)
    if kind == "asymmetric":
        return np.where(x > 0, 0.55 ** ((x / 2) ** 2), 0.75 ** (x**2))
    if kind == "triangular":
        return np.maximum(0.1, np.where(x > 0, 1 - 0.225 * x, 1 + 0.25 * x))
    volume = [
        np.where(p < 0, np.exp(0.09 * p), 3 - 2 * np.exp(-0.045 * np.abs(p)))
        for p in (sbp - level, dbp - level)
    ]
    return (volume[0] - volume[1]) / (volume[0] - volume[1]).max()
