"""Finds the three axes of an accelerometer among a file's columns, and converts them to g."""

import re
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from cuffless.drivers.files import names
from cuffless.drivers.files.column import Column
from cuffless.dsp.acceleration import STANDARD_GRAVITY
from cuffless.messages.samples import ACCELERATION, Batch, Channel, SampleBlock

_SENSOR = r"(raw|lin|user)?(acc|acce?l\w*)\d?|ivme\w*|beschl\w*|xyz|adxl\w*|lis3dh|gravity|g ?force"
_SHORT_SENSOR = r"a|acc|acce?l|acceleration|accelerometer|gf"
_OTHER_SENSOR = r"gyr\w*|mag\w*|angular|angle|ang|accuracy|timestamps?|time|std|var"
_WITHOUT_GRAVITY = r"lin\w*|user\w*|filt\w*|hp"
_G_IN = {
    r"mg|milli ?g": 1e-3,
    r"m ?s ?2|m ?sec ?2|m s s|mps2|mss|meters? per second squared": 1 / STANDARD_GRAVITY,
    r"gs?|g s": 1.0,
}


def find_axes(columns: Sequence[Column], file_name: str = "") -> dict[str, Column]:
    """The column of each axis. Empty unless the file has all three."""
    columns = [column for column in columns if not names.has_word(_OTHER_SENSOR, column.name)]
    ranked = sorted(columns, key=lambda column: names.has_word(_WITHOUT_GRAVITY, column.name))
    is_sensor_file = names.has_word(_SENSOR, file_name)
    axes = [
        next((column for column in ranked if _is_axis(column, axis, is_sensor_file)), None)
        for axis in "xyz"
    ]
    found = list(dict.fromkeys(filter(None, axes)))
    if len(found) < 3:
        found = [column for column in columns if names.has_word(_SENSOR, column.name)]
    if not found and is_sensor_file and not any(names.names_a_channel(c.name) for c in columns):
        found = list(columns)
    return dict(zip(ACCELERATION, found, strict=True)) if len(found) == 3 else {}


def is_sensor_name(name: str) -> bool:
    """Whether the name is that of an accelerometer."""
    return names.has_word(_SENSOR, name)


def in_g(channel: Channel, column: Column) -> Channel:
    """An axis in g, if its unit is stated. Any other channel stays as it is."""
    if channel.name not in ACCELERATION or (factor := _g_in_unit(column)) is None:
        return channel
    return replace(channel, unit="g", gain=channel.gain * factor, offset=channel.offset * factor)


def with_shared_times(batch: Batch) -> Batch:
    """The batch with all three axes at the sample times of the first."""
    first, *others = axes = [batch.block(name) for name in ACCELERATION]
    if all(np.array_equal(first.t, axis.t) for axis in others):
        return batch
    blocks = [block for block in batch.blocks if block.channel not in ACCELERATION]
    if all(len(axis.t) for axis in axes):
        blocks.append(first)
        blocks += [
            SampleBlock(a.channel, first.t, np.interp(first.t, a.t, a.values)) for a in others
        ]
    return replace(batch, blocks=tuple(blocks))


def _is_axis(column: Column, axis: str, is_sensor_file: bool) -> bool:
    if names.has_word(rf"(raw)?({_SHORT_SENSOR})\d?{axis}|{axis}({_SHORT_SENSOR})", column.name):
        return True
    if not names.has_word(rf"{axis}(axis)?", column.name):
        return False
    has_short_name = names.has_word("a", column.name) and len(column.name) < 12
    return (
        is_sensor_file or has_short_name or is_sensor_name(column.name) or bool(_g_in_unit(column))
    )


def _g_in_unit(column: Column) -> float | None:
    """The size of the column's unit in g, if it is a unit of acceleration."""
    if found := re.search(r"(?<![\d.])1/(\d{1,5}) ?g\b", f"{column.unit} {column.name}"):
        return 1 / max(1, int(found[1]))
    for text in (column.unit, column.name):
        for pattern, factor in _G_IN.items():
            if re.search(rf"(?:^| )(?:{pattern})$", names.words(text.lower())):
                return factor
    return None
