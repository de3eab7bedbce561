"""Finds the QRS onset and the P wave in aligned beats of one lead."""

from collections.abc import Callable
from math import sqrt
from typing import SupportsFloat

import numpy as np
from msgspec import Struct

from cuffless.analysis.ecg_beats import levelled
from cuffless.dsp import fir
from cuffless.messages.arrays import Floats

QRS_REACH_S = 0.13
QRS_SLOPE_SHARE = 0.05
QRS_QUIET_S = 0.016
P_SMOOTHING_HZ, P_KERNEL_S = 35.0, 0.06
P_HALF_S = 0.055
P_PEAK_S = (0.03, 0.3)
"""The range of times before the QRS in which a P wave's peak may lie."""
T_END_S = 0.37
"""The end of the T wave after its R peak, at 60/min. It scales with the square root of RR."""
NEXT_PEAK_SHARE = 0.5
"""A peak is taken as the valley before a P wave if that wave has this share of its height."""
FLANK_SHARE, KNEE_REACH_S = 0.5, 0.05
LEAST_P_SHARE = 0.015
"""The least height of a P wave, as a share of the QRS's height."""
LEAST_AGREEMENT = {"regular": 0.65, "irregular": 0.85}
"""The least correlation of the median beat with the P wave. Fibrillation does not reach it."""
FLUTTER_PERIOD_S = (0.19, 0.3)
FLUTTER_MISFITS = {"regular": 0.07, "irregular": 0.4}
"""The limits of the flutter test.

In a regular rhythm the T wave also has a fixed delay from the P wave, and can look like a copy of
it.
"""
IRREGULAR_STEP = 0.1
"""The median change between intervals, as a share of one, that marks atrial fibrillation."""
SHORTEST_PR_S = 0.08
SHORTEST_RR_S = 0.44
"""The shortest RR for a P wave. Faster, it cannot be told from a T wave or from 2:1 flutter."""


class PWave(Struct, frozen=True):
    """A P wave. Positions are points within a beat, and `height` is in the lead's own units.

    `repeats` means that a similar wave came one flutter period before, so it may be a flutter wave.
    """

    onset: float
    end: float
    height: float
    repeats: bool


def qrs_onset(beat: Floats, r_peak: int, rate_hz: float) -> float:
    """The QRS onset in a low-passed beat: the last flat point before the steep part."""
    reach, quiet = round(QRS_REACH_S * rate_hz), round(QRS_QUIET_S * rate_hz)
    slope = np.abs(np.gradient(beat))
    first = r_peak - reach
    steepest = slope[first : r_peak + reach // 2].max()
    steep = first + int(np.argmax(slope[first:] >= 0.4 * steepest))
    calm = fir.moving_mean(slope, quiet | 1)[first - quiet : steep + 1]
    limit = max(QRS_SLOPE_SHARE * steepest, 1.5 * calm.min())
    level = first - quiet + int(np.flatnonzero(calm <= limit)[-1])
    leaves = level + int(np.argmax(slope[level:] > limit))
    return float(np.interp(limit, slope[leaves - 1 : leaves + 1], [leaves - 1, leaves]))


def find_p_wave(
    beats: Floats, r_peak: int, qrs: float, rr_s: Floats, rate_hz: float
) -> PWave | None:
    """Find the wave that most `beats` (one a row) have between the last T wave and point `qrs`."""
    beat, stop, half = np.median(beats, axis=0), int(qrs), round(P_HALF_S * rate_hz)
    kernel = fir.low_pass(P_SMOOTHING_HZ, P_KERNEL_S, rate_hz)
    # Holding the level from the QRS on keeps it out of the smoothing.
    held = np.pad(beat[: stop - round(0.008 * rate_hz)], (len(kernel), 4 * half), "edge")
    smooth = fir.apply(kernel, held)[len(kernel) : -len(kernel)]
    usual_s = float(np.nanmedian(rr_s))
    after_t = r_peak - round((usual_s - T_END_S * sqrt(usual_s)) * rate_hz)
    first = max(stop - round(P_PEAK_S[1] * rate_hz), after_t, 2 * half)
    places = np.arange(first, stop - round(P_PEAK_S[0] * rate_hz))
    if len(places) < 3 or usual_s < SHORTEST_RR_S:
        return None
    rise, fall = (smooth[places] - smooth[places + side] for side in (-half, half))
    # A wave needs both flanks: the bend at the end of a T wave has only one.
    humps = np.sign(rise) * np.sqrt(np.maximum(rise * fall, 0))
    if (best := _p_hump(humps, half, after_t - first)) is None:
        return None
    peak, height = int(places[best]), float(abs(humps[best]))
    span = slice(peak - 3 * half // 2, min(peak + 3 * half // 2, stop))
    if height < LEAST_P_SHARE * np.ptp(beat[stop:]):
        return None
    # By the mean step, since flutter with a varying block keeps most of its intervals alike.
    pace = rhythm(rr_s, np.mean)
    if _agreement(beats[:, span]) < LEAST_AGREEMENT[pace]:
        return None
    upright = smooth * np.sign(humps[best])
    onset = peak - _foot(upright[peak::-1], rate_hz)
    if qrs - onset < SHORTEST_PR_S * rate_hz:
        return None
    repeats = _repeat_misfit(smooth, stop, rate_hz) < FLUTTER_MISFITS[pace]
    return PWave(onset, min(peak + _foot(upright[peak:], rate_hz), qrs), height, repeats)


def rhythm(rr: Floats, usual: Callable[[Floats], SupportsFloat] = np.median) -> str:
    """`regular` or `irregular`, from consecutive intervals with NaN for those not to be used."""
    steps = np.abs(np.diff(rr)) / rr[1:]
    steps = steps[np.isfinite(steps)]
    return "irregular" if len(steps) > 2 and float(usual(steps)) > IRREGULAR_STEP else "regular"


def _p_hump(humps: Floats, half: int, t_end: int) -> int | None:
    """The tallest peak, unless that is only the valley after the T wave."""
    sizes = np.abs(humps)
    tops = 1 + np.flatnonzero((sizes[1:] > sizes[:-1]) & (sizes[1:] >= np.append(sizes[2:], 0)))
    if not len(tops):
        return None
    best = int(tops[sizes[tops].argmax()])
    if best - 2 * half >= t_end:
        return best
    beyond = tops[(tops > best) & (tops <= best + 2 * half) & (humps[tops] * humps[best] < 0)]
    if len(beyond) and sizes[beyond].max() > NEXT_PEAK_SHARE * sizes[best]:
        return int(beyond[sizes[beyond].argmax()])
    return None if -np.sign(humps[best]) * humps[0] > sizes[best] else best


def _foot(flank: Floats, rate_hz: float) -> float:
    """The distance from a peak to where its flank meets the baseline: the knee under a chord."""
    drop = flank[0] - flank[: round(2 * P_HALF_S * rate_hz)].min()
    middle = int(np.argmax(flank <= flank[0] - FLANK_SHARE * drop))
    tail = flank[middle : middle + round(KNEE_REACH_S * rate_hz) + 1]
    under = np.maximum(np.linspace(tail[0], tail[-1], len(tail)) - tail, 0)
    # The centre of the knee's top moves smoothly, where its highest point would jump.
    weights = np.maximum(under - 0.9 * under.max(), 0)
    return middle + float(weights @ np.arange(len(tail)) / weights.sum() if weights.any() else 0)


def _agreement(waves: Floats) -> float:
    """The median correlation of each wave with the mean of the others."""
    own = levelled(waves)
    own /= np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-30)
    others = own.sum(axis=0) - own
    sizes = np.maximum(np.linalg.norm(others, axis=1), 1e-30)
    return float(np.median((own * others).sum(axis=1) / sizes))


def _repeat_misfit(smooth: Floats, stop: int, rate_hz: float) -> float:
    """How much the signal before the QRS differs from that one flutter period earlier, 0 to 1."""
    shortest, longest = (round(period_s * rate_hz) for period_s in FLUTTER_PERIOD_S)
    lags = np.arange(shortest, min(longest, stop - shortest) + 1, max(round(rate_hz / 250), 1))
    span = np.arange(stop - shortest, stop)
    wave, earlier = levelled(smooth[span]), levelled(smooth[span - lags[:, None]])
    return float(((earlier - wave) ** 2).sum(axis=1).min() / (wave @ wave))
