"""Fits a signal to what EDF offers: 16 bits, and numbers of eight characters in the header."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Values
from cuffless.storage.export.survey import Survey

_LOWEST, _HIGHEST = -32768, 32767
_WIDTH = 8
_EXACT = 1e-3
"""The error, in counts, below which the header's numbers are taken to give the stored scale."""
_MAX_MARGIN = 300
_RECORD_S = (0.5, 10.0)


class EdfScale(Struct, frozen=True):
    """A signal's range. `low` and `high` are the header's text. Only gaps use `low_count`."""

    low: str
    high: str
    low_count: int
    high_count: int

    def counts(self, values: Floats) -> Values:
        low, high = float(self.low), float(self.high)
        above = np.round((values - low) / (high - low) * (self.high_count - self.low_count))
        counts = np.clip(self.low_count + above, self.low_count + 1, self.high_count)
        return np.where(np.isnan(values), self.low_count, counts).astype("<i2")


def fit_scale(survey: Survey) -> EdfScale:
    """The stored counts if they fit; otherwise all 16 bits, spread over the signal's range."""
    if survey.is_counts and survey.channel.gain > 0 and (scale := _keeping_counts(survey)):
        return scale
    low, high = survey.physical_range
    margin = (high - low) / 2**15 or max(abs(low), 1.0)
    ends = _header_text(low - margin, ROUND_FLOOR), _header_text(high + margin, ROUND_CEILING)
    return EdfScale(*ends, _LOWEST, _HIGHEST)


def fit_record_s(rates_hz: list[float]) -> float:
    """A duration for the data records that holds a whole number of samples at every rate."""
    slowest_hz, (shortest_s, longest_s) = min(rates_hz), _RECORD_S
    counts = np.arange(np.ceil(shortest_s * slowest_hz), longest_s * slowest_hz + 1)
    durations = np.concatenate([np.arange(1, longest_s + 1), np.round(counts / slowest_hz, 6)])
    durations = durations[durations <= longest_s]
    samples = np.outer(durations, rates_hz)
    errors = (np.abs(samples - np.round(samples)) / samples).max(axis=1)
    return float(durations[np.argmin(errors.round(12))])


def _keeping_counts(survey: Survey) -> EdfScale | None:
    low = _exact_end(survey, int(survey.low) - 1, -1)
    high = _exact_end(survey, int(survey.high), 1)
    if low is None or high is None or high[0] - low[0] > _HIGHEST - _LOWEST:
        return None
    shift = 0 if low[0] >= _LOWEST and high[0] <= _HIGHEST else _LOWEST - low[0]
    return EdfScale(low[1], high[1], low[0] + shift, high[0] + shift)


def _exact_end(survey: Survey, first: int, step: int) -> tuple[int, str] | None:
    """Of the counts from `first` outwards, the one whose value eight characters give best."""
    gain, offset = survey.channel.gain, survey.channel.offset
    ends: list[tuple[float, int, int, str]] = []
    for count in range(first, first + step * _MAX_MARGIN, step):
        text = _header_text(count * gain + offset, ROUND_HALF_EVEN)
        ends.append((round(abs((float(text) - offset) / gain - count), 9), len(ends), count, text))
    error, _, count, text = min(ends)
    return (count, text) if error < _EXACT else None


def _header_text(value: float, rounding: str) -> str:
    """The number as header text, with as many digits as fit."""
    for digits in range(_WIDTH, 0, -1):
        number = Context(digits, rounding).create_decimal(repr(float(value))).normalize()
        for text in (f"{number:f}", f"{number:E}"):
            if len(text) <= _WIDTH:
                return text
    raise AssertionError(f"{value} does not fit with one digit")
