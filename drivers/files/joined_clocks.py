"""Puts several files on one clock, and says how far that clock can be trusted for the PTT."""

from collections.abc import Sequence
from contextlib import closing
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from msgspec import Struct

from cuffless.config.zones import in_zone
from cuffless.drivers.files.file_source import FileSource
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ECG, PPG

_SAME_STAMP_S = 1e-5


class JoinedFile(Struct, frozen=True):
    """A file, the channels that are taken from it, and the joined time of its first sample."""

    source: FileSource
    channels: Sequence[str]
    offset_s: float

    @property
    def name(self) -> str:
        return self.source.info.name


def find_offsets(
    sources: Sequence[FileSource], zone: tzinfo | None
) -> tuple[list[float], datetime | None, list[str]]:
    """When each file begins after the earliest, that one's start, and notes on what was assumed."""
    starts = [source.info.start for source in sources if source.info.start]
    notes = []
    if len({start.tzinfo is None for start in starts}) > 1:
        notes.append(
            f"Times without a zone were taken to be in {zone or 'the zone of this computer'}."
        )
        starts = [in_zone(start, zone).astimezone(zone) for start in starts]
    if len(starts) == len(sources):
        # Subtracting two times of one zone would ignore a change to summer time between them.
        times = [(s - starts[0].replace(tzinfo=_fixed(starts[0]))).total_seconds() for s in starts]
    elif all(source.info.start or source.clock.is_time_of_day for source in sources):
        times = _times_of_day(sources, zone)
    else:
        times = [_own_time(source, sources) for source in sources]
    offsets_s = [round(t - min(times), 9) for t in times]
    dated_s = [s for s, source in zip(offsets_s, sources, strict=True) if source.info.start]
    start = starts[0] - timedelta(seconds=dated_s[0]) if starts else None
    return offsets_s, start, notes


def _fixed(moment: datetime) -> tzinfo | None:
    offset = moment.utcoffset()
    return None if offset is None else timezone(offset)


def _times_of_day(sources: Sequence[FileSource], zone: tzinfo | None) -> list[float]:
    """Seconds from the first file's midnight. No file is more than 12 hours from that file."""
    times = []
    for source in sources:
        if start := source.info.start and in_zone(source.info.start, zone):
            times.append(
                (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
            )
        else:
            times.append(source.clock.first_t or 0.0)
    return [t - DAY_S * round((t - times[0]) / DAY_S) for t in times]


def _own_time(source: FileSource, sources: Sequence[FileSource]) -> float:
    """The first stamp of a file, for files that share a timer and not a calendar."""
    if source.clock.first_t is None and not source.info.start:
        raise InputError(
            f"{source.info.name} has no time stamps and no start, so it cannot be joined to "
            "another file. Add a time column, or save the signals in one table."
        )
    if source.info.start or source.clock.is_time_of_day or source.clock.first_t is None:
        other = next(s for s in sources if not (s.info.start or s.clock.is_time_of_day))
        raise InputError(
            f"{source.info.name} has clock times and {other.info.name} has none, so they cannot "
            "be joined. Give both date-times, or both the times of one timer."
        )
    return source.clock.first_t


def describe_trust(parts: Sequence[JoinedFile]) -> list[str]:
    """What the clocks of the ECG's file and the PPG's file mean for the PTT."""
    pair = [part for name in (ECG, PPG) for part in parts if name in part.channels]
    if len(pair) < 2:
        return []
    if pair[0] is pair[1]:
        return ["The ECG and the PPG are in one file, so joining does not affect the PTT."]
    clocks = [part.source.clock for part in pair]
    if not all(clock.stamps_each_sample for clock in clocks):
        starts = [part.source.info.start for part in pair]
        is_rounded = any(start and not start.microsecond for start in starts)
        error = "up to 1 s" if is_rounded else "the error of those starts"
        return [
            f"The files were joined by their starts only, so the PTT may be wrong by {error}. "
            "Two clocks also drift apart, by 1 ms a minute at 17 ppm. Do not trust the PTT or "
            "the pressures, unless one device timed both files."
        ]
    if not any(
        clock.first_t or part.source.info.start for clock, part in zip(clocks, pair, strict=True)
    ):
        return [
            "The times of both files count from 0, so they were taken to begin together. If they "
            "did not, the difference adds to every PTT. Trust it only if one clock timed both."
        ]
    if _share_stamps(*pair):
        return [
            "The ECG and the PPG have the same time stamps, so they seem to share one clock. "
            "If they do, the PTT can be trusted as if they were in one file."
        ]
    return [
        "The ECG and the PPG have different time stamps. If one clock made both, the PTT can be "
        "trusted. If two did, their offset adds to every PTT, and their drift (1 ms a minute at "
        "17 ppm) looks like a change of pressure: then take cuff readings often."
    ]


def _share_stamps(ecg: JoinedFile, ppg: JoinedFile) -> bool:
    """Whether, in the first minutes, the slower signal's stamps are all among the faster one's."""
    times = []
    for part, name in ((ecg, ECG), (ppg, PPG)):
        with closing(part.source.batches()) as batches:
            times.append(next(batches).block(name).t + part.offset_s)
    if not all(map(len, times)):
        return False
    first_t, last_t = max(t[0] for t in times), min(t[-1] for t in times)
    slow, fast = sorted((t[(t >= first_t - _SAME_STAMP_S) & (t <= last_t)] for t in times), key=len)
    if len(slow) < 2:
        return False
    nearest = fast[np.searchsorted(fast, slow - _SAME_STAMP_S).clip(max=len(fast) - 1)]
    return bool(np.mean(np.abs(nearest - slow) < _SAME_STAMP_S) > 0.99)
