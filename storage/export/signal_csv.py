"""Signals as CSV: `t`, then a column for each channel, in its physical unit."""

import math
from pathlib import Path

import msgspec
import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.survey import Survey, on_grid, portions

_TIME_DECIMALS = 7
_SIGNIFICANT_DIGITS = 12
_ROWS_AT_ONCE = 50_000


def write_signal_csv(
    path: Path, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None, advance: Advance
) -> dict[str, float]:
    """Every sample at its own time, or at `rate_hz` if that is given. Returns each channel's rate.

    A cell is empty where its channel has no sample, and each gap begins with such a row.
    """
    portion_hz = rate_hz or max(survey.channel.rate_hz for survey in surveys)
    first = math.ceil(excerpt.start_t * portion_hz - 1e-6)
    count = math.ceil(excerpt.end_t * portion_hz - 1e-6) - first
    with path.open("wb") as file:
        file.write(",".join(["t", *(survey.channel.name for survey in surveys)]).encode() + b"\n")
        for rows in portions(count, max(1, max(s.channel.rate_hz for s in surveys) / portion_hz)):
            t = np.arange(first + rows.start, first + rows.stop) / portion_hz
            end_t = (first + rows.stop) / portion_hz if rows.stop < count else excerpt.end_t
            if rate_hz:
                columns = [on_grid(excerpt, survey, t) for survey in surveys]
            else:
                start_t = t[0] if rows.start else excerpt.start_t
                t, columns = _as_sampled(excerpt, surveys, start_t, end_t)
            table = np.column_stack([t.round(_TIME_DECIMALS), *map(_tidy, surveys, columns)])
            for low in range(0, len(table), _ROWS_AT_ONCE):
                file.write(_lines(table[low : low + _ROWS_AT_ONCE]))
            advance(end_t - excerpt.start_t)
    return {survey.channel.name: rate_hz or survey.channel.rate_hz for survey in surveys}


def _as_sampled(
    excerpt: Excerpt, surveys: list[Survey], start_t: float, end_t: float
) -> tuple[Floats, list[Floats]]:
    samples = [excerpt.samples(survey.channel.name, start_t, end_t) for survey in surveys]
    times = [own_t.round(_TIME_DECIMALS) for own_t, _ in samples]
    marks = [first for survey in surveys for first, _ in survey.gaps if start_t <= first < end_t]
    t = np.unique(np.concatenate([*times, np.round(marks, _TIME_DECIMALS)]))
    columns = [np.full(len(t), np.nan) for _ in surveys]
    for column, own_t, (_, values) in zip(columns, times, samples, strict=True):
        column[np.searchsorted(t, own_t)] = values
    return t, columns


def _tidy(survey: Survey, values: Floats) -> Floats:
    """Without the last digits, which are only the noise of multiplying by the gain."""
    largest = max(map(abs, survey.physical_range)) or 1.0
    return values.round(min(30, _SIGNIFICANT_DIGITS - math.ceil(math.log10(largest))))


def _lines(table: Floats) -> bytes:
    """By way of JSON, whose encoder writes numbers several times faster than `csv` does."""
    text = msgspec.json.encode(table.tolist())[2:-2].replace(b"],[", b"\n") + b"\n"
    return text.replace(b"null", b"").replace(b".0,", b",").replace(b".0\n", b"\n")
