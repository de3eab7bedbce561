"""The measures of one series, RR or PR, over one stretch of time."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.analysis.hrv.series import Series
from cuffless.analysis.hrv.spectrum import (
    HF_HZ,
    LEAST_HF_S,
    LEAST_LF_S,
    LF_HZ,
    RunSpectrum,
    band_power,
)
from cuffless.messages.arrays import Floats

LEAST_VALUES = 3
LEAST_SHARE = 0.25
"""The least share of normal intervals. With fewer, they may have been called normal by chance."""
HISTOGRAM_BIN_MS = 1000 / 128
LEAST_TRIANGLE_S = 1200.0
"""The bin, and the 20 minutes that the triangular index needs, are the Task Force's."""
NN50_MS = 50.0


class Measures(Struct, frozen=True):
    """The measures of `count` values. A measure that they cannot support is None."""

    count: int
    mean_ms: float | None = None
    sd_ms: float | None = None
    cv_percent: float | None = None
    rmssd_ms: float | None = None
    msd_ms: float | None = None
    pnn50_percent: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    triangular_index: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None

    @property
    def per_minute(self) -> float | None:
        return round(60_000 / self.mean_ms, 2) if self.mean_ms else None


def measure(series: Series, runs: Sequence[RunSpectrum]) -> Measures:
    """Measure a series. Steps are taken between consecutive beats, never across one left out."""
    values = series.ms[np.isfinite(series.ms)]
    if len(values) < max(LEAST_VALUES, LEAST_SHARE * np.count_nonzero(~series.after_gap)):
        return Measures(len(values))
    mean, sd = values.mean(), values.std(ddof=1)
    found = {"mean_ms": mean, "sd_ms": sd, "cv_percent": 100 * sd / mean}
    found |= _of_pairs(*pairs(series))
    if values.sum() >= 1000 * LEAST_TRIANGLE_S:
        tallest = np.bincount((values / HISTOGRAM_BIN_MS).astype(np.intp)).max()
        found["triangular_index"] = len(values) / tallest
    lf, hf = band_power(runs, LF_HZ, LEAST_LF_S), band_power(runs, HF_HZ, LEAST_HF_S)
    found |= {"lf_ms2": lf, "hf_ms2": hf, "lf_hf": lf / hf if lf and hf and hf > 1e-3 else None}
    known = {name: round(float(value), 3) for name, value in found.items() if value is not None}
    return Measures(len(values), **known)


def pairs(series: Series) -> tuple[Floats, Floats]:
    """Each value, and that of the very next beat."""
    kept = np.isfinite(series.ms)
    both = kept[:-1] & kept[1:] & ~series.after_gap[1:]
    return series.ms[:-1][both], series.ms[1:][both]


def _of_pairs(this: Floats, following: Floats) -> dict[str, float]:
    if len(this) < LEAST_VALUES - 1:
        return {}
    steps = following - this
    return {
        "rmssd_ms": float(np.sqrt(steps @ steps / len(steps))),
        "msd_ms": float(np.abs(steps).mean()),
        "pnn50_percent": float(100 * np.mean(np.abs(steps) > NN50_MS)),
        "sd1_ms": float(steps.std(ddof=1) / np.sqrt(2)),
        "sd2_ms": float((following + this).std(ddof=1) / np.sqrt(2)),
    }
