"""What an estimator knows of a window of beats: one summary, shared by live use and training."""

import numpy as np
from msgspec import Struct

from cuffless.dsp.pairing.arrival import DIRECT_S
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import CONTOUR_FIELDS, PTT_FIELDS
from cuffless.models.pressure.sawtooth import SPAN_S, find_sawtooth

HISTORY_S = SPAN_S
"""A summary rests on the beats of this long before its end. No window is longer."""
SAWTOOTH_GAP_S = 20.0
"""After a longer gap, a monitor's timing may not be the same."""
TRIMMED = 8
"""One part in this many is left out at each end of a mean."""
ARRIVAL_FIELDS = {"ptt2_ms": 0.0, "ptt3_ms": 39.0, "ptt4_ms": 79.0, "ptt1_ms": -89.0}
"""The PTTs that can stand for the arrival time, best first, and what turns each into a usual PTT2.
These are the medians of the ICU recordings."""

_AS_MEASURED = (
    *("slope_per_s", *CONTOUR_FIELDS, "late_height", "notch_per_s2", "b_over_a"),
    *("width25_ms", "width50_ms", "width75_ms", "area"),
)
_DERIVED = ("to_peak_ms", "from_foot_ms", "from_minimum_ms")
_LOG_FLOORS = {
    "log_rr": 0.0,
    "log_harmonic2": 0.001,
    "log_harmonic4": 0.001,
    "log_rr_step": 2.0,
    "log_amplitude_step": 0.005,
    "log_rr_spread": 2.0,
    "log_amplitude_spread": 0.01,
}
"""Added before the logarithm is taken. Below these, a measure is all rounding and noise."""
FEATURES = (*_AS_MEASURED, *_DERIVED, *_LOG_FLOORS)
"""The pulse's shape. None of these depends on the sensor's gain, or on a delay between channels."""


class PulseSummary(Struct, frozen=True, eq=False):
    """The accepted beats from `start_t` to `t`.

    `arrival_ms` is PTT2 with any delay left in and any sawtooth taken off, and `ptts_ms` are the
    four as stored. `shape` follows `FEATURES`. A measure that a beat table lacks is NaN.
    `stretch_t` is when the unbroken stretch of good signal began.
    """

    start_t: float
    t: float
    stretch_t: float
    n_beats: int
    hr: float
    irregular: bool
    arrival_ms: float
    log_height: float
    ptts_ms: Floats
    shape: Floats

    @property
    def delayed(self) -> bool:
        """Whether the pulse arrives too late for a direct sensor, as on a bedside monitor."""
        return _is_delayed(self.arrival_ms)

    @property
    def has_shape(self) -> bool:
        """False for a beat table from another detector."""
        return bool(np.isfinite(self.shape[0]))


def arrival_field(beats: Table) -> str:
    """The best of `ARRIVAL_FIELDS` that most of these beats have."""
    counts = {name: np.count_nonzero(np.isfinite(beats[name])) for name in ARRIVAL_FIELDS}
    return next(name for name, count in counts.items() if 2 * count >= max(counts.values()))


def summarise(
    recent: Table, start_t: float, end_t: float, stretch_t: float, field: str, irregular: bool
) -> PulseSummary:
    """`recent` holds the beats of the `HISTORY_S` up to `end_t`."""
    all_t = recent["t"]
    good = np.flatnonzero((recent["rejected"] == "") & np.isfinite(recent[field]))
    t = all_t[good]
    first = int(t.searchsorted(start_t))
    beats = recent.take(good[first:])
    arrival_ms = (recent[field] + recent["delay_ms"])[good] + ARRIVAL_FIELDS[field]
    hr = _heart_rate(recent["rr_ms"][all_t.searchsorted(start_t) :])
    delayed = _is_delayed(float(arrival_ms[first:].mean()))
    if delayed:
        gaps = np.flatnonzero(np.diff(t[: first + 1]) > SAWTOOTH_GAP_S)
        since = slice(gaps[-1] + 1 if len(gaps) else 0, None)
        if (sawtooth_ms := find_sawtooth(t[since], arrival_ms[since])) is not None:
            arrival_ms[since] -= sawtooth_ms
    mean_ms, height, *ptts_ms = (measures := _measures(beats, arrival_ms[first:], hr))[:6].tolist()
    log_height = float(np.log(height)) if height > 0 else np.nan
    counts = len(beats), hr, irregular
    return PulseSummary(
        start_t, end_t, stretch_t, *counts, mean_ms, log_height, np.array(ptts_ms), measures[6:]
    )


def _is_delayed(arrival_ms: float) -> bool:
    return not DIRECT_S[0] <= arrival_ms / 1000 <= DIRECT_S[1]


def _heart_rate(rr_ms: Floats) -> float:
    """From every interval but those that a missed or a false R peak would make."""
    rr_ms = rr_ms[rr_ms > 0]
    if not len(rr_ms):
        return np.nan
    usual_ms = np.sort(rr_ms)[len(rr_ms) // 2]
    return float(60_000 / rr_ms[(rr_ms > 0.45 * usual_ms) & (rr_ms < 1.85 * usual_ms)].mean())


def _measures(beats: Table, arrival_ms: Floats, hr: float) -> Floats:
    """The arrival time, the pulse's height, the four PTTs, and then `FEATURES`."""
    peak, steepest, foot, minimum = ptts = [beats[name] for name in PTT_FIELDS]
    rr_ms = np.where(beats["rr_ms"] > 0, beats["rr_ms"], 60_000 / hr)
    amplitude = beats["amplitude"] / max(beats["amplitude"].mean(), np.finfo(float).tiny)
    before = np.arange(-1, len(beats) - 1)
    rows = np.array(
        [
            *(arrival_ms, beats["amplitude"], *ptts),
            *(beats[name] for name in _AS_MEASURED),
            *(peak - steepest, steepest - foot, steepest - minimum),
            *(rr_ms, beats["harmonic2"], beats["harmonic4"]),
            *(np.abs(rr_ms - rr_ms[before]), np.abs(amplitude - amplitude[before])),
        ]
    )
    values = np.append(_trimmed_means(rows), [rr_ms.std(), amplitude.std()])
    logged = values[-len(_LOG_FLOORS) :]
    with np.errstate(invalid="ignore", divide="ignore"):
        np.log(logged + list(_LOG_FLOORS.values()), out=logged)
    return values


def _trimmed_means(rows: Floats) -> Floats:
    """The mean of each row without its extremes and its NaNs."""
    rows.sort(axis=1)
    if not np.isnan(rows[:, -1]).any():
        cut = max(rows.shape[1] // TRIMMED, 1)
        return np.asarray(rows[:, cut:-cut].mean(axis=1))
    counts = np.count_nonzero(~np.isnan(rows), axis=1)[:, None]
    cuts, places = np.maximum(counts // TRIMMED, 1), np.arange(rows.shape[1])
    kept = (places >= cuts) & (places < counts - cuts)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(kept, rows, 0).sum(axis=1) / kept.sum(axis=1))
