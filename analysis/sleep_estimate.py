"""Estimates when the wearer slept, from stillness and heart rate. Tested only in simulation.

It follows Perez-Pozuelo et al. (2022, Scientific Reports 12, 7956): the heart rate is below a
quantile of the day's, short blocks are dropped, and blocks that are close together are joined.
Departures: the wearer must also be still; the threshold moves from that quantile to midway between
the low and the high rates, in place of the paper's refinement of the edges; and naps are not given.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.analysis.activity import Activity, activity_of
from cuffless.analysis.hrv.series import IntervalKind, intervals_ms
from cuffless.analysis.hrv.stored import stored_heartbeats
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.storage.recording import RecordingReader

SLEEP_NOTE = (
    "Sleep was estimated from stillness and heart rate, by a method that has been tested here "
    "only in simulation."
)
QUANTILE, LEAST_BLOCK_S, LONGEST_GAP_S = 0.35, 30 * 60.0, 120 * 60.0
"""The authors' Q, and the least L and G that they recommend."""
SMOOTHING_S = 300.0
STILL_SHARE = 0.05
"""The wearer is still if active for less than this share of the median epoch nearby."""
LEAST_RECORD_S, LEAST_SLEEP_S = 10 * 3600.0, 3 * 3600.0
LEAST_FALL = 0.05
"""The low heart rates must lie this far below the high ones, as a share."""
LEAST_INTERVALS = 5
DAY_S = 86400.0
_ITERATIONS = 10


def estimate_sleep(
    recording: RecordingReader, activity: Activity | None = None, beats: Table | None = None
) -> list[tuple[float, float]]:
    """The start and end of each period of sleep. Pass `activity` and `beats` if already known.

    There are none without an accelerometer, with under 10 hours of data, or with no clear sleep.
    """
    activity = activity or activity_of(recording)
    if activity is None:
        return []
    beats = stored_heartbeats(recording) if beats is None else beats
    return sleep_periods(activity, _heart_rates(beats, activity))


def sleep_periods(activity: Activity, hr_bpm: Floats) -> list[tuple[float, float]]:
    """The periods of sleep, from a heart rate for each epoch of `activity` (NaN if unknown)."""
    epoch_s = activity.epoch_s
    if np.isfinite(hr_bpm + activity.active_share).sum() * epoch_s < LEAST_RECORD_S:
        return []
    reach = int(SMOOTHING_S / epoch_s) // 2
    hr_bpm = _running_median(hr_bpm, reach)
    still = _running_median(activity.active_share, reach) < STILL_SHARE
    days = np.array_split(hr_bpm, max(round(len(hr_bpm) * epoch_s / DAY_S), 1))
    low = np.concatenate([day < _threshold_bpm(day[np.isfinite(day)]) for day in days])
    periods: list[tuple[float, float, float]] = []
    for start_t, end_t in _blocks(still & low, activity):
        first_t, asleep_s = start_t, 0.0
        if periods and start_t - periods[-1][1] < LONGEST_GAP_S:
            first_t, _, asleep_s = periods.pop()
        periods.append((first_t, end_t, asleep_s + end_t - start_t))
    return [(start_t, end_t) for start_t, end_t, asleep_s in periods if asleep_s >= LEAST_SLEEP_S]


def _heart_rates(beats: Table, activity: Activity) -> Floats:
    """The mean heart rate of each epoch. Ectopic beats and irregular rhythm count too."""
    kinds = IntervalKind.NORMAL, IntervalKind.ECTOPIC, IntervalKind.IRREGULAR
    timed, count = np.isin(beats["kind"], kinds), len(activity.t)
    edges = np.append(activity.t, activity.t[-1:] + activity.epoch_s)
    epochs = np.searchsorted(edges, beats["t"][timed], "right")
    intervals, total_ms = (
        np.bincount(epochs, weights, count + 2)[1:-1]
        for weights in (None, intervals_ms(beats)[timed])
    )
    return np.asarray(60_000 * intervals / np.where(intervals >= LEAST_INTERVALS, total_ms, np.nan))


def _threshold_bpm(hr_bpm: Floats) -> float:
    """The rate that divides a day's low heart rates from the high ones, or 0 if they are alike."""
    if not len(hr_bpm):
        return 0.0
    threshold = float(np.quantile(hr_bpm, QUANTILE))
    for _ in range(_ITERATIONS):
        below = hr_bpm <= threshold
        if below.all():
            return 0.0
        low, high = np.median(hr_bpm[below]), np.median(hr_bpm[~below])
        threshold = float(low + high) / 2
    return threshold if low <= (1 - LEAST_FALL) * high else 0.0


def _running_median(values: Floats, reach: int) -> Floats:
    """The median of the known values within `reach` places, or NaN if there are none."""
    windows = sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)
    known, medians = np.isfinite(windows).any(axis=1), np.full(len(values), np.nan)
    medians[known] = np.nanmedian(windows[known], axis=1)
    return medians


def _blocks(asleep: Mask, activity: Activity) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(asleep, prepend=False, append=False)).reshape(-1, 2)
    times = (activity.t[0] + edges * activity.epoch_s).tolist()
    return [(start_t, end_t) for start_t, end_t in times if end_t - start_t >= LEAST_BLOCK_S]
