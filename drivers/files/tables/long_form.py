"""A long-form table, in which each row names its sensor: `time, sensor, value`."""

import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.spool import EvenTimes, Sliceable, Spool
from cuffless.drivers.files.tables.even_clock import sample_period
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Grid
from cuffless.drivers.files.tables.stamps import LOOK_AHEAD, restart_events
from cuffless.drivers.files.tables.table_pass import skipped_event
from cuffless.drivers.files.tables.timing import Timing, Timings
from cuffless.drivers.files.timed_source import TimedRecord, TimedSignal
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event

_SENSOR_TITLE = re.compile(
    r"(sensors?|signals?|channels?|chan|ch|variable|param\w*|modality|stream|type|kanal)"
    r"( (name|id|type|label|no|number))?"
)
_VALUE_TITLE = r"values?|val|data|reading|measurement|deger|wert"
_MAX_VALUE_COLUMNS = 8
_FEWEST_SAMPLES = 3


def open_long_form(path: Path, grid: Grid, flags: Columns) -> TimedRecord | None:
    """Each sensor's values as a signal. None if the table has a column for each signal.

    The rows may be in any order of sensors, so they are first sorted into scratch files.
    """
    key = _sensor_column(grid)
    if key is None:
        return None
    columns = [column for column in grid.columns if column != key]
    unit_column = next((c for c in grid.labels if names.has_word("units?", c.name)), None)
    sensors, skipped = _split(path, grid, key, [*columns, *filter(None, [unit_column])])
    if len(sensors) < 2 and not any(map(names.names_a_channel, sensors)):
        return None
    fastest = max(sensors.values(), key=lambda spools: len(spools[columns[0].index]))
    opening = {column.index: fastest[column.index][:CHUNK_ROWS] for column in columns}
    clocks = [c for c in columns if not names.has_word(_VALUE_TITLE, c.name)]
    timings = Timings(path, replace(grid, columns=columns), opening, flags, clocks)
    held = [c for c in columns if c not in clocks] or [
        c
        for c in columns
        if c not in timings.columns and not names.is_counter(c.name) and _varies(fastest[c.index])
    ]
    signals: list[TimedSignal] = []
    events = list(skipped_event(0.0, skipped))
    for sensor, spools in sensors.items():
        times, restarts = _times(timings.main, spools, len(spools[columns[0].index]))
        events += restarts if spools is fastest else ()
        unit = _unit(grid, unit_column, spools)
        filled = [c for c in held if np.isfinite(spools[c.index][:CHUNK_ROWS]).any()]
        for column in filled:
            name = sensor if len(filled) == 1 else f"{sensor} {column.name or column.index + 1}"
            own = Column(len(signals), name, unit or column.unit or names.unit_in(name), "sensor")
            signals.append(_without_untimed(TimedSignal(own, times, spools[column.index])))
    if not any(map(names.names_a_channel, sensors)) and not _overlap(signals):
        return None
    first_t = min((float(s.t[:1][0]) for s in signals if len(s.t)), default=0.0)
    start = timings.start(first_t)
    return TimedRecord(
        signals,
        start and start - timedelta(seconds=first_t),
        events=events,
        notes=(f"Each row's sensor is in {key.label}.", *timings.notes, *grid.notes),
        timed_by=f"{timings.main.note}{', so' if ' Hz' in timings.main.note else ':'}",
        clock=timings.clock(first_t) if timings.main.column else None,
        uses_flags=True,
    )


def _sensor_column(grid: Grid) -> Column | None:
    """A column of labels that name channels or take turns, or one with a title like `sensor`."""
    if grid.by_arrival or any(names.names_a_channel(column.name) for column in grid.columns):
        return None
    titled = [
        c for c in (*grid.labels, *grid.columns) if _SENSOR_TITLE.fullmatch(names.words(c.name))
    ]
    has_values = any(names.has_word(_VALUE_TITLE, column.name) for column in grid.columns)
    candidates = [*grid.labels, *(c for c in titled if c not in grid.labels and has_values)]
    if not candidates or not 0 < len(grid.columns) <= _MAX_VALUE_COLUMNS + 2:
        return None
    opening = next(
        (chunk for chunk in grid.read([c.index for c in candidates]) if chunk.rows), None
    )
    if opening is None:
        return None
    for column, labels in grid.labels.items():
        if any(not names.is_vague(c, label) for label in labels.texts for c in ("ecg", "ppg")):
            return column
    counts = {c: len(np.unique(codes)) for c, codes in zip(candidates, opening.values, strict=True)}
    if len(grid.columns) <= 2:
        titled += [
            c for c, own in zip(grid.labels, opening.values, strict=False) if _take_turns(own)
        ]
    return next((c for c in titled if counts.get(c, np.inf) <= limits.MAX_SENSORS), None)


def _take_turns(codes: Floats) -> bool:
    """Whether nearly every row has a label, and it changes more often than a beat's label could."""
    changes = np.count_nonzero(np.abs(np.diff(codes)) > 0)
    return bool(np.isfinite(codes).mean() > 0.9 and changes > len(codes) / 10)


def _overlap(signals: Sequence[TimedSignal]) -> bool:
    """Whether all were sampled at some common time. The phases of a session were not."""
    times = [signal.t for signal in signals if len(signal.t) > 1]
    return all(one[:1][0] < other[len(other) - 1 :][0] for one in times for other in times)


def _varies(values: Spool) -> bool:
    """False for a column such as a subject's number. True for one that this sensor leaves empty."""
    first = values[:CHUNK_ROWS]
    return not np.all(first == first[0])


def _split(
    path: Path, grid: Grid, key: Column, columns: Sequence[Column]
) -> tuple[dict[str, dict[int, Spool]], int]:
    """The columns of each sensor, and the number of lines that could not be read."""
    by_code: dict[float, dict[int, Spool]] = {}
    skipped = 0
    for chunk in grid.read([key.index, *(column.index for column in columns)]):
        codes = chunk.values[0]
        skipped += chunk.skipped_lines
        distinct, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
        for code, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            # A label that comes once or twice among many rows is a garbled one.
            if code not in by_code and count < _FEWEST_SAMPLES and chunk.rows > 1000:
                skipped += count
                continue
            if code not in by_code:
                _check_count(path, key, len(by_code) + 1)
                by_code[code] = {column.index: Spool() for column in columns}
            rows = chunk.values[1:, codes == code]
            for spool, values in zip(by_code[code].values(), rows, strict=True):
                spool.append(values)
    labels = grid.labels.get(key)
    return {
        labels.texts[int(code)] if labels else f"{key.name} {code:g}": spools
        for code, spools in by_code.items()
    }, skipped


def _check_count(path: Path, key: Column, count: int) -> None:
    if count > limits.MAX_SENSORS:
        raise InputError(
            f"{key.label} of {path.name} names more than {limits.MAX_SENSORS} sensors. "
            "Save only the rows of the ECG, the PPG and the accelerometer."
        )


def _times(
    timing: Timing, spools: dict[int, Spool], rows: int
) -> tuple[Sliceable, tuple[Event, ...]]:
    """One sensor's times, with NaN for a stamp that cannot be used; and its clock's restarts."""
    if timing.column is None:
        return EvenTimes([(0.0, 1 / timing.unit_s, rows)]), ()
    raw = spools[timing.column.index]
    found = sample_period(first[np.isfinite(first)]) if len(first := raw[:CHUNK_ROWS]) else None
    stamps = replace(timing, stride=found.stride if found else timing.stride).stamps()
    times = Spool()
    edges = [*range(0, max(1, rows - CHUNK_ROWS // 2), CHUNK_ROWS), rows]
    for low, high in pairwise(edges):
        times.append(stamps.times(raw[low:high], raw[high : high + LOOK_AHEAD]))
    return times, restart_events(stamps.restarts)


def _without_untimed(signal: TimedSignal) -> TimedSignal:
    times, values = Spool(), Spool()
    for first in range(0, len(signal.t), CHUNK_ROWS):
        part = slice(first, first + CHUNK_ROWS)
        t = signal.t[part]
        times.append(t[np.isfinite(t)])
        values.append(signal.values[part][np.isfinite(t)])
    return TimedSignal(signal.column, times, values)


def _unit(grid: Grid, column: Column | None, spools: dict[int, Spool]) -> str:
    if column is None or np.isnan(code := spools[column.index][:1][0]):
        return ""
    return names.standard_unit(grid.labels[column].texts[int(code)])
