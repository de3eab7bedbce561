"""ADInstruments LabChart's MATLAB exports.

The usual one stores all channels of all blocks end to end in `data`. `datastart`, `dataend` and
`samplerate` have a row for each channel and a column for each block. An older one has a matrix for
each block, such as `data_block1`.
"""

from collections.abc import Mapping
from datetime import datetime
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.drivers.files import names
from cuffless.drivers.files.blocks import Block, BlockCollector
from cuffless.drivers.files.libraries import damage_reported
from cuffless.drivers.files.makers.labchart import from_days
from cuffless.drivers.files.timed_source import TimedRecord
from cuffless.messages.arrays import Floats

_DAYS_BEFORE_SPREADSHEETS = 693960
"""MATLAB counts days from the year 0."""


def open_labchart_mat(path: Path, variables: Mapping[str, Any]) -> TimedRecord | None:
    """None unless these are the variables of one of the two exports."""
    collector = BlockCollector(path)
    with damage_reported(path, "a LabChart export"):
        if {"data", "datastart", "dataend"} <= variables.keys():
            _read_end_to_end(collector, variables)
        elif {"data_block1", "ticktimes_block1"} <= variables.keys():
            for number in takewhile(lambda n: f"data_block{n}" in variables, count(1)):
                _read_matrix(collector, variables, f"_block{number}")
        else:
            return None
        return collector.finished()


def _read_end_to_end(collector: BlockCollector, variables: Mapping[str, Any]) -> None:
    titles = _texts(variables.get("titles", ()))
    starts = np.asarray(variables["datastart"], dtype=np.float64)
    shape = (
        starts.shape if starts.ndim == 2 else starts.reshape(len(titles) or starts.size, -1).shape
    )
    titles = titles or [""] * shape[0]

    def table(name: str, default: float) -> Floats:
        value = np.asarray(variables.get(name, default), dtype=np.float64)
        return value.reshape(shape) if value.size > 1 else np.full(shape, value.item())

    firsts, lasts, rates_hz = table("datastart", 0), table("dataend", 0), table("samplerate", 0)
    gains, offsets = table("scaleunits", 1), table("scaleoffset", 0)
    early = table("firstsampleoffset", 0)
    unit_texts = ["", *_texts(variables.get("unittext", ()))]
    unit_numbers = table("unittextmap", 0).clip(0).astype(int)
    data, days = np.ravel(variables["data"]), np.ravel(variables.get("blocktimes", ()))
    for block in range(shape[1]):
        collector.blocks.append(Block(_start(days[block]) if block < len(days) else None))
        units = [names.standard_unit(unit_texts[number]) for number in unit_numbers[:, block]]
        for channel, index in enumerate(collector.indices(titles, units)):
            at = channel, block
            if firsts[at] < 1:
                continue
            if not (firsts[at] <= lasts[at] <= len(data) and rates_hz[at] > 0):
                raise ValueError(at)
            values = (data[int(firsts[at]) - 1 : int(lasts[at])] + offsets[at]) * gains[at]
            collector.add(index, -float(early[at] / rates_hz[at]), float(rates_hz[at]), values)
    _read_comments(collector, variables, rates_hz.max(axis=0))


def _read_comments(
    collector: BlockCollector, variables: Mapping[str, Any], fastest_hz: Floats
) -> None:
    """A row of `com` is a channel, a block, a tick in that block, a kind and a row of `comtext`."""
    texts = _texts(variables.get("comtext", ()))
    ticks_hz = np.broadcast_to(np.ravel(variables.get("tickrate", fastest_hz)), fastest_hz.shape)
    for _, block, tick, _, text in np.reshape(variables.get("com", ()), (-1, 5)).tolist():
        marker = tick / float(ticks_hz[int(block) - 1]), texts[int(text) - 1]
        collector.blocks[int(block) - 1].markers.append(marker)


def _read_matrix(collector: BlockCollector, variables: Mapping[str, Any], suffix: str) -> None:
    rows = np.atleast_2d(variables[f"data{suffix}"])
    t = np.ravel(variables[f"ticktimes{suffix}"])
    rate_hz = (len(t) - 1) / float(t[-1] - t[0])
    titles = _texts(variables.get(f"titles{suffix}", [""] * len(rows)))
    units = map(names.standard_unit, _texts(variables.get(f"units{suffix}", [""] * len(rows))))
    ticks = np.ravel(variables.get(f"comtick{suffix}", ())).tolist()
    comments = zip(ticks, _texts(variables.get(f"comtext{suffix}", ())), strict=False)
    collector.blocks.append(
        Block(None, markers=[(tick / rate_hz, text) for tick, text in comments])
    )
    for index, values in zip(collector.indices(titles, list(units)), rows, strict=True):
        collector.add(index, 0.0, rate_hz, values)


def _texts(value: Any) -> list[str]:
    return [str(text).strip() for text in np.ravel(value)]


def _start(days: float) -> datetime | None:
    return from_days(float(days) - _DAYS_BEFORE_SPREADSHEETS)
