"""Turns what a caller gives (a path, a table, a recording or arrays) into a workflow's input."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cuffless.api.arguments import Column, FilePath, Rate, as_number, as_path, as_paths, is_path
from cuffless.api.store import Stored, file_of, temporary_path
from cuffless.config.columns import Columns
from cuffless.drivers.arrays import ArraySource, SampledSignal
from cuffless.drivers.files import limits
from cuffless.drivers.source import Source
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import InputError, UsageError

Data: TypeAlias = FilePath | Stored | Mapping[str, ArrayLike] | ArrayLike
"""A file, a `Recording`, a DataFrame, signals by their names, or an array."""
Signal: TypeAlias = Column | ArrayLike
"""A column of the source, or the samples themselves."""

RATE_TOLERANCE = 0.01


class NamedSignals(dict[str, pd.Series]):
    """Signals that know the name of their source, and the date and time at `t = 0`."""

    name = "the input"
    start: datetime | None = None


@contextmanager
def opened(
    source: Data | None,
    signals: Mapping[str, Signal | None],
    rate_hz: Rate | None,
    *,
    time: Column | None = None,
    joined: object = None,
    zone: str | None = None,
    start: datetime | str | None = None,
) -> Iterator[tuple[Path | Source, Columns]]:
    """A file and the options for reading it, or a source that gives arrays.

    `signals` has a key for each channel that the caller can use. An array given as `source` is
    the first of them.
    """
    given = {name: value for name, value in signals.items() if value is not None}
    picks = {name: str(value) for name, value in given.items() if isinstance(value, str | Integral)}
    arrays = {name: value for name, value in given.items() if name not in picks}
    if (file := _as_file(source)) is not None:
        if arrays:
            raise UsageError(
                f"{next(iter(arrays))} must name a column of the source. To give arrays, leave "
                "the source out."
            )
        if start is not None:
            raise UsageError("start is only for arrays: a file has its own times. Leave it out.")
        rate = None if rate_hz is None else checked_rate(rate_hz)
        time_column = None if time is None else str(time)
        with file as path:
            yield path, Columns(picks, time_column, rate, as_paths("with_", joined), zone)
        return
    arrays = _arrays_in(source, list(signals), picks) | arrays
    if not arrays:
        raise UsageError(f"There is no input. Pass a path, or {next(iter(signals))}= and rate_hz=.")
    if joined or time is not None:
        raise UsageError("with_ and time are only for a file or a DataFrame. Leave them out.")
    sampled = {name: _sampled(name, values, rate_hz) for name, values in arrays.items()}
    _check_lengths(sampled)
    simulated = any(getattr(one, "attrs", {}).get("simulated") for one in arrays.values())
    known = source if isinstance(source, NamedSignals) else NamedSignals()
    start = start or known.start or _first_moment(arrays)
    moment = None if start is None else moment_in(start, zone)
    yield ArraySource(known.name, sampled, moment, simulated=simulated), Columns()


@contextmanager
def table_file(table: pd.DataFrame, name: str) -> Iterator[Path]:
    """A temporary CSV of the table, so that it is read by the same rules as a user's file."""
    index = table.index
    if index.dtype.kind in "fmM" or index.name is not None:
        label = index.name or ("time" if index.dtype.kind == "M" else "t")
        table = table if label in table else table.rename_axis(label).reset_index()
    spans = {key: column for key, column in table.items() if column.dtype.kind == "m"}
    table = table.assign(**{str(key): column.dt.total_seconds() for key, column in spans.items()})
    with temporary_path(name) as path:
        table.to_csv(path, index=False, header=table.columns.dtype.kind not in "iu")
        yield path


def _as_file(source: Any) -> AbstractContextManager[Path] | None:
    if is_path(source):
        return nullcontext(as_path("source", source))
    if isinstance(source, Stored):
        return file_of(source)
    if isinstance(source, np.ndarray) and source.ndim == 2 and min(source.shape) > 1:
        source = pd.DataFrame(source if source.shape[0] > source.shape[1] else source.T)
    return table_file(source, "DataFrame") if isinstance(source, pd.DataFrame) else None


def _arrays_in(source: Any, wanted: list[str], picks: Mapping[str, str]) -> dict[str, Any]:
    """The wanted signals in a mapping, or a lone array as the first wanted signal."""
    if not isinstance(source, Mapping):
        if picks:
            name, column = next(iter(picks.items()))
            raise UsageError(
                f"{name}={column!r} names a column, but there is no file or table. Pass that as "
                f"the first argument, or pass the samples as {name}."
            )
        return {} if source is None else {wanted[0]: source}
    keys = {name: picks.get(name, name) for name in wanted}
    found = {name: source[key] for name, key in keys.items() if key in source}
    if missing := [name for name in picks if name not in found] or wanted[:1] * (not found):
        raise InputError(
            f"The source has no signal {keys[missing[0]]!r}. Pass {missing[0]}= with one of: "
            f"{', '.join(map(str, source))}."
        )
    return found


def _sampled(name: str, given: Any, rate_hz: Rate | None) -> SampledSignal:
    """A Series keeps the times of its index, unless another rate is given."""
    values, t = _values(name, given), _index_times(name, given)
    rate = rate_hz.get(name) if isinstance(rate_hz, Mapping) else rate_hz
    attrs = given.attrs if isinstance(given, pd.Series) else {}
    if t is not None:
        own_hz, stated_hz = 1 / float(np.median(np.diff(t))), attrs.get("rate_hz")
        own_hz = stated_hz if stated_hz and _agree(stated_hz, own_hz) else own_hz
        if rate is not None and not _agree(checked_rate(rate), own_hz):
            t = None
        rate = own_hz if rate is None else rate
    if rate is None:
        raise UsageError(
            f"{name} is an array, and has no times. Pass rate_hz, in samples a second."
        )
    signal = SampledSignal(values, checked_rate(rate), t, attrs.get("unit", ""))
    limits.check_duration(Path(name), signal.end_t)
    return signal


def _agree(first_hz: float, second_hz: float) -> bool:
    return abs(first_hz / second_hz - 1) < RATE_TOLERANCE


def _values(name: str, given: Any) -> Values:
    """The samples as int64 or float64. Masked and missing ones become NaN."""
    try:
        values = np.asarray(given)
        if np.ma.is_masked(given) or values.dtype.kind == "O":
            values = np.where(pd.isna(values) | np.ma.getmask(given), np.nan, values).astype(float)
    except (TypeError, ValueError):
        values = np.array("")
    if values.dtype.kind not in "iuf" or not values.ndim:
        raise UsageError(f"{name} is not an array of real numbers. Pass the samples, or a path.")
    if values.size > max(values.shape):
        raise UsageError(f"{name} has the shape {values.shape}. Pass one signal, as a 1-D array.")
    if np.isfinite(values).sum() < 2:
        raise InputError(f"{name} holds no samples. Check how it was loaded.")
    return values.reshape(-1).astype(float if values.dtype.kind == "f" else np.int64, copy=False)


def _index_times(name: str, given: Any) -> Floats | None:
    """The times in a Series' index, in seconds. An index of whole numbers only counts rows."""
    if not isinstance(given, pd.Series) or (kind := given.index.dtype.kind) not in "fmM":
        return None
    index = given.index - given.index[0] if kind == "M" else given.index
    t = np.asarray(index if kind == "f" else index.total_seconds(), dtype=float)
    if not (t[0] >= 0 and (np.diff(t) > 0).all()):
        raise InputError(
            f"The times in the index of {name} must rise, from 0 or later. Sort it and drop "
            "repeated times, or pass its to_numpy() with rate_hz."
        )
    return t


def _first_moment(arrays: Mapping[str, Any]) -> datetime | None:
    """When the signals begin, if their indexes hold dates."""
    series = [one for one in arrays.values() if isinstance(one, pd.Series)]
    moments = {one.index[0] for one in series if one.index.dtype.kind == "M"}
    if len(moments) > 1:
        raise InputError("The signals begin at different times. Join them in one DataFrame.")
    return moments.pop().to_pydatetime(warn=False) if moments else None


def moment_in(start: object, zone: str | None) -> datetime:
    """The argument `start` as a datetime, in the time zone `zone` if one is given."""
    try:
        moment = pd.Timestamp(start if isinstance(start, str | datetime) else "?")
        if zone:
            moment = moment.tz_convert(zone) if moment.tzinfo else moment.tz_localize(zone)
    except (ValueError, KeyError) as error:
        where = f" in zone={zone!r}" if zone else ""
        raise UsageError(
            f"{start!r}{where} is not a date and time. Give one such as '2025-03-04 09:00', "
            "and any zone as 'Europe/Berlin'."
        ) from error
    result: datetime = moment.to_pydatetime(warn=False)
    return result


def checked_rate(rate_hz: object) -> float:
    """The argument `rate_hz` as a float within the readers' limits."""
    rate, (low, high) = as_number("rate_hz", rate_hz), limits.RATE_RANGE_HZ
    if not low <= rate <= high:
        raise UsageError(f"rate_hz={rate:g} is out of range. Give {low:g} to {high:,.0f} Hz.")
    return rate


def _check_lengths(signals: Mapping[str, SampledSignal]) -> None:
    """Evenly spaced signals of different durations mean that a rate is wrong."""
    ends = {name: signal.end_t for name, signal in signals.items() if signal.t is None}
    if ends and not _agree(min(ends.values()), max(ends.values())):
        lengths = " and ".join(f"{name} lasts {end_t:.6g} s" for name, end_t in ends.items())
        raise InputError(
            f"The signals differ in length: {lengths}. Cut them to the same length, or give "
            "each its own rate, as in rate_hz={'ecg': 500, 'ppg': 125}."
        )
