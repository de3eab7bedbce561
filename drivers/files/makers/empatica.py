"""Empatica E4 exports: a row of Unix times, a row of rates, and then the samples."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.dates import from_epoch
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import Preamble
from cuffless.drivers.files.tables.text_grid import open_table


def open_empatica(path: Path, text: Text, lines: Sequence[str]) -> Grid | None:
    """None unless the first two rows are such. Three columns are acceleration, in 1/64 g."""
    try:
        rows = [[float(cell) for cell in line[:200].split(",")] for line in lines[:3]]
        [unix_s], [rate_hz], first = set(rows[0]), set(rows[1]), rows[2]
    except (ValueError, IndexError):
        return None
    start = from_epoch(unix_s)
    is_rate = rate_hz.is_integer() and 1 <= rate_hz <= 2048
    if not (start and is_rate and max(first) < unix_s / 100 and len(first) in (1, 3)):
        return None
    grid = open_table(path, text, lines, Preamble(rate_hz, start, first_row=2))
    if len(grid.columns) != 3:
        return grid
    return replace(
        grid, columns=[Column(i, f"ACC {axis}", "1/64 g") for i, axis in enumerate("xyz")]
    )
