"""A parquet table, read a batch of rows at a time through pyarrow."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.libraries import damage_reported, import_extra
from cuffless.drivers.files.tables.cells import is_number
from cuffless.drivers.files.tables.clock_cells import ClockCells
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Chunk, Grid, LabelCells, padded
from cuffless.drivers.files.tables.layout import mostly_clocks
from cuffless.drivers.files.tables.preamble import read_preamble
from cuffless.messages.arrays import Floats

_KIND = "a parquet file"
_SAMPLED_ROWS = 400
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

_Decoder = Callable[[Any], Floats]
"""Turns an Arrow array into numbers, with NaN for a null."""


def open_parquet(path: Path) -> Grid:
    """Columns of numbers, times and labels. The file's metadata may state a rate and a start."""
    parquet = import_extra("pyarrow.parquet", "parquet", path, _KIND)
    with damage_reported(path, _KIND), path.open("rb") as file:
        table = parquet.ParquetFile(file)
        limits.check_columns(path, len(table.schema_arrow))
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        largest = max((group.total_byte_size for group in groups), default=0)
        limits.check_size(path, largest, limits.MAX_UNSTREAMED_BYTES)
        opening = next(table.iter_batches(_SAMPLED_ROWS), None)
        decoders = _Decoders()
        for index, array in enumerate(opening.columns if opening else ()):
            decoders.add(index, table.schema_arrow.names[index], array)
        titles = table.schema_arrow.names
        preamble = read_preamble(_metadata(table.schema_arrow.metadata or {}))
    shown = ["" if title.startswith("__index") or title.isdigit() else title for title in titles]
    columns = [Column(i, shown[i], names.unit_in(shown[i])) for i in decoders.by_index]
    return Grid(
        [column for column in columns if column.index not in decoders.labels],
        partial(_chunks, path, titles, decoders.by_index),
        preamble.rate_hz,
        preamble.start,
        decoders.clocks,
        units_s=decoders.units_s,
        labels={c: decoders.labels[c.index] for c in columns if c.index in decoders.labels},
    )


class _Decoders:
    """Chooses how to decode each column, from its type and its first cells."""

    def __init__(self) -> None:
        self.by_index: dict[int, _Decoder] = {}
        self.clocks: dict[int, datetime | None] = {}
        self.units_s: dict[int, float] = {}
        self.labels: dict[int, LabelCells] = {}

    def add(self, index: int, title: str, array: Any) -> None:
        from pyarrow import types

        kind = array.type
        if types.is_timestamp(kind) and array.null_count < len(array):
            self._add_dates(index, array.drop_null())
        elif types.is_duration(kind) or types.is_time(kind):
            self.clocks[index] = None
            self.by_index[index] = partial(_seconds, 0)
        elif (
            types.is_integer(kind)
            or types.is_floating(kind)
            or types.is_decimal(kind)
            or types.is_boolean(kind)
        ):
            self.by_index[index] = _numbers
        elif types.is_string(kind) or types.is_large_string(kind) or types.is_dictionary(kind):
            self._add_text(index, [cell for cell in _cells(array) if isinstance(cell, str)])

    def _add_dates(self, index: int, array: Any) -> None:
        """Counted from the first midnight, so that no nanosecond is lost to rounding."""
        first = array.slice(0, 1).cast(_in_whole_seconds(array.type), safe=False)
        moment = first[0].as_py()
        self.clocks[index] = midnight = datetime.combine(moment.date(), time(), moment.tzinfo)
        midnight_s = first.cast("int64")[0].as_py() - round(
            moment.timestamp() - midnight.timestamp()
            if moment.tzinfo
            else (moment - midnight).total_seconds()
        )
        self.by_index[index] = partial(_seconds, midnight_s)

    def _add_text(self, index: int, cells: Sequence[str]) -> None:
        if cells and mostly_clocks(cells):
            clock = ClockCells(cells)
            self.clocks[index] = clock.midnight
            self.by_index[index] = lambda array: clock.seconds(_cells(array))
        elif cells and all(map(is_number, cells)):
            self.by_index[index] = _numbers
        else:
            labels = self.labels[index] = LabelCells()
            self.by_index[index] = lambda array: labels.codes(_cells(array))


def _in_whole_seconds(kind: Any) -> Any:
    import pyarrow

    return pyarrow.timestamp("s", kind.tz)


def _numbers(array: Any) -> Floats:
    return np.asarray(array.cast("float64", safe=False).to_numpy(zero_copy_only=False))


def _seconds(origin_s: int, array: Any) -> Floats:
    per_second = _PER_SECOND[array.type.unit]
    ticks = array.view(f"int{array.type.bit_width}").fill_null(0).to_numpy().astype(np.int64)
    seconds = (ticks - origin_s * per_second) / per_second
    return np.where(array.is_null().to_numpy(zero_copy_only=False), np.nan, seconds)


def _cells(array: Any) -> Any:
    return array.cast("large_string").to_numpy(zero_copy_only=False)


def _metadata(metadata: Mapping[bytes, bytes]) -> list[str]:
    """Each entry as a line of a preamble. pandas keeps a table's `attrs` as a JSON object."""
    lines = []
    for key, value in metadata.items():
        text = value[:10_000].decode(errors="replace")
        if key == b"PANDAS_ATTRS":
            lines += text.strip("{}").replace('"', "").split(",")
        elif len(text) < 100:
            lines.append(f"{key.decode(errors='replace')}: {text}")
    return lines


def _chunks(
    path: Path, titles: Sequence[str], decoders: Mapping[int, _Decoder], indices: Sequence[int]
) -> Iterator[Chunk]:
    from pyarrow import parquet

    with damage_reported(path, _KIND), path.open("rb") as file:
        table = parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
        wanted = [titles[index] for index in indices]
        for batch in table.iter_batches(CHUNK_ROWS, columns=wanted, use_threads=False):
            yield padded([decoders[index](batch.column(titles[index])) for index in indices])
