"""Finds the true times behind time stamps.

Jittered stamps are measurements, and are kept. Stamps that were rounded, or that were taken as
samples arrived in bursts, hide an even clock: a line fitted through them gives it back.
"""

from itertools import pairwise

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Indices

_NEIGHBOURS = 12
"""How many bursts on each side show whether a pause only delayed samples, or lost them."""
_MIN_FIT_BURSTS = 100
_SHORTEST_PERIOD = 1e-12


class SamplePeriod(Struct, frozen=True):
    """`period` is the mean step without the gaps. `stride` is the usual step of a burst."""

    period: float
    stride: float


def sample_period(stamps: Floats) -> SamplePeriod | None:
    """The spacing of the stamps, or None if they do not advance. Steps backwards are ignored."""
    steps = np.diff(stamps)
    steps = steps[steps >= 0]
    moves = np.flatnonzero(steps > 0)
    if not len(moves):
        return None
    elapsed = np.cumsum(steps)
    rough = _slope(elapsed, moves, 300)
    moves = np.flatnonzero(steps > rough / 2)
    if not len(moves):
        return None
    stride = float(np.median(steps[moves]))
    if stride > 1.5 * rough or len(moves) < 0.9 * len(steps):
        period = _slope(elapsed, moves, 60)
    else:
        period = float(steps[steps <= _longest_step(steps, stride)].mean())
    return SamplePeriod(period, stride) if period > _SHORTEST_PERIOD else None


def true_times(stamps: Floats, before: tuple[float, float] | None, *, steady: bool) -> Floats:
    """Increasing times for stamps that never go back, all in seconds.

    `before` is the stamp that came before these, and the time that it was given.
    `steady` says that the samples are known to be evenly spaced, whatever the stamps.
    """
    joined = stamps if before is None else np.concatenate([[before[0]], stamps])
    first_t = None if before is None else before[1]
    steps = np.diff(joined)
    is_even = len(steps) and np.ptp(steps) < 1e-4 * steps[0]
    found = None if is_even else sample_period(joined)
    if found is None or len(joined) < 4:
        times = joined
    elif steady or _is_in_bursts(joined, found.period):
        times = _without_bursts(joined, found, first_t)
    else:
        times = _unrounded(_without_ties(joined, found.period), found.period, first_t)
    return times[len(joined) - len(stamps) :]


def _slope(elapsed: Floats, rows: Indices, reach: int) -> float:
    reach = min(reach, max(1, len(rows) // 4))
    if len(rows) == 1:
        return float(elapsed[-1] / len(elapsed))
    spans = elapsed[rows[reach:]] - elapsed[rows[:-reach]]
    return float(np.median(spans / (rows[reach:] - rows[:-reach])))


def _longest_step(steps: Floats, stride: float) -> float:
    return max(1.6 * stride, 2 * float(np.percentile(steps, 90)) - float(np.percentile(steps, 10)))


def _resolution(stamps: Floats, period: float) -> float:
    """The last decimal place in which the stamps were written, or 0 if it is too fine to matter."""
    latest = stamps[-500:] - stamps[-1]
    for unit in (1, 0.1, 0.01, 1e-3, 1e-4, 1e-5):
        if unit > period / 500 and np.abs(latest / unit - np.round(latest / unit)).max() < 0.03:
            return unit
    return 0.0


def _is_in_bursts(stamps: Floats, period: float) -> bool:
    steps = np.diff(stamps)
    tied = np.mean(steps == 0)
    is_coarse = tied > 0 and _resolution(stamps, period) > period * (0.5 if tied > 1e-3 else 1.001)
    return bool(is_coarse or tied > 0.05 or np.mean(steps < period / 4) > 0.25)


def _without_ties(stamps: Floats, period: float) -> Floats:
    """Spread the occasional equal stamps over their last decimal place."""
    is_new = np.diff(stamps, prepend=-np.inf) > 0
    if is_new.all():
        return stamps
    rows = np.append(np.flatnonzero(is_new), len(stamps))
    sizes = np.diff(rows)
    widest = max(_resolution(stamps, period), period / 1000)
    room = np.minimum(np.diff(stamps[is_new], append=np.inf), widest) / sizes
    within = np.arange(len(stamps)) - np.repeat(rows[:-1], sizes)
    spread: Floats = stamps + within * np.repeat(room, sizes)
    return spread


def _unrounded(stamps: Floats, period: float, first_t: float | None) -> Floats:
    """Each run between gaps becomes a line, if rounding that line could have given the stamps."""
    unit = _resolution(stamps, period)
    steps = np.diff(stamps)
    gaps = np.flatnonzero(np.abs(steps - period) > unit * 1.001) + 1
    if not unit or len(gaps) > len(stamps) / 20:
        return stamps
    times = stamps.copy()
    for first, last in pairwise([0, *gaps, len(stamps)]):
        run = stamps[first:last]
        is_long = steps[first : last - 1] > steps[first : last - 1].min(initial=np.inf) + unit / 2
        if min(is_long.sum(), (~is_long).sum()) < 3:
            continue
        line = _line(run, np.arange(len(run)), period, unit)
        if np.ptp(run - line) <= 1.15 * unit:
            times[first:last] = _beginning_at(line, None if first else first_t, unit)
    return times


def _without_bursts(stamps: Floats, found: SamplePeriod, first_t: float | None) -> Floats:
    ends = np.flatnonzero(np.diff(stamps) > found.period / 2)
    runs = pairwise([0, *_gaps(stamps, ends, found.period), len(stamps)])
    return np.concatenate(
        [
            _fitted_line(stamps[first:last], found, None if first else first_t)
            for first, last in runs
        ]
    )


def _gaps(stamps: Floats, ends: Indices, period: float) -> Indices:
    """The rows that follow a pause in which samples were lost."""
    pauses = stamps[ends + 1] - stamps[ends]
    long = np.flatnonzero(pauses > 1.5 * np.median(pauses)) if len(ends) else ends
    reach = np.arange(_NEIGHBOURS)
    earlier = np.clip(long[:, None] - reach, 0, None)
    later = np.clip(long[:, None] + 1 + reach, None, len(ends))
    usual = np.maximum(
        np.median(pauses[earlier], axis=1), np.median(np.append(pauses, 0)[later], axis=1)
    )
    rows = np.append(ends, len(stamps) - 1)
    lag = stamps[rows] - rows * period
    lost = lag[later].min(axis=1) - lag[earlier].min(axis=1)
    # The last burst may go on beyond these rows, and then only seems late.
    lost -= usual * (long == len(ends) - 1)
    is_gap = (pauses[long] > 1.5 * usual) & (lost > np.maximum(0.7 * usual, 0.7 * period))
    after: Indices = ends[long[is_gap]] + 1
    return after


def _fitted_line(run: Floats, found: SamplePeriod, first_t: float | None) -> Floats:
    """A line through a run of bursts, bent where the clock drifts from it."""
    ends = np.flatnonzero(np.diff(run) > found.period / 2)
    in_bursts = found.stride > 3 * found.period and len(ends) > 1
    # The last sample of a burst is the one that waited least for its stamp.
    rows = ends if in_bursts else np.arange(len(run))
    line = _line(run, rows, found.period, found.stride)
    if len(ends) > 2 * _MIN_FIT_BURSTS:
        drift = [np.median(part) for part in np.array_split((run - line)[rows], 8)]
        if np.ptp(drift) > max(found.stride, found.period):
            half = ends[len(ends) // 2]
            early = _fitted_line(run[: half + 1], found, first_t)
            return np.concatenate([early[:-1], _fitted_line(run[half:], found, early[-1])])
    return _beginning_at(line, first_t, np.inf)


def _line(run: Floats, rows: Indices, period: float, unit: float) -> Floats:
    """The least-squares line through `rows`, at a whole rate if the stamps cannot tell it apart."""
    x, y = rows - rows.mean(), run[rows] - run[0]
    if y[-1] - y[0] > 4 * unit:
        period = float(x @ (y - y.mean()) / (x @ x))
    whole = 1 / max(1, round(1 / period))
    if abs(whole - period) * len(run) < unit / 20:
        period = whole
    line: Floats = run[0] + y.mean() + (np.arange(len(run)) - rows.mean()) * period
    return line


def _beginning_at(line: Floats, first_t: float | None, tolerance: float) -> Floats:
    """The line, tilted to begin at the time that its first sample has been given already."""
    if first_t is None or abs(first_t - line[0]) > min(tolerance, (line[-1] - line[0]) / 2):
        return line
    return np.linspace(first_t, line[-1], len(line))
