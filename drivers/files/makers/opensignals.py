"""PLUX OpenSignals (BITalino, biosignalsplux): its text files, and its HDF5 files through h5py."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from cuffless.drivers.files import limits
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.libraries import damage_reported, import_extra
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, Chunk, Grid, padded
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import Preamble, read_moment
from cuffless.drivers.files.tables.text_grid import open_table
from cuffless.messages.errors import InputError

_KIND = "an HDF5 file"
_DIGITAL_INPUT = re.compile(r"I[1-4]|DI")


def open_opensignals_text(path: Path, text: Text, lines: Sequence[str]) -> Grid | None:
    """None unless a comment describes each device in JSON. Their columns stand side by side."""
    if not any("OpenSignals" in line for line in lines[:5]):
        return None
    try:
        row, described = next((row, line) for row, line in enumerate(lines[:20]) if "{" in line)
        objects = json.JSONDecoder().raw_decode(described[described.index("{") :])[0]
        devices = sorted(objects.values(), key=lambda device: device.get("position", 0))
        titles = []
        for device in devices:
            sensors = dict(zip(device.get("label", ()), device.get("sensor", ()), strict=False))
            titles += [_title(name, sensors.get(name)) for name in device["column"]]
        start = read_moment(f"{devices[0].get('date')} {devices[0].get('time')}")
        rate_hz = float(devices[0]["sampling rate"])
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return _with_inputs(open_table(path, text, lines, Preamble(rate_hz, start, titles, row + 1)))


def open_opensignals_h5(path: Path) -> Grid:
    """Each device is a group, with its channels in `raw` and its digital lines in `digital`."""
    h5py = import_extra("h5py", "hdf5", path, _KIND)
    with damage_reported(path, _KIND), h5py.File(path, "r") as file:
        groups = [group for group in _members(file).values() if "sampling rate" in group.attrs]
        devices = [group for group in groups if "raw" in _members(group)]
        if not devices:
            raise InputError(
                f"{path.name} is an HDF5 file, but not one from OpenSignals. "
                "Export the samples as CSV, parquet or EDF."
            )
        rates_hz = {float(np.ravel(device.attrs["sampling rate"])[0]) for device in devices}
        if len(rates_hz) > 1:
            raise InputError(
                f"The devices in {path.name} have different rates. Save a file for each, "
                "and join them with --with."
            )
        datasets = {name: title for device in devices for name, title in _channels(device)}
        limits.check_columns(path, len(datasets))
        rate_hz, facts = rates_hz.pop(), devices[0].attrs
        limits.check_rate(path, rate_hz)
        limits.check_duration(path, max(len(file[name]) for name in datasets) / rate_hz)
        start = read_moment(f"{_text(facts.get('date'))} {_text(facts.get('time'))}")
    columns = [
        Column(index, title, noun="channel") for index, title in enumerate(datasets.values())
    ]
    return _with_inputs(Grid(columns, partial(_chunks, path, list(datasets)), rate_hz, start))


def _members(group: Any) -> dict[str, Any]:
    """The members that are stored in this file. A link could lead to any other file."""
    import h5py

    if not isinstance(group, h5py.Group):
        return {}
    own = {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}
    return {
        name: member
        for name, member in own.items()
        if not (isinstance(member, h5py.Dataset) and (member.external or member.is_virtual))
    }


def _channels(device: Any) -> Iterator[tuple[str, str]]:
    """The place of each dataset in the file, and its title."""
    parts = _members(device)
    for name, dataset in sorted(_members(parts["raw"]).items(), key=lambda m: (len(m[0]), m[0])):
        label = _text(dataset.attrs.get("label")) or name
        yield dataset.name, _title(label, _text(dataset.attrs.get("sensor")))
    for name, dataset in _members(parts.get("digital")).items():
        number = int(name.rpartition("_")[2])
        directions = np.ravel(device.attrs.get("digital IO", ()))
        if number > len(directions) or not directions[number - 1]:
            yield dataset.name, f"I{number}"


def _chunks(path: Path, datasets: Sequence[str], indices: Sequence[int]) -> Iterator[Chunk]:
    import h5py

    with damage_reported(path, _KIND), h5py.File(path, "r") as file:
        own = [file[datasets[index]] for index in indices]
        if any(dataset.size != len(dataset) for dataset in own):
            raise ValueError("A channel is not one column.")
        for first in range(0, max(map(len, own)), CHUNK_ROWS):
            yield padded([dataset[first : first + CHUNK_ROWS].ravel() for dataset in own])


def _with_inputs(grid: Grid) -> Grid:
    """The digital inputs, to which a button may be wired, give markers."""
    inputs = [column for column in grid.columns if _DIGITAL_INPUT.fullmatch(column.name)]
    return replace(grid, marker_columns=inputs)


def _title(label: str, sensor: str | None) -> str:
    return f"{label} ({sensor})" if sensor and sensor != "RAW" else str(label)


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value or "")
