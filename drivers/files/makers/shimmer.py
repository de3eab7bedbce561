"""Shimmer's text exports, from Consensys and from the older ShimmerCapture.

Consensys writes a row of names such as `S_01_ECG_LL-RA_24BIT_CAL`, and a row of units.
ShimmerCapture writes four rows: the device, the signal, CAL or RAW, and the unit.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from cuffless.drivers.files import names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.tables.cells import Dialect, is_number
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import Preamble
from cuffless.drivers.files.tables.text_grid import open_table

_CONSENSYS_TIME = re.compile(r"(.*?)(?:System_)?Timestamp\w*_(?:UN)?CAL", re.IGNORECASE)
_FORMATS = {"CAL", "UNCAL", "RAW"}
_TICK_S = 1 / 32768
_MEANINGS = {r"LL[-_]RA": "II", r"ECG[-_ ]?to[-_ ]?HR|PPG[-_ ]?to[-_ ]?HR": "heart rate"}


def open_shimmer(path: Path, text: Text, lines: Sequence[str]) -> Grid | None:
    """None unless the lines have one of the two headers."""
    header = _header(lines[:20])
    if header is None:
        return None
    first_row, written, titles, units = header
    grid = open_table(path, text, lines, Preamble(first_row=first_row))
    units = [names.standard_unit(unit) for unit in (*units, *[""] * len(titles))]
    columns = [
        Column(i, _name(titles[i], units[i]), units[i], written=written[i])
        for i in (column.index for column in grid.columns)
        if i < len(titles) and titles[i]
    ]
    timers = [column for column in columns if names.is_time(column.name)]
    ticks = [
        c for c in timers if re.search(r"(?i)(UNCAL|RAW)$", c.name) and "unix" not in c.name.lower()
    ]
    return replace(
        grid,
        columns=columns,
        units_s={column.index: _TICK_S for column in ticks},
        marker_columns=[
            replace(c, name="event") for c in columns if "event marker" in names.words(c.name)
        ],
    )


def _header(lines: Sequence[str]) -> tuple[int, list[str], list[str], list[str]] | None:
    """The first row of numbers; the names as written; the names without the device; the units."""
    for row, line in enumerate(lines[:-2]):
        if not re.search(r"(?i)time ?stamp", line):
            continue
        dialect = Dialect(max("\t,;", key=line.count))
        titles, below, further = (dialect.split(lines[row + n][:50_000]) for n in range(3))
        if any(below) and set(filter(None, below)) <= _FORMATS:
            full = [f"{title} {form}".strip() for title, form in zip(titles, below, strict=False)]
            return row + 3, full, full, further
        devices = [found[1] for title in titles if (found := _CONSENSYS_TIME.fullmatch(title))]
        if devices:
            has_units = not any(map(is_number, below))
            return row + 1 + has_units, titles, _without(devices, titles), below * has_units
    return None


def _without(devices: Sequence[str], titles: Sequence[str]) -> list[str]:
    """A user may call a device anything, such as `RESP` or `S_01`, so its name is no evidence.

    Only if no signal says what it is, as on a plain analog input, is the device's name kept.
    """
    bare = [
        title.removeprefix(max((d for d in devices if title.startswith(d)), key=len, default=""))
        for title in titles
    ]
    if any(map(names.names_a_channel, bare)):
        return bare
    pairs = zip(titles, bare, strict=True)
    return [title if re.search(r"Exp|ADC", short) else short for title, short in pairs]


def _name(title: str, unit: str) -> str:
    for pattern, meaning in _MEANINGS.items():
        title = re.sub(pattern, meaning, title, flags=re.IGNORECASE)
    return f"{title} ({unit})" if names.is_time(title) and names.seconds_in(unit) else title
