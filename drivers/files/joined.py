"""Joins signals that were saved in separate files, by their time stamps."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.zones import in_zone
from cuffless.drivers.files import limits
from cuffless.drivers.files.choice import title
from cuffless.drivers.files.column import MissingColumnError
from cuffless.drivers.files.file_source import FileClock, FileSource
from cuffless.drivers.files.merge import in_step
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.drivers.files.tables.timing import NoRateError
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, ECG, PPG, Batch, SourceInfo

Opener = Callable[[Path, Columns, Sequence[str]], FileSource]
_SAME_STAMP_S = 1e-5


class _Part(Struct, frozen=True):
    """A file, the channels that are taken from it, and the joined time of its first sample."""

    source: FileSource
    channels: Sequence[str]
    offset_s: float

    @property
    def name(self) -> str:
        return self.source.info.name


def open_parts(
    paths: Sequence[Path], flags: Columns, wanted: Sequence[str], open_file: Opener
) -> list[FileSource]:
    """Open each file with the flags that fit it. A flag that fits none of them is an error."""
    refusals: dict[str, list[InputError]] = {}
    sources = [open_part(path, flags, wanted, open_file, refusals) for path in paths]
    for errors in refusals.values():
        if len(errors) == len(paths):
            raise errors[0]
    return sources


def open_part(
    path: Path,
    flags: Columns,
    wanted: Sequence[str],
    open_file: Opener,
    refusals: dict[str, list[InputError]],
) -> FileSource:
    """Open one of the files. Each flag that does not fit it is added to `refusals`.

    --rate is used only for a file that has no rate of its own.
    """
    own = replace(flags, rate_hz=None)
    while True:
        try:
            return open_file(path, own, wanted)
        except MissingColumnError as error:
            refusals.setdefault(error.flag, []).append(error)
            picks = {name: column for name, column in own.picks.items() if name != error.flag}
            own = replace(own, picks=picks, time=None if error.flag == "time" else own.time)
            wanted = [name for name in wanted if name != error.flag] or ACCELERATION
        except NoRateError:
            if own.rate_hz == flags.rate_hz:
                raise
            own = replace(own, rate_hz=flags.rate_hz)


class JoinedSource:
    """Several files as one source. Each channel comes from one of them."""

    def __init__(
        self, sources: Sequence[FileSource], wanted: Sequence[str], zone: tzinfo | None
    ) -> None:
        offsets_s, start, zone_notes = _offsets(sources, zone)
        owners = _owners(sources)
        self._parts = [
            _Part(source, [name for name in owners if owners[name] is source], offset_s)
            for source, offset_s in zip(sources, offsets_s, strict=True)
        ]
        self._check_parts()
        self._trust = _describe_trust(self._parts)
        ends = [p.offset_s + (p.source.info.duration_s or np.nan) for p in self._parts]
        channels = (owners[name].info.channel(name) for name in wanted if name in owners)
        notes = [note for part in self._parts for note in _describe_part(part)]
        self.clock = FileClock()
        self.info = SourceInfo(
            " + ".join(part.name for part in self._parts),
            tuple(filter(None, channels)),
            None if np.isnan(ends).any() else max(ends),
            start,
            simulated=any(source.info.simulated for source in sources),
            notes=(*notes, *zone_notes, *self._trust),
        )

    def batches(self) -> Generator[Batch, None, None]:
        events = tuple(Event(0.0, "joined", sentence) for sentence in self._trust)
        for batch in in_step([self._pass(part) for part in self._parts]):
            yield replace(batch, events=events + batch.events)
            events = ()

    def _pass(self, part: _Part) -> Iterator[Batch]:
        end_t = by_s = part.offset_s
        for batch in part.source.batches():
            blocks = (block for block in batch.blocks if block.channel in part.channels)
            end_t = batch.until_t + by_s
            yield Batch(
                tuple(replace(block, t=np.round(block.t + by_s, 9)) for block in blocks),
                end_t,
                tuple(replace(event, t=event.t + by_s) for event in batch.events),
            )
        self._check_overlap(part, end_t)

    def _check_parts(self) -> None:
        for part in self._parts:
            if not part.channels:
                held = " and ".join(dict.fromkeys(title(c.name) for c in part.source.info.channels))
                raise InputError(
                    f"{part.name} holds only {held}, which another of the files gives too. "
                    "--with joins different signals from the same time; analyse the files apart."
                )
            if part.source.info.duration_s:
                self._check_overlap(part, part.offset_s + part.source.info.duration_s)
            limits.check_duration(Path(part.name), part.offset_s)

    def _check_overlap(self, part: _Part, end_t: float) -> None:
        latest = max(self._parts, key=lambda other: other.offset_s)
        if latest.offset_s >= end_t:
            raise InputError(
                f"{latest.name} begins {_span(latest.offset_s - part.offset_s)} after {part.name}, "
                "which has ended by then. Check that both are from one session, and in one zone."
            )


def _owners(sources: Sequence[FileSource]) -> dict[str, FileSource]:
    """The source of each channel: the one with the fewest other signals, then the first.

    Acceleration comes from a file of its own if there is one, else from the PPG's file.
    """

    def waves(source: FileSource) -> list[str]:
        return [c.name for c in source.info.channels if c.name not in ACCELERATION]

    owners: dict[str, FileSource] = {}
    for source in sorted(sources, key=lambda source: len(waves(source))):
        owners = dict.fromkeys(waves(source), source) | owners
    moving = [source for source in sources if source.info.channel(ACCELERATION[0])]
    if moving:
        best = min(moving, key=lambda s: (bool(waves(s)), s is not owners.get(PPG)))
        owners |= dict.fromkeys(ACCELERATION, best)
    return owners


def _offsets(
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


def _describe_part(part: _Part) -> list[str]:
    info = part.source.info
    notes = list(info.notes)
    if unused := [title(c.name) for c in info.channels if c.name not in part.channels]:
        notes.append(f"Its {' and '.join(dict.fromkeys(unused))} is not used: another file has it.")
    if part.offset_s:
        notes.append(f"It begins at {part.offset_s:.3f} s.")
    return [f"{part.name}: {' '.join(notes)}"] if notes else []


def _describe_trust(parts: Sequence[_Part]) -> list[str]:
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


def _share_stamps(ecg: _Part, ppg: _Part) -> bool:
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


def _span(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 3600:.3g} h" if seconds < 2 * DAY_S else f"{seconds / DAY_S:,.0f} days"
