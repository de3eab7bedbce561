"""The `.acq` files of BIOPAC AcqKnowledge and Student Lab, through bioread."""

import struct
import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from math import lcm
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.blocks import describe_blocks, place_blocks
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.libraries import damage_reported, import_extra, logged_errors
from cuffless.drivers.files.spool import EvenTimes, Spool
from cuffless.drivers.files.timed_source import TimedRecord, TimedSignal

_KIND = "a BIOPAC file"
_REVISIONS = range(30, 400)
_LONGEST_PATTERN = 2**16
"""Channels are interleaved in a pattern that repeats. Its length is a small power of two."""
_READ_BYTES = 2**20


def is_acq(start: bytes) -> bool:
    """Whether the file begins with a graph header, in either byte order."""
    if len(start) < 24:
        return False
    headers = (struct.unpack(f"{order}2xiih4xd", start[:24]) for order in "<>")
    return any(
        revision in _REVISIONS and 100 < size < 10**6 and 0 < count < 1000 and 1e-4 < ms < 1e7
        for revision, size, count, ms in headers
    )


def open_acq(path: Path) -> TimedRecord:
    """Every channel at its own rate, with the markers. Appended segments keep their times."""
    reader_class = import_extra("bioread.reader", "biopac", path, _KIND).Reader
    with damage_reported(path, _KIND), logged_errors("bioread"), path.open("rb") as file:
        reader = reader_class.read_headers(file)
        channels = reader.datafile.channels
        limits.check_columns(path, len(channels))
        spools = _unpacked(path, file, reader) if reader.is_compressed else _separated(reader)
        return _record(reader, spools)


def _separated(reader: Any) -> list[Spool]:
    channels = reader.datafile.channels
    dividers = [channel.frequency_divider for channel in channels]
    if min(dividers) < 1 or lcm(*dividers) > _LONGEST_PATTERN:
        raise ValueError(dividers)
    if min(channel.point_count for channel in channels) < 0:
        raise ValueError("A length is negative.")
    spools = [Spool(channel.dtype) for channel in channels]
    for buffers in reader.stream():
        for spool, buffer in zip(spools, buffers, strict=True):
            spool.append(buffer.buffer)
    return spools


def _unpacked(path: Path, file: BinaryIO, reader: Any) -> list[Spool]:
    """Each channel is one zlib stream. bioread would unpack it whole, whatever its size."""
    spools, total = [], 0
    headers = reader.channel_compression_headers
    for channel, header in zip(reader.datafile.channels, headers, strict=True):
        spools.append(spool := Spool(channel.dtype))
        file.seek(header.compressed_data_offset)
        stream = zlib.decompressobj()
        while not stream.eof:
            packed = stream.unconsumed_tail or file.read(_READ_BYTES)
            raw = stream.decompress(packed, _READ_BYTES)
            if not packed and not raw:
                raise EOFError
            limits.check_size(path, total := total + len(raw), limits.MAX_UNPACKED_BYTES)
            spool.append(raw)
    return spools


def _record(reader: Any, spools: Sequence[Spool]) -> TimedRecord:
    """Markers and segments are placed in ticks, the samples of the file's base rate."""
    channels, tick_hz = reader.datafile.channels, reader.samples_per_second
    ticks = max(len(s) * c.frequency_divider for s, c in zip(spools, channels, strict=True))
    # A marker from before a part that was cut away has a negative index, stored without a sign.
    markers = [((m.sample_index + 2**31) % 2**32 - 2**31, m) for m in reader.event_markers or ()]
    dates = _segment_dates(markers, ticks, tick_hz)
    edges = [*dates, ticks]
    durations_s = [(last - first) / tick_hz for first, last in pairwise(edges)]
    offsets_s, guesses = place_blocks(list(dates.values()), durations_s)

    def time_of(tick: int) -> float:
        segment = max(0, int(np.searchsorted(edges[:-1], tick, side="right")) - 1)
        return float(offsets_s[segment] + (tick - edges[segment]) / tick_hz)

    signals = []
    for index, (channel, spool) in enumerate(zip(channels, spools, strict=True)):
        divider = channel.frequency_divider
        firsts = [min(len(spool), -(-edge // divider)) for edge in edges]
        runs = [(time_of(a * divider), tick_hz / divider, b - a) for a, b in pairwise(firsts)]
        column = Column(index, channel.name.strip(), names.standard_unit(channel.units), "channel")
        gain, offset = float(channel.raw_scale_factor), float(channel.raw_offset)
        if not np.isfinite([gain, offset]).all():
            raise ValueError(gain)
        signals.append(TimedSignal(column, EvenTimes(runs), spool, gain, offset))
    notes = describe_blocks(len(dates), guesses)
    if reader.event_markers is None:
        notes += ("The file's markers are cut short or damaged, and were left out.",)
    labelled = [(time_of(tick), m.text or m.type) for tick, m in markers]
    return TimedRecord(signals, dates[0] and dates[0].astimezone(), labelled, guesses, notes)


def _segment_dates(
    markers: Sequence[tuple[int, Any]], ticks: int, tick_hz: float
) -> dict[int, datetime | None]:
    """When each segment began, by its first tick. Each has an "append" marker."""
    dates: dict[int, datetime | None] = {0: None}
    for tick, marker in sorted(markers, key=lambda pair: pair[0]):
        if marker.type_code == "apnd" and tick < ticks:
            date = marker.date_created_utc
            is_set = date and 1990 < date.year < 2200
            dates[max(0, tick)] = (
                date + timedelta(seconds=max(0, -tick) / tick_hz) if is_set else None
            )
    return dates
