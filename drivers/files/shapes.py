"""Tells an ECG, a pulse wave and an arterial pressure apart by their shape alone."""

import numpy as np

from cuffless.messages.arrays import Floats

_RATE_HZ = 100
_WINDOW_S = 6
_MAX_WINDOWS = 40
_BEAT_LAGS = slice(28, 180)
"""Beat intervals from 33 to 214 a minute, in samples."""
_MIN_RHYTHM = 0.5
_QRS_KURTOSIS = 5.0
"""A sine has 1.5 and noise has 3; the spikes of an ECG give far more (Li, Mark, Clifford 2008)."""
_FLAT_BASELINE = 0.003
"""Spikes on a baseline that varies less than this share of their height are a trigger signal."""
_QRS_SHARE = 0.2
"""A pulse wave has less of its amplitude than this above about 10 Hz; a ringing catheter more."""


def shape_scores(t: Floats, values: Floats) -> dict[str, float]:
    """The channel that the signal looks like, with a score up to 1; empty if there is none."""
    kept = np.isfinite(values) & np.isfinite(t)
    t, values = _without_gaps(t[kept]), values[kept]
    if len(t) < 30 or t[-1] - t[0] < 1.5:
        return {}
    windows = [window for window in _windows(t, values) if np.ptp(window) > 0]
    votes = [vote for vote in map(_classify, windows) if vote]
    for kind in ("ecg", "abp", "ppg"):
        scores = [score for name, score in votes if name == kind]
        if len(scores) > len(votes) / 2 and len(scores) >= len(windows) / 4:
            return {kind: sum(scores) / len(windows)}
    return {}


def is_slow_number(t: Floats, values: Floats) -> bool:
    """Whether the values change or turn too seldom to be a wave with each heartbeat."""
    if len(t) < 3 or (span_s := np.ptp(_without_gaps(t))) < 5:
        return False
    steps = np.diff(values)
    directions = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(directions))
    is_square_wave = len(np.unique(values)) == 2 and turns / span_s > 1
    return bool(len(directions) / span_s < 3.5 or turns / span_s < 0.8) and not is_square_wave


def _without_gaps(t: Floats) -> Floats:
    """The times, with each pause shortened to a second."""
    steps = np.diff(t, prepend=t[:1])
    longest_s = max(1.0, 3 * float(np.median(steps))) if len(t) else 1.0
    shortened: Floats = t - np.cumsum(np.maximum(steps - longest_s, 0))
    return shortened


def _windows(t: Floats, values: Floats) -> list[Floats]:
    """Stretches at `_RATE_HZ`, averaged over a cycle of the mains, from all over the signal."""
    span_s = min(_WINDOW_S, t[-1] - t[0])
    count = min(_MAX_WINDOWS, int((t[-1] - t[0]) / span_s))
    fine = np.arange(int(span_s * _RATE_HZ) * 10) / (10 * _RATE_HZ)
    starts = np.linspace(t[0], t[-1] - span_s, count)
    bounded = np.clip(values, -1e30, 1e30)
    return [_mean(_mean(np.interp(s + fine, t, bounded), 20), 17)[::10] for s in starts]


def _classify(window: Floats) -> tuple[str, float] | None:
    level = window - np.median(window)
    if np.ptp(level) <= 1e-9 * max(abs(window[0]), 1e-20):
        return None
    level /= np.ptp(level)
    wave = level - _mean(level, _RATE_HZ + 1)
    spikes = level - _mean(level, 9)
    power = float(np.mean(spikes**2))
    low, high = np.percentile(window, [2, 98])
    is_pressure = 20 < low < 130 and 60 < high < 260 and 15 < high - low < 150
    share = 1.5 * _QRS_SHARE if is_pressure else _QRS_SHARE
    if power > share**2 * np.mean(wave**2) and np.mean(spikes**4) > _QRS_KURTOSIS * power**2:
        is_trigger = np.ptp(np.percentile(level, [20, 80])) < _FLAT_BASELINE
        return None if is_trigger else _ecg_vote(spikes)
    rhythm = _rhythm(_mean(wave, 7))
    is_smooth = power < 0.5 * np.mean(wave**2)
    if rhythm < _MIN_RHYTHM or not is_smooth:
        return None
    return "abp" if is_pressure else "ppg", rhythm


def _ecg_vote(spikes: Floats) -> tuple[str, float] | None:
    """Spikes are beats if several are of similar size, however uneven their rhythm."""
    envelope = _mean(np.abs(spikes), 11)
    tall = envelope > 0.5 * envelope.max()
    beats_per_s = np.count_nonzero(np.diff(tall.astype(int)) > 0) * _RATE_HZ / len(spikes)
    if not 0.45 <= beats_per_s <= 4:
        return None
    return "ecg", float(1 - np.median(envelope) / envelope.max())


def _rhythm(wave: Floats) -> float:
    """The highest peak of the autocorrelation at a beat's lag, after it has been negative."""
    centred = wave - wave.mean()
    sums = np.correlate(centred, centred, "full")[len(wave) - 1 :][: len(wave) * 2 // 3]
    if sums[0] <= 0:
        return 0.0
    fit = sums / sums[0] * len(wave) / (len(wave) - np.arange(len(sums)))
    maxima = (fit > np.roll(fit, 1)) & (fit >= np.roll(fit, -1)) & (np.minimum.accumulate(fit) < 0)
    maxima[-1] = False
    return min(1.0, float(fit[_BEAT_LAGS][maxima[_BEAT_LAGS]].max(initial=0.0)))


def _mean(values: Floats, width: int) -> Floats:
    padded = np.pad(values, (width // 2, (width - 1) // 2), mode="edge")
    return np.convolve(padded, np.full(width, 1 / width), "valid")
