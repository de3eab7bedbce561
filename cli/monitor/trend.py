"""SBP and DBP since the recording began."""

from math import ceil, floor

import numpy as np

from cli.monitor import plot
from cli.monitor.device import Device
from cli.monitor.glyphs import Glyphs
from cli.monitor.rows import QUIET, STRONG, Row, drawn, fitting, length, padded, rule, ruled, words
from cli.monitor.strip import GUTTER, empty, gutter
from config.durations import format_duration
from messages.pressure import Reading

SPANS_S = tuple(60 * minutes for minutes in (5, 10, 20, 30, 60, 120, 240, 480, 720, 1440))
STEP_MMHG = 10
COLOUR = "magenta"
_MARK_NAMES = {"calibrated": "cuff"}


def trend(device: Device, size: tuple[int, int], glyphs: Glyphs) -> list[Row]:
    """Once there are calibrated readings, the others are left out: the step would mislead."""
    width, height = size
    columns = width - GUTTER
    span_s = next((span for span in SPANS_S if span >= device.until_t), SPANS_S[-1])
    start_t = max(device.until_t - span_s, 0)
    readings = [reading for reading in device.readings if reading.t_end > start_t]
    readings = [reading for reading in readings if reading.calibrated] or readings
    label = padded(words("BP", f"{STRONG} {COLOUR}"), GUTTER)
    if not readings or device.status is None:
        waiting = empty("The trend begins with the first reading.", width, height - 1)
        return [label + rule(columns), *waiting]
    edges_t = start_t + np.linspace(0, span_s, plot.dots_across(columns, glyphs) + 1)
    period_s = max(device.status.window_s, device.status.every_s or 0)
    t, sbp, dbp = np.array(_points(readings, period_s), dtype=np.float64).T
    lines = [plot.envelope(t, values, edges_t, 1.5 * period_s) for values in (sbp, dbp)]
    bottom = floor(min(sbp.min(), dbp.min()) / STEP_MMHG) * STEP_MMHG
    limits = (bottom, max(ceil(sbp.max() / STEP_MMHG) * STEP_MMHG, bottom + STEP_MMHG))
    calibrated = readings[-1].calibrated
    title = words(f"{'' if calibrated else 'uncalibrated '}trend, {format_duration(span_s)}", QUIET)
    marks = _marks(device, start_t, span_s / columns, columns - length(title) - 3)
    style = COLOUR if calibrated and device.is_live else QUIET
    rows = zip(
        gutter(limits, height - 1), plot.draw(lines, limits, height - 1, glyphs), strict=True
    )
    return [
        label + fitting(columns, ruled(marks, title, columns), title),
        *(side + drawn(line, style) for side, line in rows),
    ]


def _points(readings: list[Reading], period_s: float) -> list[tuple[float, float, float]]:
    """The middle of each window, and the outer edges of each unbroken run of them."""
    points, last = [], None
    for reading in readings:
        middle_t = (reading.t_start + reading.t_end) / 2
        if last is None or middle_t - (last.t_start + last.t_end) / 2 > 1.5 * period_s:
            points += [(last.t_end, last.sbp, last.dbp)] if last else []
            points.append((reading.t_start, reading.sbp, reading.dbp))
        points.append((middle_t, reading.sbp, reading.dbp))
        last = reading
    return sorted([*points, (readings[-1].t_end, readings[-1].sbp, readings[-1].dbp)])


def _marks(device: Device, start_t: float, column_s: float, room: int) -> Row:
    row: Row = []
    for event in device.marks:
        column = floor((event.t - start_t) / column_s)
        name = f"▾{_MARK_NAMES.get(event.kind, event.kind)}"
        if length(row) <= column <= room - len(name):
            row += rule(column - length(row)) + drawn(name)
    return row
