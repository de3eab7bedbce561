"""The four landmarks of a pulse, each placed between samples.

Each is searched for in its own window around the upstroke. The windows overlap, so a malformed
pulse can put the landmarks in the wrong order, and the 7-step filter then rejects it.
"""

import numpy as np
from msgspec import Struct

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, parabolic_offset
from cuffless.messages.arrays import Floats, Indices

BEFORE, AFTER = points(0.26), points(0.38)
STEEPEST_S = (-0.08, 0.08)
FOOT_S = (-0.18, 0.06)
MINIMUM_S = (-0.24, 0.04)
PEAK_S = (-0.04, 0.36)
B_WAVE_S = (0.0, 0.16)
PEAK_DROP = 0.08
"""The peak is the highest point before the wave first falls by this share of its height."""

_OFFSETS = np.arange(-BEFORE, AFTER + 1, dtype=np.float64)


class Landmark(Struct, frozen=True, eq=False):
    """One landmark of each pulse: `shift` is the fraction of a point to add to `index`."""

    index: Indices
    shift: Floats


class Landmarks(Struct, frozen=True, eq=False):
    """`amplitude` is the peak's height over the minimum, and `rise` its height over the foot."""

    peak: Landmark
    steepest: Landmark
    foot: Landmark
    minimum: Landmark
    amplitude: Floats
    rise: Floats
    steepest_slope: Floats
    foot_slope: Floats
    peak_curvature: Floats
    b_over_a: Floats


def find_landmarks(clean: Floats, upstrokes: Indices, drift: Floats) -> Landmarks:
    """`drift` is the baseline's change per point at each pulse. It is subtracted first."""
    wave = around(clean, upstrokes, BEFORE, AFTER)
    wave -= drift[:, None] * _OFFSETS
    rows = np.arange(len(upstrokes))
    # In both derivatives, column n is at point n + 1 of the wave.
    change = np.diff(wave[:, : _columns(B_WAVE_S).stop + 1])
    slope, curvature = change[:, 1:] + change[:, :-1], change[:, 1:] - change[:, :-1]

    def beside(curve: Floats, column: Indices) -> tuple[Floats, Floats, Floats]:
        return curve[rows, column - 1], curve[rows, column], curve[rows, column + 1]

    def landmark(curve: Floats, column: Indices, first_point: int = 0) -> Landmark:
        index = upstrokes - BEFORE + first_point + column
        return Landmark(index, parabolic_offset(*beside(curve, column)))

    steepest, bend = _highest(slope, STEEPEST_S), _highest(curvature, FOOT_S)
    foot = _foot(slope, curvature, bend)
    minimum = _columns(MINIMUM_S).start + wave[:, _columns(MINIMUM_S)].argmin(axis=1)
    peak = _first_peak(wave, wave[rows, minimum])
    before_peak, top, after_peak = beside(wave, peak)
    a, b = curvature[rows, bend], curvature[:, _columns(B_WAVE_S, 1)].min(axis=1)
    return Landmarks(
        peak=landmark(wave, peak),
        steepest=landmark(slope, steepest, 1),
        foot=Landmark(
            upstrokes - BEFORE + 1 + foot, landmark(curvature, bend).shift * (foot == bend)
        ),
        minimum=landmark(wave, minimum),
        amplitude=top - wave[rows, minimum],
        rise=top - wave[rows, foot + 1],
        steepest_slope=slope[rows, steepest] * (RATE_HZ / 2),
        foot_slope=slope[rows, foot] * (RATE_HZ / 2),
        peak_curvature=(before_peak - 2 * top + after_peak) * RATE_HZ**2,
        b_over_a=np.divide(b, a, out=np.full(len(a), np.nan), where=a > 0),
    )


def _columns(window_s: tuple[float, float], first_point: int = 0) -> slice:
    middle = BEFORE - first_point
    return slice(middle + points(window_s[0]), middle + points(window_s[1]) + 1)


def _highest(derivative: Floats, window_s: tuple[float, float]) -> Indices:
    columns = _columns(window_s, 1)
    return np.asarray(columns.start + derivative[:, columns].argmax(axis=1))


def _foot(slope: Floats, curvature: Floats, bend: Indices) -> Indices:
    """The sharpest upward bend or, if the wave turns from fall to rise later in it, that turn.

    A trough shaped like a V bends most at its minimum, where noise decides the sign of the slope.
    A bend that ends while the wave still falls is no trough. It stays the foot, and fails S5.
    """
    foot = bend.copy()
    if len(rows := np.flatnonzero(slope[np.arange(len(bend)), bend] <= 0)):
        later = np.arange(slope.shape[1]) > bend[rows, None]
        end = (later & ((slope[rows] > 0) | (curvature[rows] <= 0))).argmax(axis=1)
        foot[rows] = np.where((end > bend[rows]) & (slope[rows, end] > 0), end, bend[rows])
    return foot


def _first_peak(wave: Floats, base: Floats) -> Indices:
    """The first peak, even if a second wave is taller."""
    columns = _columns(PEAK_S)
    window = wave[:, columns]
    peak = window.argmax(axis=1)
    # Only a wave that falls somewhere before its highest point can have an earlier peak.
    first_fall = (window[:, 1:] < window[:, :-1]).argmax(axis=1)
    if len(rows := np.flatnonzero(first_fall < peak)):
        height = window[rows] - base[rows, None]
        highest = np.maximum.accumulate(height, axis=1)
        fallen = height < (1 - PEAK_DROP) * highest
        # Ripple at the start of the upstroke is no peak.
        fallen[:, : BEFORE - columns.start] = False
        fallen[:, -1] = True
        top = highest[np.arange(len(rows)), fallen.argmax(axis=1)]
        peak[rows] = (highest >= top[:, None]).argmax(axis=1)
    return np.asarray(columns.start + peak)
