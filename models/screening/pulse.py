"""Finds the average pulse of a short window, at any polarity and gain.

The pipeline's detector needs several seconds of history, which a 2 s window does not have.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, local_maxima
from cuffless.messages.arrays import Floats, Indices
from cuffless.messages.errors import InputError

BEFORE, AFTER = points(0.16), points(0.44)
"""The average pulse reaches this far to each side of its steepest rise."""
_SHAPE_FILTER = fir.low_pass(10.0, 0.4, RATE_HZ, beta=4.0)
_FINDING_FILTER = fir.low_pass(7.0, 0.4, RATE_HZ, beta=4.0)
_WANDER_FILTER = fir.low_pass(0.4, 1.6, RATE_HZ, beta=3.0)
_EDGE = points(0.024)
_REFRACTORY = points(0.28)
_FOOT_REACH = points(0.14)
_PEAK_REACH = points(0.32)
_LEVELS_AT = BEFORE + np.arange(points(-0.04), AFTER + 1, points(0.032))
_SLOPES_AT = BEFORE + np.arange(points(-0.064), AFTER, points(0.024))
_CURVATURES_AT = BEFORE + np.arange(points(-0.08), points(0.4), points(0.02))
FEATURE_COUNT = 1 + len(_LEVELS_AT) + len(_SLOPES_AT) + len(_CURVATURES_AT)

UPSTROKE_SHARE = 0.55
"""The least slope of an upstroke, as a share of the steepest. A dicrotic wave is less steep."""
MIN_SKEWNESS = 0.8
"""The skewness threshold.

A pulse rises faster than it falls, and is narrower at the top. So its slope and its level are
skewed, while those of noise or a sine are not. The sum of the two also gives the polarity. Noise is
less skewed in longer windows, so the threshold falls for those over 2.1 s.
"""
MAX_SPIKE = 0.12
"""The largest spike above the smoothed signal, as a share of the range. A QRS exceeds it."""
SPIKE_OVER_NOISE = 10.0
MIN_EXPLAINED = 0.8
MAX_INTERVAL_RATIO = 2.0
MAX_INTERVAL_S = 2.0
MAX_CLIPPED = 0.15
MIN_WIDTH_S = 0.07
MIN_USABLE_SHARE = 0.1
"""The least share of usable windows. In enough noise, some windows pass by chance."""
ENOUGH_WINDOWS = 4
"""If there are fewer usable windows than this, they must be a third of all."""

FAULTS = {
    "flat": "The PPG is a flat line. Check that the sensor is on a finger and plugged in.",
    "clipped": "The PPG is cut off flat, or square. Lower the gain, or use the analog output.",
    "one_beat": "The PPG holds fewer than two beats. Record for longer.",
    "no_pulse": "The PPG shows no steady pulse. Check the column and --rate, and keep still.",
}


class Pulse(Struct, frozen=True, eq=False):
    """An average pulse. `shape` runs from 0 at the foot to 1 at the peak. `window` is upright."""

    shape: Floats
    hr: float
    inverted: bool
    window: Floats


def usable_pulses(windows: Sequence[Floats]) -> list[Pulse]:
    """The average pulse of each good window. Raises `InputError` if too few are good."""
    found = [average_pulse(window) for window in windows]
    pulses = [pulse for pulse in found if isinstance(pulse, Pulse)]
    faults = Counter(fault for fault in found if isinstance(fault, str))
    inverted = 2 * sum(pulse.inverted for pulse in pulses) > len(pulses)
    agreeing = [pulse for pulse in pulses if pulse.inverted == inverted]
    live = len(found) - faults["flat"]
    if len(agreeing) < max(1, min(ENOUGH_WINDOWS, live / 3), MIN_USABLE_SHARE * live):
        raise InputError(FAULTS[max(faults, key=faults.__getitem__, default="no_pulse")])
    return agreeing


def average_pulse(window: Floats) -> Pulse | str:
    """The pulse, or a key of `FAULTS`."""
    span = float(np.ptp(window))
    if span <= 1e-9 * np.abs(window).max():
        return "flat"
    scaled = (window - window.min()) / span
    smooth = _low_pass(scaled, _FINDING_FILTER)
    slope = np.gradient(smooth)
    slope -= slope.mean()
    skewness = _skew(slope) + _skew(smooth - _low_pass(smooth, _WANDER_FILTER))
    inverted = skewness < 0
    if inverted:
        window, scaled, slope = -window, 1 - scaled, -slope
    if np.mean(scaled > 0.99) > MAX_CLIPPED:
        return "clipped"
    if abs(skewness) < MIN_SKEWNESS * min(1, points(2.1) / len(window)):
        return "no_pulse"
    upstrokes = _upstrokes(slope)
    if len(upstrokes) < 2:
        return "one_beat" if len(window) < points(2 * MAX_INTERVAL_S) else "no_pulse"
    if not _steady(slope, upstrokes):
        return "no_pulse"
    wave = _low_pass(scaled, _SHAPE_FILTER)
    shape = None if _spiky(scaled - wave) else _shape(wave, upstrokes)
    if shape is None:
        return "no_pulse"
    return Pulse(shape, float(60 * RATE_HZ / np.median(np.diff(upstrokes))), inverted, window)


def _low_pass(values: Floats, kernel: Floats) -> Floats:
    """A low-pass.

    The ends are mirrored about their mean, since one noisy sample would make a step.
    """
    half = len(kernel) // 2
    head = 2 * values[:_EDGE].mean() - values[half + _EDGE - 1 : _EDGE - 1 : -1]
    tail = 2 * values[-_EDGE:].mean() - values[-_EDGE - 1 : -half - _EDGE - 1 : -1]
    return fir.apply(kernel, np.concatenate([head, values, tail]))[half:-half]


def _skew(values: Floats) -> float:
    inner = values[2 * _EDGE : -2 * _EDGE]
    inner = inner - inner.mean()
    return float(np.mean(inner**3) / (np.mean(inner**2) ** 1.5 + 1e-30))


def _spiky(residue: Floats) -> bool:
    usual, rare = np.quantile(np.abs(residue), [0.5, 0.99])
    return bool(rare > max(MAX_SPIKE, SPIKE_OVER_NOISE * usual))


def _upstrokes(slope: Floats) -> Indices:
    padded = np.pad(slope, _REFRACTORY, constant_values=-np.inf)
    found = local_maxima(padded, _REFRACTORY) - _REFRACTORY
    found = found[(found > _EDGE) & (found < len(slope) - _EDGE)]
    return np.asarray(found[slope[found] > UPSTROKE_SHARE * slope[found].max(initial=0)])


def _aligned(values: Floats, upstrokes: Indices, before: int, after: int) -> Floats:
    """A row for each beat, with NaN beyond the window. A beat cut short still counts."""
    padded = np.pad(values[_EDGE:-_EDGE], (before + _EDGE, after + _EDGE), constant_values=np.nan)
    return around(padded, upstrokes + before, before, after)


def _mean(rows: Floats) -> Floats:
    return np.asarray(np.nansum(rows, axis=0) / np.maximum(1, np.isfinite(rows).sum(axis=0)))


def _steady(slope: Floats, upstrokes: Indices) -> bool:
    """Whether the beats are regular, fill the window and are similar."""
    intervals = np.diff(upstrokes)
    silence = max(upstrokes[0], len(slope) - upstrokes[-1], intervals.max())
    if silence > min(MAX_INTERVAL_RATIO * intervals.min(), points(MAX_INTERVAL_S)):
        return False
    rows = _aligned(slope, upstrokes, BEFORE, intervals.min() - BEFORE)
    spare = np.maximum(0, np.isfinite(rows).sum(axis=0) - 1).sum()
    unexplained = np.nansum((rows - _mean(rows)) ** 2) / max(spare, 1)
    return bool(1 - unexplained / np.nanmean(rows**2) >= MIN_EXPLAINED)


def _shape(wave: Floats, upstrokes: Indices) -> Floats | None:
    """The mean shape. Slopes are averaged, not levels, so that a partial beat leaves no step."""
    whole = upstrokes[upstrokes >= _FOOT_REACH]
    feet = whole - _FOOT_REACH + around(wave, whole, _FOOT_REACH, 0).argmin(axis=1)
    slope = np.gradient(wave)
    if len(feet) > 1:
        cycle = (np.searchsorted(feet, np.arange(len(wave))) - 1).clip(0, len(feet) - 2)
        slope -= (np.diff(wave[feet]) / np.diff(feet))[cycle]
    shape = np.cumsum(_mean(_aligned(slope, upstrokes, BEFORE, AFTER)))
    shape -= shape[:BEFORE].min()
    height = shape[BEFORE : BEFORE + _PEAK_REACH].max()
    if height <= 0 or np.sum(shape > height / 2) < points(MIN_WIDTH_S):
        return None
    return np.asarray(shape / height)


def features(pulse: Pulse) -> Floats:
    """The rate, and the pulse's level, slope and curvature at fixed times from its upstroke."""
    slope = np.gradient(pulse.shape) * RATE_HZ
    curvature = np.gradient(slope) * RATE_HZ
    parts = pulse.shape[_LEVELS_AT], slope[_SLOPES_AT], curvature[_CURVATURES_AT]
    return np.concatenate([[pulse.hr], *parts])
