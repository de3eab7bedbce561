"""Reads the `cuff` argument: a file, a DataFrame, or rows of time, SBP and DBP."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cuffless.api.arguments import FilePath, as_path, as_rows, is_path
from cuffless.api.inputs import table_file
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading, check_possible

Cuffs: TypeAlias = FilePath | pd.DataFrame | Iterable[Sequence[Any]]
_COLUMNS = ["t", "sbp", "dbp"]


@contextmanager
def cuff_input(cuff: Cuffs | None) -> Iterator[tuple[Path | None, list[CuffReading] | None]]:
    """A file for the cuff reader, or else the readings themselves.

    Rows of plain numbers are taken as they are. Any other table, such as one with clock times or
    other headings, is read by the same rules as a file.
    """
    if cuff is None:
        yield None, None
    elif is_path(cuff):
        yield as_path("cuff", cuff), None
    elif (table := _table(cuff)).empty:
        yield None, []
    elif all(name in table and table[name].dtype.kind in "iuf" for name in _COLUMNS):
        yield None, _readings(table[_COLUMNS].dropna(subset=["sbp", "dbp"]).astype(float))
    else:
        with table_file(table.rename(columns={"t": "time"}), "cuff") as path:
            yield path, None


def _table(cuff: Any) -> pd.DataFrame:
    if isinstance(cuff, pd.DataFrame):
        return cuff
    return pd.DataFrame(as_rows("cuff", cuff, *_COLUMNS), columns=_COLUMNS)


def _readings(table: pd.DataFrame) -> list[CuffReading]:
    readings = {CuffReading(*row) for row in table.to_numpy().tolist()}
    for reading in readings:
        if not 0 <= reading.t < float("inf"):
            raise InputError(f"cuff has the time {reading.t:g}. Give seconds from the start.")
        try:
            check_possible(reading.sbp, reading.dbp)
        except InputError as error:
            raise InputError(f"cuff, at {reading.t:g} s: {error}") from None
    return sorted(readings, key=lambda reading: (reading.t, reading.sbp, reading.dbp))
