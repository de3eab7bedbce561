"""Signals as CSV: `t`, then a column for each channel, in its physical unit."""

import math
from pathlib import Path

import msgspec
import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.samples import ACCELERATION, Channel
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.labels import SIMULATED
from cuffless.storage.export.survey import Survey, on_grid, portions
from cuffless.storage.export.table_files import csv_cell

_TIME_DECIMALS = 7
_SIGNIFICANT_DIGITS = 12
_ROWS_AT_ONCE = 50_000


def write_signal_csv(
    path: Path, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None, advance: Advance
) -> dict[str, float]:
    """Write each sample at its own time, or at `rate_hz`, and return each channel's rate.

    A cell is empty where its channel has no sample, and each gap begins with such a row.
    """
    portion_hz = rate_hz or max(survey.channel.rate_hz for survey in surveys)
    first = math.ceil(excerpt.start_t * portion_hz - 1e-6)
    count = math.ceil(excerpt.end_t * portion_hz - 1e-6) - first
    marks = excerpt.mark_texts() if excerpt.phase_marks() else []
    has_marks, simulated = bool(marks), excerpt.header.simulated
    titles = ["t", *(_title(survey.channel) for survey in surveys)]
    titles += ["mark"] * has_marks + [SIMULATED] * simulated
    with path.open("wb") as file:
        file.write(",".join(titles).encode() + b"\n")
        for rows in portions(count, max(1, max(s.channel.rate_hz for s in surveys) / portion_hz)):
            t = np.arange(first + rows.start, first + rows.stop) / portion_hz
            end_t = (first + rows.stop) / portion_hz if rows.stop < count else excerpt.end_t
            if rate_hz:
                columns = [on_grid(excerpt, survey, t) for survey in surveys]
            else:
                start_t = t[0] if rows.start else excerpt.start_t
                t, columns = _as_sampled(excerpt, surveys, start_t, end_t)
            table = np.column_stack([t.round(_TIME_DECIMALS), *map(_rounded, surveys, columns)])
            for low in range(0, len(table), _ROWS_AT_ONCE):
                part = table[low : low + _ROWS_AT_ONCE]
                lines = _lines(part)
                if has_marks:
                    is_last = rows.stop == count and low + len(part) == len(table)
                    due = [mark for mark in marks if is_last or mark[0] <= part[-1, 0]]
                    lines, marks = _with_marks(lines, part[:, 0], due), marks[len(due) :]
                file.write(lines.replace(b"\n", b",1\n") if simulated else lines)
            advance(end_t - excerpt.start_t)
    return {survey.channel.name: rate_hz or survey.channel.rate_hz for survey in surveys}


def _title(channel: Channel) -> str:
    """Acceleration keeps its unit, which cannot be told from its values."""
    return (
        f"{channel.name}_g"
        if channel.name in ACCELERATION and channel.unit == "g"
        else channel.name
    )


def _with_marks(lines: bytes, t: Floats, marks: list[tuple[float, str]]) -> bytes:
    """Add a cell to each line. A mark is in the first line at or after its time."""
    if not marks:
        return lines.replace(b"\n", b",\n")
    texts: dict[int, list[str]] = {}
    for mark_t, text in marks:
        texts.setdefault(min(int(np.searchsorted(t, mark_t)), len(t) - 1), []).append(text)
    cells = {row: _quoted("; ".join(own)) for row, own in texts.items()}
    numbered = enumerate(lines.splitlines())
    return b"".join(b"%s,%s\n" % (line, cells.get(row, b"")) for row, line in numbered)


def _quoted(text: str) -> bytes:
    cell = str(csv_cell(" ".join(text.split()))).replace('"', '""')
    return f'"{cell}"'.encode(errors="replace")


def _as_sampled(
    excerpt: Excerpt, surveys: list[Survey], start_t: float, end_t: float
) -> tuple[Floats, list[Floats]]:
    samples = [excerpt.samples(survey.channel.name, start_t, end_t) for survey in surveys]
    times = [own_t.round(_TIME_DECIMALS) for own_t, _ in samples]
    gap_t = [first for survey in surveys for first, _ in survey.gaps if start_t <= first < end_t]
    t = np.unique(np.concatenate([*times, np.round(gap_t, _TIME_DECIMALS)]))
    columns = [np.full(len(t), np.nan) for _ in surveys]
    for column, own_t, (_, values) in zip(columns, times, samples, strict=True):
        column[np.searchsorted(t, own_t)] = values
    return t, columns


def _rounded(survey: Survey, values: Floats) -> Floats:
    """The values without their last digits, which are rounding errors from the gain."""
    largest = max(map(abs, survey.physical_range)) or 1.0
    return values.round(min(30, _SIGNIFICANT_DIGITS - math.ceil(math.log10(largest))))


def _lines(table: Floats) -> bytes:
    """The rows as CSV lines. The JSON encoder writes numbers several times faster than `csv`."""
    text = msgspec.json.encode(table.tolist())[2:-2].replace(b"],[", b"\n") + b"\n"
    return text.replace(b"null", b"").replace(b".0,", b",").replace(b".0\n", b"\n")
