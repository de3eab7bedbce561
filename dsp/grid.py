"""Puts samples of any rate, with any jitter, on one even grid: point `k` is at `k / 250` s."""

from math import ceil, floor

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Mask, Values

RATE_HZ = 250
BREAK_S = 1.0
"""A longer silence ends a run of signal. Nothing is interpolated or remembered across it."""
HOLE_S = 0.025
"""A shorter silence than this, or than `HOLE_PERIODS` samples, is interpolated over."""
HOLE_PERIODS = 2.6
MAX_AVERAGED = 8


def points(seconds: float) -> int:
    return round(seconds * RATE_HZ)


class Piece(Struct, frozen=True, eq=False):
    """Grid points from number `start` on. `holes` marks those that are far from any sample."""

    start: int
    values: Floats
    holes: Mask
    ends_run: bool


class Resampler:
    """Cubic interpolation between each sample's own time. Faster input is averaged down."""

    def __init__(self, rate_hz: float) -> None:
        self._hole_s = max(HOLE_S, HOLE_PERIODS / rate_hz)
        averaged = min(max(round(rate_hz / RATE_HZ), 1), MAX_AVERAGED)
        self._offsets = (np.arange(averaged) - (averaged - 1) / 2) / averaged
        self._t = self._values = np.empty(0)
        self._next: int | None = None

    def feed(self, t: Floats, values: Values, until_t: float) -> list[Piece]:
        """The grid points that these samples determine. An infinite `until_t` ends the signal."""
        if values.dtype.kind == "f" and not (present := np.isfinite(values)).all():
            t, values = t[present], values[present]
        t, values = np.concatenate([self._t, t]), np.concatenate([self._values, values])
        if not len(t):
            return []
        breaks = _breaks(t)
        spans = list(zip([0, *breaks], [*breaks, len(t)], strict=True))
        over = until_t - t[-1] > BREAK_S
        return [self._piece(t[a:b], values[a:b], ends_run=over or b < len(t)) for a, b in spans]

    def _piece(self, t: Floats, values: Floats, *, ends_run: bool) -> Piece:
        start = ceil(t[0] * RATE_HZ - 1e-6) if self._next is None else self._next
        if ends_run:
            stop = floor(t[-1] * RATE_HZ + 1e-6) + 1 if len(t) > 1 else start
        else:
            stop = floor(t[max(len(t) - 2, 0)] * RATE_HZ) - 1
        stop = max(stop, start)
        # The next point needs two samples before it.
        keep = len(t) if ends_run else max(int(np.searchsorted(t, (stop - 1) / RATE_HZ)) - 2, 0)
        self._t, self._values = t[keep:].copy(), values[keep:].copy()
        self._next = None if ends_run else stop
        return Piece(start, *self._interpolate(t, values, start, stop), ends_run)

    def _interpolate(self, t: Floats, values: Floats, start: int, stop: int) -> tuple[Floats, Mask]:
        grid = np.arange(start, stop, dtype=np.float64)
        if not len(grid):
            return grid, np.zeros(0, bool)
        if len(self._offsets) == 1:
            at = np.divide(grid, RATE_HZ, out=grid)
            first = int(np.searchsorted(t, at[0]))
            if np.array_equal(t[first : first + len(at)], at):
                return values[first : first + len(at)], np.zeros(len(at), bool)
            return _cubic(t, values, at, self._hole_s)
        parts = [_cubic(t, values, (grid + by) / RATE_HZ, self._hole_s) for by in self._offsets]
        mean = sum((part for part, _ in parts[1:]), parts[0][0]) / len(parts)
        return mean, np.logical_or.reduce([holes for _, holes in parts])


def _breaks(t: Floats) -> list[int]:
    """The samples that follow a break. Most blocks have none, as every 16th sample shows."""
    sparse = np.append(t[::16], t[-1])
    if (sparse[1:] - sparse[:-1]).max() <= BREAK_S:
        return []
    return [int(row) + 1 for row in np.flatnonzero(np.diff(t) > BREAK_S)]


def _cubic(t: Floats, values: Floats, at: Floats, hole_s: float) -> tuple[Floats, Mask]:
    """Catmull-Rom interpolation, which looks no further than two samples to each side."""
    step, change = np.diff(t), np.diff(values)
    slope = np.empty(len(t))
    slope[1:-1] = (change[1:] + change[:-1]) / (step[1:] + step[:-1])
    slope[[0, -1]] = change[[0, -1]] / step[[0, -1]]
    leave, arrive = slope[:-1] * step, slope[1:] * step
    third = leave + arrive - 2 * change
    second = change - leave - third
    # Counting the points in each interval is several times faster than a search for each point.
    edges = np.searchsorted(at, t[1:-1])
    i = np.repeat(np.arange(len(step)), np.diff(edges, prepend=0, append=len(at)))
    u = np.clip((at - t[i]) / step[i], 0, 1)
    curve = values[i] + u * (leave[i] + u * (second[i] + u * third[i]))
    return curve, (step > hole_s)[i] & (u > 0) & (u < 1)
