"""Builds the pandas objects that the interface returns."""

from collections.abc import Iterable, Sequence

import pandas as pd

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.samples import Channel

_TYPES = {"n_beats": int, "number": int, "calibrated": bool} | dict.fromkeys(
    ("rejected", "kind", "detail", "status", "action", "text", "made"), object
)
"""The type of each column that does not hold floats, so that an empty table has it too."""


def rows_table(rows: Iterable[Sequence[object]], columns: Sequence[str]) -> pd.DataFrame:
    """A table of rows, such as those of one of the recording's views."""
    table = pd.DataFrame(list(rows), columns=list(columns))
    return table.astype({name: _TYPES.get(name, float) for name in columns}).infer_objects()


def table_of(rows: Table) -> pd.DataFrame:
    """A structured array as a table. An empty label becomes a missing value."""
    table = pd.DataFrame(rows)
    labels = [name for name in table if rows.dtype[name].kind == "U"]
    return table.assign(**{name: table[name].mask(table[name] == "") for name in labels})


def signal_series(channel: Channel, t: Floats, values: Floats, *, simulated: bool) -> pd.Series:
    """A signal, indexed by its times in seconds."""
    series = pd.Series(values, pd.Index(t, name="t"), name=channel.name)
    series.attrs = {
        "rate_hz": channel.rate_hz,
        "unit": channel.unit,
        "label": channel.label,
        "simulated": simulated,
    }
    return series
