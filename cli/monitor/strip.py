"""One scrolling trace, under a row that marks its beats."""

from math import floor

import numpy as np

from cuffless.cli.monitor import plot
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.rows import (
    BAD,
    QUIET,
    STRONG,
    Row,
    drawn,
    fitting,
    gap,
    padded,
    rule,
    ruled,
    words,
)
from cuffless.cli.monitor.subjects import ADC, HUM, LEADS
from cuffless.cli.monitor.trace import TraceKind
from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ECG

GUTTER = 5
COLUMNS_PER_S = 17
SHORTEST_S, LONGEST_S = 3.5, 10.0
LONGEST_STEP_S = 0.15
FLAT_MARGIN = 10
"""A flat line gets this margin. Scaled to fill its plot, its noise would look like a signal."""
ACCEPTED, REJECTED = "▾", "×"


def span_s(width: int) -> float:
    return min(max((width - GUTTER) / COLUMNS_PER_S, SHORTEST_S), LONGEST_S)


def strip(
    device: Device, kind: TraceKind, end_t: float, size: tuple[int, int], glyphs: Glyphs
) -> list[Row]:
    width, height = size
    columns, end_t = width - GUTTER, end_t - kind.behind_s
    dots = plot.dots_across(columns, glyphs)
    step_s = span_s(width) / dots
    # Dots keep their place in time, so a wave keeps its shape as it scrolls.
    edges_t = (np.arange(-dots, 1.0) + floor(end_t / step_s) + 1) * step_s
    low, high = plot.envelope(*_samples(device, kind, edges_t[0], end_t), edges_t, LONGEST_STEP_S)
    guessed = bool(kind.behind_s) and device.uncalibrated_wave_t > edges_t[0]
    heading = padded(words(kind.label, f"{STRONG} {kind.colour}"), GUTTER)
    if kind.mark_t:
        heading += _marks(device, kind, edges_t, columns)
    else:
        heading += _title(device, kind, columns, guessed=guessed)
    if np.isnan(low).all() or device.is_unreachable:
        waiting = "No wave without a recent reading." if kind.behind_s else "No samples."
        return [heading, *empty(waiting, width, height - 1)]
    trouble = device.trouble(ADC, kind.channel, *([LEADS] * (kind.channel == ECG)))
    bottom, top = float(np.nanmin(low)), float(np.nanmax(high))
    margin = FLAT_MARGIN * (top - bottom) if trouble and trouble.kind.endswith("_flat") else 0
    limits = device.traces[kind.channel].limits(bottom - margin, top + margin, end_t)
    lines = plot.draw([(low, high)], limits, height - 1, glyphs)
    style = kind.colour if device.is_live and not trouble else QUIET
    scale = gutter(None if kind.mark_t or guessed else limits, height - 1)
    return [heading, *(side + drawn(line, style) for side, line in zip(scale, lines, strict=True))]


def empty(reason: str, width: int, rows: int) -> list[Row]:
    """A plot with nothing to draw."""
    note = fitting(width, gap(GUTTER) + words(reason, QUIET), [])
    return [note if y == (rows - 1) // 2 else [] for y in range(rows)]


def gutter(limits: tuple[float, float] | None, rows: int) -> list[Row]:
    """The left margin of a plot, with the ends of its scale."""
    sides = [gap(GUTTER) for _ in range(rows)]
    if limits and rows > 1 and max(map(abs, limits)) < 999:
        sides[-1], sides[0] = (drawn(f"{limit:3.0f}".ljust(GUTTER), QUIET) for limit in limits)
    return sides


def _samples(
    device: Device, kind: TraceKind, start_t: float, end_t: float
) -> tuple[Floats, Floats]:
    t, values = device.traces[kind.channel].between(start_t - LONGEST_STEP_S, end_t)
    hum = device.latest.get(HUM)
    if hum and hum.value in (50, 60) and len(t) > 20 and (step_s := np.median(np.diff(t))) > 0:
        # The mean of two samples half a cycle apart has no hum, and lowers an R peak only a little.
        half_s = 0.5 / hum.value
        if step_s < half_s:
            inner = (t >= t[0] + half_s / 2) & (t <= t[-1] - half_s / 2)
            early, late = (np.interp(t[inner] + s * half_s / 2, t, values) for s in (-1, 1))
            t, values = t[inner], (early + late) / 2
    return t, -values if device.is_inverted(kind.channel) else values


def _title(device: Device, kind: TraceKind, columns: int, *, guessed: bool) -> Row:
    """A pressure wave's heading. However narrow the plot, it says where the wave came from."""
    origin = words(kind.origin, kind.colour)
    scale = "uncalibrated" if guessed else device.traces[kind.channel].unit
    notes = [scale, f"{kind.behind_s:.0f} s behind" * bool(kind.behind_s)]
    titles = (words(" · ".join(filter(None, notes[:count])), QUIET) for count in (2, 1, 0))
    return fitting(columns, *(ruled(origin, title, columns) for title in titles), origin)


def _marks(device: Device, kind: TraceKind, edges_t: Floats, columns: int) -> Row:
    assert kind.mark_t
    start_t, end_t = float(edges_t[0]), float(edges_t[-1])
    row: Row = []
    used = 0
    for beat in device.beats_since(start_t - 3):
        if beat.t > end_t:
            break
        if (t := kind.mark_t(beat)) is None:
            continue
        column = floor((t - start_t) / (end_t - start_t) * columns)
        if used <= column < columns:
            mark, style = (REJECTED, BAD) if beat.rejected else (ACCEPTED, kind.colour)
            row += rule(column - used) + drawn(mark, style if device.is_live else QUIET)
            used = column + 1
    return row + rule(columns - used)
