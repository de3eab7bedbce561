"""Reads a beat table: a row for each R peak, from our own export or from another detector."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from cuffless.config.plurals import counted
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.tables.cells import COMMENT, MISSING, Dialect, is_number, number_marks
from cuffless.drivers.files.tables.lines import (
    OPENING_CHARS,
    PIECE_CHARS,
    is_binary,
    pieces,
    whole_lines,
)
from cuffless.drivers.files.tables.preamble import read_moment
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import BEAT, PTT_FIELDS, REJECTIONS
from cuffless.messages.errors import InputError
from cuffless.messages.samples import SourceInfo

USUAL_INTERVAL_S = (0.2, 3.0)
"""The median step of `t` must be a heartbeat's. Samples come faster, and cuff readings slower."""
LONGEST_INTERVAL_S = 4.0
"""A longer step is a gap in the table, not an interval."""
USUAL_PTT_MS = (20.0, 2000.0)
MOST_CHARACTERS = 400_000_000
"""A week of our own export is less than half of this."""
_TIME_NAMES = ("t", "t_s", "t (s)", "t [s]")
_MEASURES = tuple(name for name in BEAT.names or () if name not in ("t", "rejected"))
_TITLES = {name.replace("_", ""): name for name in (*_MEASURES, "date_time")}
"""Each title by its letters and digits, so that `PTT1 (ms)` is `ptt1_ms`."""
_NO = ("", "0", "0.0", "false", "no", "nan", "na", "n/a", "null", "none", "-", "ok", "accepted")
_PROBED_LINES = 200
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class BeatTable(Struct, frozen=True, eq=False):
    """`beats` are rows of `BEAT`. `truth` has each beat's SBP and DBP, if the table gives them."""

    info: SourceInfo
    beats: Table
    truth: Floats | None = None


class _Layout(Struct, frozen=True):
    header_line: int
    titles: list[str]
    delimiter: str
    decimal: str
    grouping: str


def read_beat_table(path: Path) -> BeatTable | None:
    """The beats in `path`, or None if it is not a beat table. Raises `InputError` if damaged."""
    try:
        limits.check_file(path)
        layout = _layout(next(_text(path, OPENING_CHARS), ""))
    except (InputError, csv.Error):
        return None
    if layout is None:
        return None
    cells = _cells(path, layout)
    timed = cells[np.isfinite(_numbers(cells["t"], layout))]
    t = _numbers(timed["t"], layout)
    _, first = np.unique(t, return_index=True)
    rows = timed.iloc[first]
    beats = _beats(rows, layout)
    _check(path, beats)
    used = [name for name in ("t", *PTT_FIELDS, "amplitude", "rejected") if name in rows]
    notes = [f"Read {path.name} as a beat table, with the columns {', '.join(used)}."]
    if skipped := len(cells) - len(rows):
        notes.append(f"Skipped {counted(skipped, 'row')} with no time, or with a repeated one.")
    if unreadable := _count_unreadable(rows, beats):
        notes.append(f"Left out {counted(unreadable, 'cell')} with no plain number.")
    simulated = "simulated" in rows and _flags(rows["simulated"]).any()
    info = SourceInfo(
        name=path.name,
        channels=(),
        duration_s=float(beats["t"][-1]) + 0.001,
        start=_start(rows, float(beats["t"][0])),
        simulated=bool(simulated),
        notes=tuple(notes),
    )
    if not {"sbp", "dbp"} <= set(rows):
        return BeatTable(info, beats)
    truth = np.column_stack([_numbers(rows[name], layout) for name in ("sbp", "dbp")])
    return BeatTable(info, beats, truth)


def _text(path: Path, size: int = PIECE_CHARS) -> Iterator[str]:
    if path.suffix.lower() != ".xlsx":
        return pieces(path, size)
    from cuffless.drivers.files.tables.workbook import sheet_text

    return sheet_text(path)


def _layout(opening: str) -> _Layout | None:
    """The layout, if the opening lines have a column `t` that steps like a heart, and no signal."""
    lines = [] if is_binary(opening) else opening.split("\n")[:_PROBED_LINES]
    for number, line in enumerate(lines):
        delimiter = next((mark for mark in "\t;|," if mark in line), " " if " " in line else "\t")
        titles = [_title(cell) for cell in next(_rows([line], delimiter), [])]
        if "t" not in titles:
            continue
        if any(names.names_a_channel(title) for title in set(titles) - {*_MEASURES, "sbp", "dbp"}):
            return None
        body = [row for row in _rows(lines[number + 1 : -1], delimiter) if len(row) == len(titles)]
        layout = _Layout(number, titles, delimiter, *number_marks(body))
        cells = (row[titles.index("t")].strip() for row in body)
        times = _parsed([cell for cell in cells if is_number(cell)], layout).tolist()
        has_ptt = not set(titles).isdisjoint(PTT_FIELDS)
        return layout if has_ptt or _are_beat_times(times, alone=titles == ["t"]) else None
    return None


def _title(cell: str) -> str:
    title = cell.strip(" #").lower()
    return "t" if title in _TIME_NAMES else _TITLES.get(names.words(title).replace(" ", ""), title)


def _are_beat_times(times: list[float], *, alone: bool) -> bool:
    """A column of times alone need only rise, so that a wrong unit can be named."""
    if len(times) < 3:
        return False
    low_s, high_s = USUAL_INTERVAL_S
    if alone and (np.diff(times) > 0).all():
        return True
    return bool(low_s <= np.median(np.diff(np.sort(times))) <= high_s)


def _rows(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _parsed(cells: list[str], layout: _Layout) -> Floats:
    """The cells of one column. Its thousands may begin long after the lines that were probed."""
    marks = layout.decimal, layout.grouping
    if not layout.grouping.strip():
        sample = Dialect("\t", has_units=True).split("\t".join(cells[:: len(cells) // 1000 + 1]))
        marks = number_marks([[cell] for cell in sample])
    text = "\n".join(" ".join(cell.split()) for cell in cells)
    plain = Dialect("\t", marks[0], marks[1] or " ", has_units=True).plain(text).split("\n")
    return np.array([float(cell) if _PLAIN.fullmatch(cell) else np.nan for cell in plain])[
        : len(cells)
    ]


def _cells(path: Path, layout: _Layout) -> Any:
    """A DataFrame of the table's rows."""
    import pandas as pd

    parts, size = [], 0
    for part in whole_lines(path, _text(path)):
        limits.check_size(path, size := size + len(part), MOST_CHARACTERS)
        parts.append(part)
    lines = "".join(parts).split("\n")[layout.header_line + 1 :]
    titles = layout.titles
    places = [place for place, title in enumerate(titles) if titles.index(title) == place]
    try:
        return pd.read_csv(
            io.StringIO("\n".join(line for line in lines if not COMMENT.match(line))),
            sep=layout.delimiter,
            decimal=layout.decimal,
            names=[titles[place] for place in places],
            usecols=places,
            index_col=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        raise InputError(
            f"{path.name} has the header of a beat table, but its rows cannot be read. "
            "Give one row for each beat, with a cell for each column."
        ) from error


def _numbers(column: Any, layout: _Layout) -> Floats:
    """NaN where a cell holds no finite number."""
    is_text = column.dtype.kind not in "fiu"
    values = _parsed(list(map(str, column)), layout) if is_text else column.to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)


def _count_unreadable(rows: Any, beats: Table) -> int:
    """The cells of measures that are neither a number nor empty."""
    lost = (rows[name][np.isnan(beats[name])].dropna() for name in _MEASURES if name in rows)
    return sum(str(cell).strip().lower() not in MISSING for column in lost for cell in column)


def _flags(column: Any) -> Any:
    return ~column.astype(object).fillna("").astype(str).str.strip().str.lower().isin(_NO)


def _beats(rows: Any, layout: _Layout) -> Table:
    beats = np.zeros(len(rows), BEAT)
    for name in ("t", *_MEASURES):
        beats[name] = _numbers(rows[name], layout) if name in rows else np.nan
    beats["delay_ms"] = np.nan_to_num(beats["delay_ms"])
    if "rr_ms" not in rows:
        steps_s = np.diff(beats["t"], prepend=np.nan)
        beats["rr_ms"] = np.where(steps_s <= LONGEST_INTERVAL_S, 1000 * steps_s, np.nan)
    has_ptt = np.isfinite([beats[name] for name in PTT_FIELDS]).any(axis=0)
    beats["rejected"] = np.where(has_ptt, "", "no_pulse")
    if "rejected" in rows:
        words = rows["rejected"].astype(str).str.strip()
        reasons = words.where(words.isin(list(REJECTIONS)), "flagged").to_numpy(str)
        beats["rejected"] = np.where(_flags(rows["rejected"]), reasons, beats["rejected"])
    return beats


def _check(path: Path, beats: Table) -> None:
    t = beats["t"]
    if len(t) < 2:
        raise InputError(f"{path.name} has fewer than two beats. Give a row for each R peak.")
    step_s = float(np.median(np.diff(t)))
    if t[0] < 0 or not USUAL_INTERVAL_S[0] <= step_s <= USUAL_INTERVAL_S[1]:
        raise InputError(
            f"In {path.name}, t starts at {t[0]:g} and steps by {step_s:.3g}. "
            "Give a row for each R peak, with t in seconds from the start."
        )
    limits.check_duration(path, float(t[-1]))
    for name in PTT_FIELDS:
        arrival_ms = beats[name] + beats["delay_ms"]
        known = arrival_ms[np.isfinite(arrival_ms)]
        if len(known) and not USUAL_PTT_MS[0] <= np.median(known) <= USUAL_PTT_MS[1]:
            raise InputError(
                f"In {path.name}, {name} is about {np.median(known):.3g}. Give it in milliseconds."
            )


def _start(rows: Any, first_t: float) -> datetime | None:
    """The clock time of `t = 0`, from the `date_time` column of our own export."""
    first = read_moment(str(rows["date_time"].iloc[0])) if "date_time" in rows else None
    return first - timedelta(seconds=first_t) if first else None
