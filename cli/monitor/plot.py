"""Draws a line in characters."""

import numpy as np

from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.messages.arrays import Floats


def dots_across(columns: int, glyphs: Glyphs) -> int:
    return columns * len(glyphs.dots[0])


def envelope(
    t: Floats, values: Floats, edges_t: Floats, longest_step_s: float
) -> tuple[Floats, Floats]:
    """The lowest and highest that the line gets between each two edges, so no spike is missed.

    Both are NaN where there is no line: outside `t`, and across a longer step than is allowed.
    """
    known = np.isfinite(values)
    t, values = t[known], values[known]
    if not len(t):
        return np.full(len(edges_t) - 1, np.nan), np.full(len(edges_t) - 1, np.nan)
    after = np.searchsorted(t, edges_t)
    bridged = np.diff(t, prepend=-np.inf, append=np.inf)[after] <= longest_step_s
    at_edges = np.where(bridged, np.interp(edges_t, t, values), np.nan)
    low, high = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    filled = np.flatnonzero(np.diff(after))
    if len(filled):
        inside = values[: after[-1]]
        low[filled] = np.fmin(low[filled], np.minimum.reduceat(inside, after[filled]))
        high[filled] = np.fmax(high[filled], np.maximum.reduceat(inside, after[filled]))
    return low, high


def draw(
    lines: list[tuple[Floats, Floats]], limits: tuple[float, float], rows: int, glyphs: Glyphs
) -> list[str]:
    """Each line is an envelope, with a pair of values for each dot across."""
    weights = np.array(glyphs.dots)
    down, across = weights.shape
    bottom, top = limits
    levels = np.arange(rows * down)[:, None]

    def level(values: Floats) -> Floats:
        share = (top - np.clip(values, bottom, top)) / (top - bottom)
        rounded: Floats = np.round(share * (rows * down - 1))
        return rounded

    inked = np.any([(levels >= level(high)) & (levels <= level(low)) for low, high in lines], 0)
    cells = np.einsum("rdca,da->rc", inked.reshape(rows, down, -1, across), weights)
    return ["".join(map(glyphs.cells.__getitem__, row)) for row in cells.tolist()]
