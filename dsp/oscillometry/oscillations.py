"""Finds each beat's oscillation in a deflation, and takes its height."""

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.dsp.oscillometry.trace import RATE_HZ, CuffTrace, samples, smooth, trend
from cuffless.messages.arrays import Floats, Indices, Mask

PERIOD_RANGE_S = (0.28, 2.0)
MIN_PERIODICITY = 0.12
FUNDAMENTAL_SHARE = 0.55
"""The shortest period whose autocorrelation has this share of the best is taken as the pulse's."""
REFRACTORY = 0.6
"""The least time between upstrokes, as a share of the period. It skips the dicrotic wave."""
PAPER_BAND_HZ = (2.2, 10.0)


class Oscillations(Struct, frozen=True, eq=False):
    """The oscillations: one entry for each beat. `wave` and `baseline` have one for each sample."""

    t: Floats
    cuff_mmhg: Floats
    height_mmhg: Floats
    paper_height: Floats
    """The height after the paper's filter."""
    correlation: Floats
    """The correlation of the upstroke with the typical one."""
    seen: Mask
    """False where a gap or a valve's step falls on the upstroke."""
    period_s: float
    wave: Floats
    baseline: Floats


def find_oscillations(trace: CuffTrace) -> Oscillations:
    """Find each beat's oscillation. Raises `RefusalError` if nothing repeats at a heart's rate."""
    slope = trace.slope
    period_s = _period(smooth(slope, 0.03) - smooth(slope, 0.6), ~trace.unseen)
    level = (np.cumsum(slope) - slope / 2) / RATE_HZ
    wave = level - trend(level, period_s)
    rise = np.gradient(smooth(wave, 0.04 * period_s))
    reach = samples(min(0.45 * period_s, 0.5))
    beats = _upstrokes(rise, samples(REFRACTORY * period_s), reach)
    if len(beats) < 2:
        raise RefusalError("no_pulse")
    around = beats[:, None] + np.arange(-reach, reach + 1)
    feet, peaks = _feet_and_peaks(wave, rise, around)
    unseen_so_far = np.cumsum(trace.unseen)
    baseline = trend(trace.mmhg, period_s)
    heights = wave[peaks] - wave[feet]
    return Oscillations(
        t=trace.t[beats],
        cuff_mmhg=(trace.mmhg[peaks] + 2 * trace.mmhg[feet]) / 3,
        height_mmhg=heights,
        paper_height=np.ptp(_paper_filter(wave)[around], axis=1),
        correlation=_correlations(rise[around], heights),
        seen=unseen_so_far[(peaks + 2).clip(max=len(wave) - 1)]
        == unseen_so_far[(feet - 2).clip(0)],
        period_s=period_s,
        wave=wave,
        baseline=baseline,
    )


def _period(slope: Floats, seen: Mask) -> float:
    """The pulse's period, by autocorrelation. Large stretches are scaled down, to ignore jolts."""
    magnitude = np.sqrt(np.abs(smooth(slope**2, 0.7)))
    limit = float(np.quantile(magnitude, 0.7))
    if limit < 1e-3:
        raise RefusalError("no_pulse")
    even, weight = seen * slope / np.maximum(magnitude, limit), seen.astype(np.float64)
    energy = _lagged(even**2, weight) * _lagged(weight, even**2)
    correlation = _lagged(even, even) / np.sqrt(np.maximum(energy, 1e-9))
    lags = np.arange(samples(PERIOD_RANGE_S[0]), samples(PERIOD_RANGE_S[1]))
    here = correlation[lags]
    local_maxima = (here > correlation[lags - 1]) & (here >= correlation[lags + 1])
    if here[local_maxima].max(initial=0) < MIN_PERIODICITY:
        raise RefusalError("no_pulse")
    return float(
        lags[local_maxima & (here >= FUNDAMENTAL_SHARE * here[local_maxima].max())][0] / RATE_HZ
    )


def _lagged(a: Floats, b: Floats) -> Floats:
    size = 2 * len(a)
    return np.fft.irfft(np.fft.rfft(a, size).conj() * np.fft.rfft(b, size)).astype(np.float64)


def _upstrokes(rise: Floats, refractory: int, margin: int) -> Indices:
    """The upstrokes. The steepest are taken first, and each suppresses its neighbours."""
    local_maxima = np.flatnonzero(sliding_window_view(rise, 3).argmax(axis=1) == 1) + 1
    taken = np.zeros(len(rise), dtype=bool)
    for maximum in local_maxima[np.argsort(-rise[local_maxima], kind="stable")]:
        if (
            rise[maximum] > 0
            and not taken[max(0, maximum - refractory) : maximum + refractory].any()
        ):
            taken[maximum] = True
    return np.flatnonzero(taken[margin:-margin]) + margin


def _feet_and_peaks(wave: Floats, rise: Floats, around: Indices) -> tuple[Indices, Indices]:
    """The lowest point before each upstroke and the highest after, within the same rise."""
    reach = around.shape[1] // 2
    falling = rise[around] <= 0
    before = np.cumsum(falling[:, reach::-1], axis=1)[:, ::-1] <= 3
    after = np.cumsum(falling[:, reach:], axis=1) <= 3
    feet = np.where(before, wave[around[:, : reach + 1]], np.inf).argmin(axis=1)
    peaks = np.where(after, wave[around[:, reach:]], -np.inf).argmax(axis=1)
    return around[:, 0] + feet, around[:, reach] + peaks


def _correlations(rises: Floats, heights: Floats) -> Floats:
    centred = rises - rises.mean(axis=1, keepdims=True)
    shapes = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    typical = np.median(shapes[heights >= np.median(heights)], axis=0)
    return np.asarray(shapes @ typical / np.linalg.norm(typical))


def _paper_filter(wave: Floats) -> Floats:
    """The paper's circuit: one RC high-pass between two RC low-passes."""
    size = len(wave) + samples(1.0)
    s = 1j * np.fft.rfftfreq(size, 1 / RATE_HZ)
    low_hz, high_hz = PAPER_BAND_HZ
    response = s / (s + low_hz) * (high_hz / (s + high_hz)) ** 2
    return np.fft.irfft(np.fft.rfft(wave, size) * response, size)[: len(wave)].astype(np.float64)
