"""A MAT file: vectors, matrices and structs of them, with the rate as a number beside them."""

import math
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.makers.labchart_mat import open_labchart_mat
from cuffless.drivers.files.tables.grid import Grid, slices
from cuffless.drivers.files.timed_source import TimedRecord
from cuffless.messages.arrays import Values
from cuffless.messages.errors import InputError

_RATE = r"fs|f s|sr|srate|sfreq|rate|freq\w*|sampl\w*(rate|freq\w*)|hz"
_INTERVAL = r"isi|dt|ts|interval|period"
_LABELS = r"labels?|names?|titles?|channels?|columns?|headers?|\w+names"
_MIN_SAMPLES = 20
_MAX_DEPTH = 4


def open_matlab(path: Path) -> Grid | TimedRecord:
    """A column for each vector, and for each row or column of a matrix; or LabChart's channels."""
    loaded = _load(path)
    if exported := open_labchart_mat(path, loaded):
        return exported
    variables = dict(_flattened("", loaded, 0))
    numbers = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    titles: list[str] = []
    arrays: list[Values] = []
    for name, value in numbers.items():
        if value.ndim <= 2 and max(value.shape, default=0) >= _MIN_SAMPLES:
            rows = np.atleast_2d(value.T if value.shape[0] > value.shape[-1] else value)
            limits.check_columns(path, len(arrays) + len(rows))
            titles += _titles(name, len(rows), variables)
            arrays += list(rows)
    if not arrays:
        raise InputError(
            f"{path.name} holds no vector or matrix of samples. Save the signals in it."
        )
    rates = {name: hz for name in numbers if (hz := _rate_hz(name, variables))}
    columns = [Column(index, title, names.unit_in(title)) for index, title in enumerate(titles)]
    if len(set(rates.values())) > 1:
        return _with_own_times(path, columns, arrays, rates)
    return Grid(columns, partial(slices, arrays), next(iter(rates.values()), None))


def _load(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat, whosmat

    limits.check_file(path, limits.MAX_UNSTREAMED_BYTES)
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            cells = sum(math.prod(shape) for _, shape, _ in whosmat(file))
            limits.check_size(path, cells, limits.MAX_UNSTREAMED_BYTES)
            file.seek(0)
            variables: Mapping[str, Any] = loadmat(file, simplify_cells=True)
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{path.name} is a MAT file of version 7.3. Save it again with save(…, '-v7')."
        ) from error
    except Exception as error:  # scipy raises every type of error on a damaged file.
        raise InputError(
            f"{path.name} is cut short, or is not a MAT file. Save or copy it again."
        ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _flattened(name: str, value: object, depth: int) -> Iterator[tuple[str, Values]]:
    if depth > _MAX_DEPTH:
        return
    if isinstance(value, Mapping):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}" if name else field, inner, depth + 1)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = list(value if isinstance(value, list) else value.flat)[: limits.MAX_COLUMNS + 1]
        if all(isinstance(cell, str) for cell in cells):
            yield name, np.array(cells, dtype=str)
        else:
            for number, cell in enumerate(cells, 1):
                yield from _flattened(f"{name}{{{number}}}", cell, depth + 1)
    else:
        yield name, np.asarray(value)


def _titles(name: str, count: int, variables: Mapping[str, Values]) -> list[str]:
    if count == 1:
        return [name]
    for other, value in variables.items():
        if value.dtype.kind == "U" and value.shape == (count,) and names.has_word(_LABELS, other):
            return [str(label).strip() for label in value]
    # The name of a matrix says nothing of which of its rows is which, unless it is a signal's.
    is_one_signal = sum(bool(names.rank(channel, name)) for channel in ("ecg", "ppg", "abp")) == 1
    return [f"{name}({number})" if is_one_signal else "" for number in range(1, count + 1)]


def _rate_hz(name: str, variables: Mapping[str, Values]) -> float | None:
    value = variables[name]
    if not value.size or value.size >= _MIN_SAMPLES or not 0 < value.min() == value.max():
        return None
    if names.has_word(_RATE, name) and not names.has_word("heart|pulse|resp|mains|line", name):
        return float(value.min())
    if names.has_word(_INTERVAL, name):
        unit_s = names.seconds_in(str(variables.get(f"{name}_units", name))) or 1.0
        interval_s = float(value.min()) * unit_s
        return 1 / interval_s if interval_s < 1 else None
    return None


def _with_own_times(
    path: Path, columns: list[Column], arrays: list[Values], rates: Mapping[str, float]
) -> Grid:
    """Rates such as `fs_ecg` and `fs_ppg` become a time column for each of those signals."""
    timed: list[Column] = []
    for column in columns:
        own = set(names.words(column.name).split())
        shared = {name: len(own & set(names.words(name).split())) for name in rates}
        best = max(shared, key=shared.__getitem__)
        if shared[best]:
            timed += [column, Column(len(arrays), f"time of {column.name} (s)")]
            arrays.append(np.arange(len(arrays[column.index])) / rates[best])
    if not timed:
        return Grid(columns, partial(slices, arrays))
    limits.check_columns(path, len(timed))
    return Grid(timed, partial(slices, arrays))
