"""Reduces a long series to bins that keep its lowest, highest and mean values."""

from collections.abc import Callable, Hashable
from math import ceil, floor, inf
from time import monotonic
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats

LOW, HIGH, TOTAL, COUNT = range(4)
"""The rows of an array of bins. An empty bin has NaN, NaN, 0 and 0. The last two are optional."""


class Span(NamedTuple):
    """A stretch of signal time, in seconds."""

    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


class PlotLine(Struct, frozen=True, eq=False):
    """Points to draw. NaN breaks the line.

    If the points are bins, `step_s` is their length, `t` their middle, `low` and `high` their
    extremes, and `y` their mean if that was kept, or else `high`.
    """

    t: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
    step_s: float = 0.0

    @classmethod
    def of_points(cls, t: Floats, y: Floats, longest_gap_s: float) -> "PlotLine":
        """Every point, with a break at each gap."""
        gaps = np.flatnonzero(np.diff(t) > longest_gap_s) + 1
        return cls(np.insert(t, gaps, t[gaps - 1]), np.insert(y, gaps, np.nan))

    @classmethod
    def of_bins(cls, bins: Floats, start_t: float, step_s: float) -> "PlotLine":
        t = start_t + step_s * (np.arange(bins.shape[1]) + 0.5)
        y = means(bins) if len(bins) > COUNT else bins[HIGH]
        return cls(t, y, bins[LOW], bins[HIGH], step_s)


def empty_bins(count: int) -> Floats:
    return np.repeat([[np.nan], [np.nan], [0.0], [0.0]], count, axis=1)


def means(bins: Floats) -> Floats:
    return np.asarray(bins[TOTAL] / np.where(bins[COUNT] > 0, bins[COUNT], np.nan))


def binned(t: Floats, y: Floats, span: Span, count: int) -> Floats:
    """`count` equal bins over `span`. The times must rise. Values that are not finite are left."""
    if not (finite := np.isfinite(y)).all():
        t, y = t[finite], y[finite]
    edges = np.searchsorted(t, np.linspace(*span, count + 1))
    bins, filled = empty_bins(count), np.diff(edges) > 0
    bins[COUNT] = np.diff(edges)
    for row, combine in ((LOW, np.minimum), (HIGH, np.maximum), (TOTAL, np.add)):
        bins[row, filled] = combine.reduceat(y[: edges[-1]], edges[:-1][filled])
    return bins


def merged(bins: Floats, factor: int) -> Floats:
    """Each `factor` neighbouring bins as one."""
    firsts = np.arange(0, bins.shape[1], factor)
    combiners = (np.fmin, np.fmax, np.add, np.add)[: len(bins)]
    return np.array([how.reduceat(row, firsts) for how, row in zip(combiners, bins, strict=True)])


class BinCache:
    """Bins of one or more series over a whole recording. They are read a tile at a time.

    `read(span, count)` gives a tile's bins, with the shape (series, rows, count).
    `state(span)` gives whatever they depend on: a tile is read again when that changes.
    """

    def __init__(
        self,
        step_s: float,
        tile_bins: int,
        read: Callable[[Span, int], Floats],
        state: Callable[[Span], Hashable],
    ) -> None:
        self.step_s = step_s
        self._tile_bins, self._read, self._state = tile_bins, read, state
        self._tiles: dict[int, tuple[Hashable, Floats]] = {}

    def fill(self, span: Span, deadline: float = inf) -> bool:
        """Read the tiles that `span` lacks: one, and more until the `monotonic` deadline.

        Returns whether all are in.
        """
        tile_s, has_read = self.step_s * self._tile_bins, False
        for number in self._numbers(*self._places(span)):
            tile = Span(number * tile_s, (number + 1) * tile_s)
            state = self._state(tile)
            if number not in self._tiles or self._tiles[number][0] != state:
                if has_read and monotonic() > deadline:
                    return False
                has_read = True
                self._tiles[number] = state, self._read(tile, self._tile_bins).astype(np.float32)
        return True

    def curve(self, series: int, span: Span, most: int) -> PlotLine:
        """About `most` bins, or fewer. Their edges stay the same as `span` slides."""
        factor = max(ceil(span.length / self.step_s / most), 1)
        first, last = self._places(span)
        first -= first % factor
        bins = merged(self._joined(series, first, last), factor)
        return PlotLine.of_bins(bins, first * self.step_s, factor * self.step_s)

    def bins(self, series: int, span: Span) -> Floats:
        """The bins that touch `span`. Those that have not been read are empty."""
        return self._joined(series, *self._places(span))

    def _places(self, span: Span) -> tuple[int, int]:
        first = max(floor(span.start / self.step_s), 0)
        return first, max(ceil(span.end / self.step_s), first + 1)

    def _numbers(self, first: int, last: int) -> range:
        return range(first // self._tile_bins, (last - 1) // self._tile_bins + 1)

    def _joined(self, series: int, first: int, last: int) -> Floats:
        rows = next((bins.shape[1] for _, bins in self._tiles.values()), None)
        nothing = empty_bins(self._tile_bins)[:rows].astype(np.float32)
        tiles = (self._tiles.get(number) for number in self._numbers(first, last))
        whole = np.hstack([tile[1][series] if tile else nothing for tile in tiles])
        return whole[:, first % self._tile_bins :][:, : last - first]
