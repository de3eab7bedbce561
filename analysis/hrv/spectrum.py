"""Spectra of an interval series: the usual bands, and the autoregressive model of İder et al.

Both are computed on unbroken runs of beats and then pooled, so that neither crosses a gap.
"""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np
from msgspec import Struct

from cuffless.analysis.ecg_beats import levelled
from cuffless.analysis.hrv.numerics import natural_spline
from cuffless.analysis.hrv.series import Series
from cuffless.messages.arrays import Floats

# The bands, and about the shortest records for them: Task Force 1996, Circulation 93(5).
LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
LEAST_LF_S, LEAST_HF_S = 110.0, 55.0
LONGEST_HOLE_S = 6.0
LEAST_KEPT = 0.75
RATE_HZ = 4.0
FRAME_S = 128.0
_BINS = 2048
HZ = np.fft.rfftfreq(_BINS, 1 / RATE_HZ)[: _BINS // 8 + 1]
"""The frequencies of every density here: 0 to 0.5 Hz."""

AR_RATE_HZ, AR_CLEARED_HZ, AR_ORDER = 1.0, 0.03, 6
HIGHEST_AR_ORDER = 24
_LEAST_VARIANCE_MS2 = 1e-6


class RunSpectrum(Struct, frozen=True, eq=False):
    """An unbroken run's Welch density, in ms²/Hz, and the beats that it is of."""

    length_s: float
    density: Floats
    t: Floats
    ms: Floats


class Peak(Struct, frozen=True):
    hz: float
    power_ms2: float
    share: float


class Autoregression(Struct, frozen=True):
    coefficients: tuple[float, ...]
    residual_ms2: float
    peaks: tuple[Peak, ...]

    def density(self) -> Floats:
        """In ms²/Hz, at `HZ`."""
        response = np.polyval([1, *self.coefficients], np.exp(2j * np.pi * HZ / AR_RATE_HZ))
        return np.asarray(2 * self.residual_ms2 / AR_RATE_HZ / np.abs(response) ** 2)


def runs_of(series: Series) -> list[RunSpectrum]:
    return [RunSpectrum(t[-1] - t[0], _welch(t, ms), t, ms) for t, ms in _unbroken(series)]


def pooled_density(runs: Sequence[RunSpectrum], least_s: float = LEAST_HF_S) -> Floats | None:
    long = [run for run in runs if run.length_s >= least_s]
    if not long:
        return None
    return np.asarray(sum(r.length_s * r.density for r in long) / sum(r.length_s for r in long))


def band_power(
    runs: Sequence[RunSpectrum], band_hz: tuple[float, float], least_s: float
) -> float | None:
    density = pooled_density(runs, least_s)
    if density is None:
        return None
    return float(density[(band_hz[0] <= HZ) & (band_hz[1] > HZ)].sum() * HZ[1])


def autoregression(runs: Sequence[RunSpectrum], order: int = AR_ORDER) -> Autoregression | None:
    """A Yule–Walker fit. Each pole's residue is its peak's power (Johnsen and Andersen 1978)."""
    long = [run for run in runs if run.length_s >= LEAST_LF_S]
    if not long:
        return None
    covariances = [_covariance(run.t, run.ms) for run in long]
    lags = np.average(covariances, 0, [run.length_s for run in long])[: order + 1]
    if lags[0] < _LEAST_VARIANCE_MS2:
        return None
    toeplitz = lags[np.abs(np.subtract.outer(np.arange(order), np.arange(order)))]
    polynomial = np.append(1, -np.linalg.solve(toeplitz, lags[1:]))
    residual = float(polynomial @ lags)
    poles = np.roots(polynomial).astype(complex)
    poles = poles[poles.imag >= 0]
    slopes = np.polyval(np.polyder(polynomial), poles) * np.polyval(polynomial[::-1], poles)
    powers = (residual * poles ** (order - 1) / slopes).real * np.where(poles.imag > 0, 2, 1)
    hz = np.abs(np.angle(poles)) / (2 * np.pi) * AR_RATE_HZ
    # A pole of negative residue only shapes its neighbours: it is no peak.
    found = sorted((f, p) for f, p in zip(hz.tolist(), powers.tolist(), strict=True) if p > 0)
    total = sum(power for _, power in found)
    peaks = tuple(Peak(round(f, 4), round(p, 3), round(p / total, 4)) for f, p in found)
    return Autoregression(tuple(polynomial[1:].tolist()), residual, peaks)


def _unbroken(series: Series) -> Iterator[tuple[Floats, Floats]]:
    kept = np.flatnonzero(np.isfinite(series.ms))
    gaps = np.cumsum(series.after_gap)[kept]
    breaks = (np.diff(series.t[kept]) > LONGEST_HOLE_S) | (np.diff(gaps) > 0)
    for rows in np.split(kept, np.flatnonzero(breaks) + 1):
        t = series.t[rows]
        if len(t) and t[-1] - t[0] >= LEAST_HF_S and len(t) > LEAST_KEPT * (rows[-1] - rows[0]):
            yield t, series.ms[rows]


def _welch(t: Floats, ms: Floats) -> Floats:
    """The frames overlap by half or more, and are spread to reach both ends."""
    even = natural_spline(t, ms, np.arange(t[0], t[-1], 1 / RATE_HZ))
    length = min(round(FRAME_S * RATE_HZ), len(even))
    starts = np.linspace(0, len(even) - length, ceil(2 * len(even) / length) - 1).astype(int)
    frames, taper = levelled(even[starts[:, None] + np.arange(length)]), np.hanning(length)
    power = np.abs(np.fft.rfft(frames * taper, _BINS)[:, : len(HZ)]) ** 2
    return np.asarray(2 * power.mean(axis=0) / (RATE_HZ * (taper @ taper)))


def _covariance(t: Floats, ms: Floats) -> Floats:
    even = levelled(np.interp(np.arange(t[0], t[-1], 1 / AR_RATE_HZ), t, ms))
    lines = np.fft.rfft(even)
    lines[np.fft.rfftfreq(len(even), 1 / AR_RATE_HZ) < AR_CLEARED_HZ] = 0
    cleared = np.fft.irfft(lines, len(even))
    return np.correlate(np.pad(cleared, (0, HIGHEST_AR_ORDER)), cleared) / len(cleared)
