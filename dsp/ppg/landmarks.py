"""The four points of a pulse, each placed between samples.

Each is looked for in a window of its own around the upstroke. The windows overlap and reach past
it, so a malformed pulse can put them in the wrong order, which the 7-step filter then sees.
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
CREST_DROP = 0.08
"""The peak is the highest point before the wave first falls by this share of its height."""


class Landmark(Struct, frozen=True, eq=False):
    """One landmark of each pulse: `shift` is the fraction of a point to add to `index`."""

    index: Indices
    shift: Floats


class Landmarks(Struct, frozen=True, eq=False):
    peak: Landmark
    steepest: Landmark
    foot: Landmark
    minimum: Landmark
    steepest_slope: Floats
    foot_slope: Floats
    peak_curvature: Floats
    b_over_a: Floats


def find_landmarks(clean: Floats, upstrokes: Indices) -> Landmarks:
    wide = around(clean, upstrokes, BEFORE + 1, AFTER + 1)
    wave = wide[:, 1:-1]
    slope = (wide[:, 2:] - wide[:, :-2]) * (RATE_HZ / 2)
    curvature = np.diff(wide, 2) * RATE_HZ**2
    rows = np.arange(len(upstrokes))

    def mark(curve: Floats, column: Indices) -> Landmark:
        neighbours = (curve[rows, column + by] for by in (-1, 0, 1))
        return Landmark(upstrokes - BEFORE + column, parabolic_offset(*neighbours))

    steepest, foot = _highest(slope, STEEPEST_S), _highest(curvature, FOOT_S)
    minimum = _columns(MINIMUM_S).start + wave[:, _columns(MINIMUM_S)].argmin(axis=1)
    peak = _first_crest(wave, wave[rows, minimum])
    a, b = curvature[rows, foot], curvature[:, _columns((0, 0.16))].min(axis=1)
    return Landmarks(
        peak=mark(wave, peak),
        steepest=mark(slope, steepest),
        foot=mark(curvature, foot),
        minimum=mark(wave, minimum),
        steepest_slope=slope[rows, steepest],
        foot_slope=slope[rows, foot],
        peak_curvature=curvature[rows, peak],
        b_over_a=np.divide(b, a, out=np.full(len(a), np.nan), where=a > 0),
    )


def _columns(window_s: tuple[float, float]) -> slice:
    return slice(BEFORE + points(window_s[0]), BEFORE + points(window_s[1]) + 1)


def _highest(curve: Floats, window_s: tuple[float, float]) -> Indices:
    columns = _columns(window_s)
    return np.asarray(columns.start + curve[:, columns].argmax(axis=1))


def _first_crest(wave: Floats, base: Floats) -> Indices:
    """So that a second wave, however tall, is not taken for the peak."""
    columns = _columns(PEAK_S)
    height = wave[:, columns] - base[:, None]
    highest = np.maximum.accumulate(height, axis=1)
    fallen = height < (1 - CREST_DROP) * highest
    # Ripple at the foot of the upstroke is no crest.
    fallen[:, : BEFORE - columns.start] = False
    fallen[:, -1] = True
    top = highest[np.arange(len(wave)), fallen.argmax(axis=1)]
    return np.asarray(columns.start + (highest >= top[:, None]).argmax(axis=1))
