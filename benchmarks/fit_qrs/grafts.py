"""Puts one person's beats among another's, as ectopic ones.

A few records hold too few ectopic shapes: without these, a beat unlike the rest passes for noise.
"""

import numpy as np
from scipy.signal import hilbert

from benchmarks.fit_qrs.made_up import AROUND, log_uniform, sign, train
from benchmarks.fit_qrs.records import Strip
from benchmarks.fit_qrs.variations import qrs_height, waves
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around

ODD_EACH, ANY_EACH = 14, 5
ALONE_S = 0.55
_QRST = np.interp(AROUND, [-0.16, -0.09, 0.36, 0.46], [0, 1, 1, 0])


def donors(rng, strip: Strip, odd_s) -> list[np.ndarray]:
    """Some of a record's `odd_s` beats, and some of any kind, each with a QRS 1 high."""
    clear_s = strip.beats_s[1:-1][np.diff(strip.beats_s)[1:] > ALONE_S]
    odd_s = rng.permutation(np.intersect1d(clear_s, odd_s))[:ODD_EACH]
    at = np.rint(np.append(odd_s, rng.permutation(clear_s)[:ANY_EACH]) * RATE_HZ).astype(np.intp)
    beats = around(strip.values, at, points(-AROUND[0]), points(AROUND[-1]))
    edges = np.searchsorted(AROUND, [-0.11, 0.44])
    beats = np.array([beat - np.interp(AROUND, AROUND[edges], beat[edges]) for beat in beats])
    return [beat * _QRST / np.ptp(beat[np.abs(AROUND) < 0.1]) for beat in beats]


def grafted(rng, strip: Strip, bank: list[np.ndarray]) -> Strip:
    """Most grafts come early and take a beat's place. Some come on time, or between two."""
    beats_s, length = strip.beats_s, len(strip.values)
    rr_s = np.diff(beats_s, prepend=np.nan, append=np.nan)
    chosen = (np.minimum(rr_s[:-1], rr_s[1:]) > 0.5) & (rng.random(len(beats_s)) < rng.random() / 3)
    rows = np.flatnonzero(chosen & ~np.roll(chosen, 1))
    if not len(rows):
        return strip
    coupling = np.minimum(rng.uniform(0.45, 0.95) + 0.08 * rng.normal(size=len(rows)), 1)
    new_s = beats_s[rows - 1] + np.maximum(coupling * rr_s[rows], 0.33)
    between = (beats_s[rows] - new_s > 0.42) & (rng.random(len(rows)) < 0.3)
    values = waves(strip) * (1 - np.minimum(train(length, beats_s[rows[~between]], _QRST), 1))
    for share in np.array_split(rng.permutation(new_s), 6):
        size = sign(rng) * log_uniform(rng, 0.35, 3) * qrs_height(strip)
        values += train(length, share, size * _reshaped(rng, bank[rng.integers(len(bank))]))
    kept_s = np.delete(beats_s, rows[~between])
    return Strip(values, np.sort(np.append(kept_s, new_s)), strip.unsure)


def _reshaped(rng, beat):
    turned = (hilbert(beat) * np.exp(0.4j * rng.normal())).real * _QRST
    return np.interp(AROUND / log_uniform(rng, 0.8, 1.35), AROUND, turned)
