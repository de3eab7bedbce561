"""Proposes QRS complexes: Pan and Tompkins 1985, IEEE Trans Biomed Eng 32(3).

Band-pass, derivative, square and moving integral are the paper's, and every peak of the result is a
candidate. Each is described by its shape, and by its height against the signal and noise levels
before it. No description changes with the ECG's polarity, gain or offset.
"""

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around, local_maxima, unit_rows
from cuffless.messages.arrays import Floats, Indices, Values

THIN = 2
RATE = RATE_HZ / THIN
APART = round(0.12 * RATE)
"""Peaks of the envelope that are nearer than this belong to one complex."""
TICK = 5
"""Levels are followed at every fifth point of the envelope: in ticks of 40 ms."""
OWN_TICKS = 4
SPAN_TICKS, SPANS = 32, 8
FAINTEST = 0.04
"""Of the signal level. A lower peak is no candidate."""
CENTRING, SHARPNESS = points(0.048), points(0.024)

_SLOPE = fir.FastFilter(np.convolve(fir.band_pass(6, 19, 0.2, RATE, beta=3), [1, 0, -1]))
_HEIGHT_POINTS = np.arange(-points(0.096), points(0.096) + 1, 4)
_HALF_INTEGRAL = round(0.075 * RATE)
_SPOILED = _SLOPE.margin + _HALF_INTEGRAL - 1
BEHIND = THIN * (_SPOILED + TICK * (OWN_TICKS + 1 + SPAN_TICKS * SPANS))
AHEAD = THIN * (_SPOILED + APART + 1)


class Candidates(Struct, frozen=True, eq=False):
    """One row each. `centre` is the envelope's peak, and `at` the sharpest bend near it.

    `size` is the root of the envelope's height, and `height` the root of the wave's own. `shape`
    is the slopes around `at`, scaled to a length of 1.
    """

    centre: Indices
    at: Indices
    size: Floats
    height: Floats
    shape: Values
    features: Values

    def take(self, rows: Indices) -> "Candidates":
        return Candidates(*(column[rows] for column in astuple(self)))


def envelope_of(clean: Floats, start: int = 0) -> Floats:
    """The moving integral, at `RATE`. Two half windows in turn give a narrow QRS one clear peak."""
    energy = _SLOPE(clean[::THIN], start // THIN)
    energy *= energy
    energy = fir.moving_mean(fir.moving_mean(energy, _HALF_INTEGRAL), _HALF_INTEGRAL)
    return np.sqrt(energy, out=energy)


def propose(clean: Floats, envelope: Floats) -> Candidates:
    found = _peaks(envelope)
    found = found[found * THIN >= BEHIND]
    size = np.sqrt(envelope[found])
    levels, usual = _levels(np.sqrt(envelope[::TICK]), found // TICK - OWN_TICKS)
    high = np.flatnonzero(size > np.sqrt(FAINTEST) * usual)
    found, size = found[high], size[high]
    flanks = np.sqrt(envelope[found[:, None] + np.array([-15, -10, -5, 5, 10, 15])])
    at, sign = _sharpest(clean, found * THIN)
    shape, outline = _shapes(clean, at, sign / envelope[found])
    height = np.sqrt(np.ptp(clean.take(at + _HEIGHT_POINTS[:, None], mode="clip"), axis=0))
    height += size / 10
    slow_levels = _slow_levels(clean, found // TICK - OWN_TICKS)
    features = [
        compare(np.column_stack([slow_levels, 2 * size]), height[:, None]),
        compare(np.hstack([levels[high], flanks]), size[:, None]),
        (at - found * THIN)[:, None] / CENTRING,
        outline,
    ]
    signed = shape * sign[:, None].astype(np.float32)
    return Candidates(found * THIN, at, size, height, signed, np.hstack(features, dtype=np.float32))


def _peaks(envelope: Floats) -> Indices:
    """Those with no higher peak near them. The flank of a tall P wave hides no QRS."""
    found = local_maxima(envelope, 1)
    found = found[found < len(envelope) - APART]
    height, kept = envelope[found], np.ones(len(found), bool)
    for gap in (1, 2, 3):
        near, rises = found[gap:] - found[:-gap] < APART, height[gap:] > height[:-gap]
        kept[:-gap] &= ~(near & rises)
        kept[gap:] &= ~(near & ~rises)
    return found[kept]


def compare(first: Values, second: Values | float) -> Values:
    """A ratio of two positive sizes, as a number from -1 to 1."""
    return np.asarray((first - second) / (first + second))


def _levels(ticks: Floats, last: Indices) -> tuple[Floats, Floats]:
    """The signal and noise levels up to each `last` tick, and the one that a QRS should reach.

    The paper's are running means. These are ranks and means over the last 10 s, so a spike cannot
    raise them for long, and no level can stay too high.
    """
    brief = _running(np.maximum, ticks, 4)
    spans = _running(np.maximum, brief, SPAN_TICKS, 4)[
        last[:, None] - SPAN_TICKS * np.arange(SPANS)
    ]
    ranked = np.sort(spans, axis=1)
    both = np.stack([ticks, _running(np.minimum, ticks, 8)])
    short = _running(np.add, both, 16)
    long = _running(np.add, short, 128, 16)
    levels = [
        brief[last[:, None] - 4 * np.arange(6)],
        spans[:, :2],
        ranked[:, [0, 2, 4, 6, 7]],
        short[:, last].T / 16,
        short[:, last - 16].T / 16,
        long[:, last].T / 128,
    ]
    return np.hstack(levels), np.minimum(spans[:, 0], ranked[:, 3])


def _slow_levels(clean: Floats, last: Indices) -> Floats:
    """Levels of the slower waves, which the band-pass hides: wide beats, T waves and movement."""
    coarse = np.ascontiguousarray(clean[:: THIN * TICK])
    ticks = np.zeros(len(coarse))
    np.sqrt(np.abs(coarse[1:] - coarse[:-1]), out=ticks[1:])
    short = _running(np.add, ticks, 16)
    spans = _running(np.maximum, ticks, SPAN_TICKS)[last[:, None] - SPAN_TICKS * np.arange(3)]
    means = short[last] / 8, short[last - 16] / 8, _running(np.add, short, 128, 16)[last] / 64
    return np.column_stack([np.sort(spans, axis=1), *means])


def _running(combine: np.ufunc, values: Floats, width: int, done: int = 1) -> Floats:
    """Combines each value with those before it, doubling the span from `done` up to `width`."""
    while done < width:
        combined = np.empty_like(values)
        combined[..., :done] = values[..., :done]
        combine(values[..., done:], values[..., :-done], out=combined[..., done:])
        values, done = combined, 2 * done
    return values


def bends(rows: Floats, lag: int) -> Floats:
    """How far each point is above the mean of those `lag` to either side."""
    sides = rows[:, : -2 * lag] + rows[:, 2 * lag :]
    sides *= -0.5
    sides += rows[:, lag:-lag]
    return sides


def sharpness(clean: Floats, centres: Indices, reach: int, lag: int) -> Floats:
    """The bends within `reach` of each centre."""
    return bends(around(clean, centres, reach + lag, reach + lag), lag)


def _sharpest(clean: Floats, centres: Indices) -> tuple[Indices, Floats]:
    sharp = sharpness(clean, centres, CENTRING, SHARPNESS)
    best = np.abs(sharp).argmax(axis=1)
    return centres - CENTRING + best, np.copysign(1.0, sharp[np.arange(len(best)), best])


def _shapes(clean: Floats, at: Indices, scale: Floats) -> tuple[Values, Values]:
    """The complex's own slopes, and an outline that also takes in any P and T wave beside it."""
    near = np.diff(around(clean, at, points(0.096), points(0.096), step=2)) * scale[:, None]
    far = np.diff(around(clean, at, points(0.32), points(0.224), step=8)) * scale[:, None]
    near, far = near.astype(np.float32), far.astype(np.float32)
    near, length = unit_rows(near)
    return near, np.hstack([2 * near, far / (np.abs(far) + length), compare(length, 2)])
