"""Turns one labelled ECG into many: other rates, leads, sizes, T waves, pauses and noise."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, hilbert, sosfilt

from benchmarks.fit_qrs.made_up import bump, log_uniform, sign, t_wave, train
from benchmarks.fit_qrs.records import Strip, recorded_noise, within
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around

LENGTH = 2**15
SECONDS = LENGTH / RATE_HZ


def excerpt(rng, strip: Strip, pace: float) -> Strip:
    """Up to `LENGTH` points from anywhere, played `pace` times as fast."""
    length = min(LENGTH, int((len(strip.values) - 2) / pace))
    start = rng.uniform(0, len(strip.values) - 1 - length * pace)
    at = start + pace * np.arange(length)
    low = at.astype(np.intp)
    values = strip.values[low] + (at - low) * (strip.values[low + 1] - strip.values[low])
    beats_s = (strip.beats_s - start / RATE_HZ) / pace
    return Strip(values, beats_s[(beats_s >= 0) & (beats_s < length / RATE_HZ)], strip.unsure[low])


def qrs_height(strip):
    at = np.rint(strip.beats_s * RATE_HZ).astype(np.intp)
    return np.median(np.ptp(around(strip.values, at, points(0.06), points(0.06)), axis=1))


def waves(strip):
    """The ECG less its baseline."""
    return strip.values - uniform_filter1d(strip.values, points(1.2))


def _filtered(values, hz, kind, order=1):
    return sosfilt(butter(order, hz, kind, fs=RATE_HZ, output="sos"), values - values[0])


def _spans(rng, count, shortest_s, longest_s, length):
    """1 within a few spans and 0 elsewhere."""
    inside = np.zeros(length)
    for start in rng.integers(length, size=count):
        inside[start : start + points(log_uniform(rng, shortest_s, longest_s))] = 1
    return inside


def other_lead(rng, strip):
    """Turning the phase makes an R into an RS, as another lead would."""
    return strip.with_values((hilbert(waves(strip)) * np.exp(1j * rng.uniform(-1.2, 1.2))).real)


def monitor_filter(rng, strip):
    values = _filtered(strip.values, log_uniform(rng, 0.4, 5), "highpass")
    return strip.with_values(_filtered(values, rng.uniform(15, 45), "lowpass", 2))


def tall_t_waves(rng, strip):
    wave = t_wave(rng, np.median(np.diff(strip.beats_s)), 0.022) * sign(rng, 0.65)
    wave *= rng.uniform(0.3, 2.3) * qrs_height(strip)
    return strip.with_values(strip.values + train(len(strip.values), strip.beats_s, wave))


def tall_p_waves(rng, strip):
    wave = bump(-rng.uniform(0.13, 0.26), rng.uniform(0.016, 0.03)) * sign(rng)
    wave *= rng.uniform(0.1, 0.5) * qrs_height(strip)
    return strip.with_values(strip.values + train(len(strip.values), strip.beats_s, wave))


def size_steps(rng, strip):
    inside = uniform_filter1d(_spans(rng, 5, 1.5, 25, len(strip.values)), rng.integers(20, 400))
    return strip.with_values(waves(strip) * log_uniform(rng, 0.1, 6) ** inside)


def odd_sized_beats(rng, strip):
    odd = strip.beats_s[rng.random(len(strip.beats_s)) < rng.uniform(0.03, 0.3)]
    inside = np.minimum(train(len(strip.values), odd, 1.3 * bump(0.02, 0.16, 0.6)), 1)
    return strip.with_values(waves(strip) * log_uniform(rng, 0.25, 4) ** inside)


def pauses(rng, strip):
    """Takes out runs of beats, from before the first one's P wave to before the next one's."""
    slow = np.flatnonzero(np.diff(strip.beats_s) > 0.6) + 1
    if len(slow) < 20:
        return strip
    firsts = np.unique(rng.integers(len(slow) // 8, size=6)) * 8
    ends = np.column_stack([firsts, firsts + rng.integers(1, 7, len(firsts))])
    spans = strip.beats_s[slow[ends]] - rng.choice([0.1, 0.24])
    inside = uniform_filter1d(within(strip.t, spans).astype(float), points(0.06))
    hiss = log_uniform(rng, 0.005, 0.04) * qrs_height(strip) * _noise(rng, len(inside))
    values = waves(strip) * (1 - inside) + hiss
    return Strip(values, strip.beats_s[~within(strip.beats_s, spans)], strip.unsure)


def _noise(rng, length):
    """Any kind, with an SD of 1."""
    kind = rng.choice(["em", "ma", "bw", "band"], p=[0.4, 0.27, 0.08, 0.25])
    if kind == "band":
        low_hz = log_uniform(rng, 0.5, 20)
        band = low_hz, min(low_hz * rng.uniform(2, 20), 100)
        values = _filtered(np.append(0, rng.normal(size=length - 1)), band, "bandpass", 2)
        return values / values.std()
    source, pace = recorded_noise(kind), log_uniform(rng, 0.7, 1.8)
    at = rng.integers(len(source)) + pace * np.arange(length)
    low = at.astype(np.intp)
    first, second = source.take([low, low + 1], mode="wrap")
    return sign(rng) * (first + (at - low) * (second - first))[:: int(sign(rng))]


def steady_noise(rng, strip):
    size = log_uniform(rng, 0.03, 0.4) * qrs_height(strip)
    return strip.with_values(strip.values + size * _noise(rng, len(strip.values)))


def noise_bursts(rng, strip):
    inside = uniform_filter1d(_spans(rng, 12, 0.3, 10, len(strip.values)), points(0.2))
    size = log_uniform(rng, 0.08, 0.7) * qrs_height(strip)
    return strip.with_values(strip.values + size * inside * _noise(rng, len(inside)))


def pops(rng, strip):
    """Spikes, and the steps of an electrode that slips."""
    values, height = strip.values.copy(), qrs_height(strip)
    for start in rng.integers(len(values), size=rng.integers(3, 30)):
        since_s = np.arange(min(points(3), len(values) - start)) / RATE_HZ
        rise_s, fall_s = log_uniform(rng, 0.002, 0.04), log_uniform(rng, 0.002, 0.5)
        wave = (1 - np.exp(-since_s / rise_s)) * np.exp(-since_s / fall_s)
        size = log_uniform(rng, 0.2, 30 if rng.random() < 0.1 else 3) * height
        values[start : start + len(wave)] += sign(rng) * size * wave / (wave.max() + 1e-9)
    return strip.with_values(values)


def clipping(rng, strip):
    limits = np.percentile(strip.values, [rng.uniform(0, 4), 100 - rng.uniform(0, 4)])
    return strip.with_values(np.clip(strip.values, *limits))


CHANCES = {
    tall_t_waves: 0.2,
    tall_p_waves: 0.1,
    other_lead: 0.4,
    odd_sized_beats: 0.15,
    pauses: 0.12,
    size_steps: 0.2,
    steady_noise: 0.3,
    noise_bursts: 0.35,
    pops: 0.15,
    monitor_filter: 0.2,
    clipping: 0.05,
}


def varied(rng, strip: Strip) -> Strip:
    for change, chance in CHANCES.items():
        if rng.random() < chance and len(strip.beats_s) > 2:
            strip = change(rng, strip)
    return strip


def noise_alone(rng) -> Strip:
    return Strip(_noise(rng, LENGTH), np.empty(0), np.zeros(LENGTH, bool))
