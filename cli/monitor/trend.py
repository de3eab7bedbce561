"""SBP and DBP since the recording began."""

import re
import unicodedata
from functools import lru_cache
from math import ceil, floor
from operator import attrgetter

import numpy as np
from rich.cells import cell_len

from cuffless.cli.monitor import plot
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.glyphs import Glyphs
from cuffless.cli.monitor.rows import QUIET, STRONG, Row, drawn, padded, rule, words
from cuffless.cli.monitor.strip import GUTTER, empty, gutter
from cuffless.cli.output import plain
from cuffless.config.durations import format_duration
from cuffless.drivers.network.entries import mark_name
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.messages.pressure import Reading

SPANS_S = tuple(60 * minutes for minutes in (5, 10, 20, 30, 60, 120, 240, 480, 720, 1440))
STEP_MMHG = 10
REDRAW_S = 5.0
COLOUR = "magenta"
LONGEST_NAME = 16
_RULE, _FILLER = "─", "\0"
_COLUMNS = attrgetter("t_start", "t_end", "sbp", "dbp")


def trend(device: Device, size: tuple[int, int], glyphs: Glyphs) -> list[Row]:
    """The trend plot. Once there are calibrated readings, the others are left out."""
    version = (device.entries, device.is_live, device.until_t // REDRAW_S)
    return _drawn(device, size, glyphs, version)


@lru_cache(maxsize=1)
def _drawn(device: Device, size: tuple[int, int], glyphs: Glyphs, _version: object) -> list[Row]:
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
    lines = _lines(readings, period_s, edges_t)
    bottom = floor(min(reading.dbp for reading in readings) / STEP_MMHG) * STEP_MMHG
    top = ceil(max(reading.sbp for reading in readings) / STEP_MMHG) * STEP_MMHG
    limits = (bottom, max(top, bottom + STEP_MMHG))
    calibrated = readings[-1].calibrated
    title = f"{'' if calibrated else 'uncalibrated '}trend, {format_duration(span_s)}"
    marks = [
        (
            floor((mark.t - start_t) / span_s * (columns - 0.5)),
            _name_of(mark),
        )
        for mark in device.marks
    ]
    style = COLOUR if calibrated and device.is_live else QUIET
    rows = zip(
        gutter(limits, height - 1), plot.draw(lines, limits, height - 1, glyphs), strict=True
    )
    return [
        label + _heading(marks, title, columns),
        *(side + drawn(line, style) for side, line in rows),
    ]


def _name_of(mark: Event) -> str:
    """Its name as plain text, without the characters of no width, which would shift columns."""
    name = "cuff" if mark.kind == "calibrated" else plain(mark_name(mark)).plain
    name = "".join(c for c in unicodedata.normalize("NFC", name) if cell_len(c) and c != _RULE)
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def _lines(
    readings: list[Reading], period_s: float, edges_t: Floats
) -> list[tuple[Floats, Floats]]:
    """The SBP and DBP lines. They join the windows' middles, and break where some are missing."""
    start_t, end_t, *pressures = np.array(list(map(_COLUMNS, readings)), dtype=np.float64).T
    middle_t = (start_t + end_t) / 2
    first = np.diff(middle_t, prepend=-np.inf) > 1.5 * period_s
    first[0] = True
    last = np.roll(first, -1)
    t = np.concatenate([start_t[first], middle_t, end_t[last]])
    order = np.argsort(t, kind="stable")
    runs_begun = np.searchsorted(start_t[first], edges_t[1:])
    runs_ended = np.searchsorted(end_t[last], edges_t[:-1], "right")
    shown = np.where(runs_begun > runs_ended, 1.0, np.nan)
    values = (np.concatenate([mmhg[first], mmhg, mmhg[last]])[order] for mmhg in pressures)
    envelopes = (plot.envelope(t[order], mmhg, edges_t, SPANS_S[-1]) for mmhg in values)
    return [(low * shown, high * shown) for low, high in envelopes]


def _heading(marks: list[tuple[int, str]], title: str, columns: int) -> Row:
    """A pointer at each mark's column. Names, and then the title, take what room is left."""
    line = _RULE * columns

    def write(text: str, column: int) -> bool:
        nonlocal line
        end = column + cell_len(text)
        free = column >= 0 and line[column:end] == _RULE * (end - column)
        # `line` keeps one character for each column, so a wide one is followed by a filler.
        line = line[:column] + text.ljust(end - column, _FILLER) + line[end:] if free else line
        return free

    pointing = [(column, name) for column, name in marks if write("▾", column)]
    for column, name in pointing:
        if not write(f" {name} ", column + 1):
            write(f" {name} ", column - len(name) - 2)
    if not write(f" {title}", columns - len(title) - 1):
        write(f" {title} ", line.rfind(_RULE * (len(title) + 4)) + 1 or -1)
    parts = re.split(f"({_RULE}+|{re.escape(title)})", line.replace(_FILLER, ""))
    return [part for n, text in enumerate(parts) for part in drawn(text, QUIET if n % 2 else "")]
