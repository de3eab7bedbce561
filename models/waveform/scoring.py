"""Scores waves against an arterial line, 8 s at a time."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats, Table
from cuffless.models.waveform.kinds import FULL_SCALE_MMHG

SHIFT = 10
"""Points by which a wave may be early or late: 80 ms."""
RESAMPLES = 1000

_ERRORS = ("squared", "sbp", "dbp")
MEASURES = np.dtype(
    [("r", "f8"), ("r_unshifted", "f8")]
    + [(f"{protocol}_{error}", "f8") for protocol in ("no_cuff", "cuff") for error in _ERRORS]
)
"""One row for each window. NaN is a measure that does not apply to it."""


class WaveErrors(Struct, frozen=True):
    """Errors in mmHg. Each is found for one patient, and then averaged over patients."""

    rmse: float
    sbp_mae: float
    dbp_mae: float


class WaveScore(Struct, frozen=True):
    """The scores of one shaper.

    `r` is the median correlation over windows, and `r_low` to `r_high` is its 95% interval over
    patients. `scaled_loss` is the paper's: the mean squared error, with no cuff, of the scaled
    pressure.
    """

    windows: int
    r: float
    r_low: float
    r_high: float
    r_tenth_percentile: float
    r_unshifted: float
    scaled_loss: float
    no_cuff: WaveErrors
    cuff: WaveErrors


def correlations(wave: Floats, abp: Floats) -> tuple[float, float]:
    """The correlation at the best shift and at none. `abp` has `SHIFT` more points at each end."""
    shifted = sliding_window_view(abp, len(wave))
    centred = wave - wave.mean()
    spread = shifted.std(axis=1) * centred.std() * len(wave)
    r = np.divide(shifted @ centred, spread, out=np.zeros(len(spread)), where=spread > 0)
    return float(r.max()), float(r[SHIFT])


def summarise(patients: Sequence[Table]) -> WaveScore:
    """The scores over all patients. `patients` holds the rows of `MEASURES` for each."""
    shapes = [rows[np.isfinite(rows["r"])] for rows in patients]
    shapes = [rows for rows in shapes if len(rows)]
    r, ends, tenth, unshifted = np.nan, [np.nan, np.nan], np.nan, np.nan
    if shapes:
        every = np.concatenate(shapes)
        tenth, r = np.percentile(every["r"], [10, 50]).tolist()
        unshifted, ends = float(np.median(every["r_unshifted"])), _interval(shapes)
    return WaveScore(
        sum(map(len, patients)),
        r,
        ends[0],
        ends[1],
        tenth,
        unshifted,
        _mean(_mean(rows["no_cuff_squared"]) for rows in patients) / FULL_SCALE_MMHG**2,
        _errors(patients, "no_cuff"),
        _errors(patients, "cuff"),
    )


def _interval(patients: Sequence[Table]) -> list[float]:
    each = [rows["r"].copy() for rows in patients]
    draws = np.random.default_rng(0).integers(len(each), size=(RESAMPLES, len(each)))
    medians = [np.median(np.concatenate([each[index] for index in draw])) for draw in draws]
    return [float(end) for end in np.percentile(medians, [2.5, 97.5])]


def _errors(patients: Sequence[Table], protocol: str) -> WaveErrors:
    return WaveErrors(
        _mean(_mean(rows[f"{protocol}_squared"]) ** 0.5 for rows in patients),
        _mean(_mean(np.abs(rows[f"{protocol}_sbp"])) for rows in patients),
        _mean(_mean(np.abs(rows[f"{protocol}_dbp"])) for rows in patients),
    )


def _mean(values: Iterable[float]) -> float:
    known = np.fromiter(values, np.float64)
    known = known[np.isfinite(known)]
    return float(known.mean()) if len(known) else np.nan
