"""The types of the arguments that several functions share, and their checks."""

import math
import os
from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

from cuffless.config.analysis import AnalysisSettings, ChainName, Mains, Polarity, Setting
from cuffless.config.durations import parse_duration
from cuffless.config.settings import override
from cuffless.messages.errors import UsageError
from cuffless.storage.outputs import RECORDING_SUFFIXES

FilePath: TypeAlias = str | os.PathLike[str]
Column: TypeAlias = str | int
"""A column's name, or its number from 1."""
Rate: TypeAlias = float | Mapping[str, float]
"""Samples a second: one rate for all signals, or one for each by its name."""
Duration: TypeAlias = float | str | timedelta
"""Seconds, or text such as `90s` or `1h30m`."""
Time: TypeAlias = float | str | timedelta | time | datetime
"""A duration from the start of the recording, a clock time, or a date and time."""


class AnalysisOptions(TypedDict, total=False):
    """The `[analysis]` settings, as keyword arguments."""

    chain: ChainName
    model: FilePath
    window: Duration
    every: Duration
    ecg_polarity: Polarity
    ppg_polarity: Polarity
    mains: Mains
    ppg_delay_ms: float | str
    setting: Setting


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def as_path(name: str, value: object) -> Path:
    """The argument `name` as a path, with `~` expanded as a shell would."""
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{name} must be a path, not {type(value).__name__}. Pass a str or Path.")
    if "\0" in os.fspath(value):
        raise UsageError(f"{name} holds a null character. Pass the name of a file, not its data.")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (Path.expanduser raises on ~name.csv)


def optional_path(name: str, value: object) -> Path | None:
    return None if value is None else as_path(name, value)


def recording_path(out: object) -> Path:
    """The argument `out`, as the path of a recording to write."""
    path = as_path("out", out)
    if path.suffix.lower() not in RECORDING_SUFFIXES:
        raise UsageError(f"out={path.name!r} cannot name a recording. End its name in .db.")
    return path


def as_paths(name: str, value: object) -> tuple[Path, ...]:
    """None, one path or several."""
    if isinstance(value, Iterable) and not is_path(value):
        return tuple(as_path(name, one) for one in value)
    return () if value is None else (as_path(name, value),)


def as_number(name: str, value: object) -> float:
    """The argument `name` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise UsageError(f"{name} cannot be {value!r:.40}. Pass a number.")
    return float(value)


def as_count(name: str, value: object) -> int:
    """The argument `name` as an int."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise UsageError(f"{name} cannot be {value!r:.40}. Pass a whole number.")
    return int(value)


def optional_number(name: str, value: object) -> float | None:
    return None if value is None else as_number(name, value)


def as_seconds(name: str, value: Duration) -> float:
    """A duration in seconds."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    seconds = parse_duration(value) if isinstance(value, str) else as_number(name, value)
    if seconds < 0:
        raise UsageError(f"{name} cannot be negative. Pass seconds, or text such as '90s'.")
    return seconds


def as_time(name: str, value: object) -> float | str | datetime:
    """A time in a recording: seconds, text that is still to be read, or a date and time."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, time):
        return value.isoformat()
    return value if isinstance(value, str | datetime) else as_number(name, value)


def as_rows(name: str, value: Any, *columns: str) -> list[tuple[Any, ...]]:
    """The argument `name` as rows with these columns. It may be a DataFrame."""
    try:
        given = value.itertuples(index=False) if hasattr(value, "itertuples") else value
        rows = [() if isinstance(row, str) else tuple(row) for row in given]
    except TypeError:
        rows = [()]
    if any(len(row) != len(columns) for row in rows):
        raise UsageError(f"{name} must be rows of ({', '.join(columns)}). Pass a list of them.")
    return rows


def analysis_flags(settings: Mapping[str, Any]) -> dict[str, object]:
    """The keyword settings in the plain types of a settings file, checked."""
    flags = {name: _plain(value) for name, value in settings.items()}
    if (model := optional_path("model", settings.get("model"))) is not None:
        # A model file gets its full path, so that the recording can find it again.
        flags["model"] = str(model.resolve() if model.is_file() else model)
    override(AnalysisSettings(), flags)
    return flags


def _plain(value: Any) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return value.item() if getattr(value, "shape", None) == () else value
