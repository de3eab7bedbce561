"""Joins signals that were saved in separate files, by their time stamps."""

from collections.abc import Callable, Generator, Iterator, Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits
from cuffless.drivers.files.choice import NoSignalError, title
from cuffless.drivers.files.column import MissingColumnError
from cuffless.drivers.files.file_source import FileClock, FileSource
from cuffless.drivers.files.joined_clocks import JoinedFile, describe_trust, find_offsets
from cuffless.drivers.files.merge import in_step
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.drivers.files.tables.timing import NoRateError
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, PPG, Batch, SourceInfo

Opener = Callable[[Path, Columns, Sequence[str]], FileSource]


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
        except NoSignalError as error:
            if own.picks == flags.picks:
                raise
            raise max(refusals.values(), key=len)[-1] from error
        except NoRateError:
            if own.rate_hz == flags.rate_hz:
                raise
            own = replace(own, rate_hz=flags.rate_hz)


class JoinedSource:
    """Several files as one source. Each channel comes from one of them."""

    def __init__(
        self, sources: Sequence[FileSource], wanted: Sequence[str], zone: tzinfo | None
    ) -> None:
        offsets_s, start, zone_notes = find_offsets(sources, zone)
        owners = _owners(sources)
        self._parts = [
            JoinedFile(source, [name for name in owners if owners[name] is source], offset_s)
            for source, offset_s in zip(sources, offsets_s, strict=True)
        ]
        self._check_parts()
        self._trust = describe_trust(self._parts)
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

    def _pass(self, part: JoinedFile) -> Iterator[Batch]:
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

    def _check_overlap(self, part: JoinedFile, end_t: float) -> None:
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


def _describe_part(part: JoinedFile) -> list[str]:
    info = part.source.info
    notes = list(info.notes)
    if unused := [title(c.name) for c in info.channels if c.name not in part.channels]:
        notes.append(f"Its {' and '.join(dict.fromkeys(unused))} is not used: another file has it.")
    if part.offset_s:
        notes.append(f"It begins at {part.offset_s:.3f} s.")
    return [f"{part.name}: {' '.join(notes)}"] if notes else []


def _span(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 3600:.3g} h" if seconds < 2 * DAY_S else f"{seconds / DAY_S:,.0f} days"
