"""One of our own recordings, as a source."""

from collections.abc import Generator, Iterator, Sequence
from math import inf
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.zones import in_zone, parse_zone
from cuffless.drivers.files.column import MissingColumnError
from cuffless.drivers.files.file_source import FileClock
from cuffless.drivers.source import BATCH_S
from cuffless.messages.errors import InputError
from cuffless.messages.samples import Batch, Channel, SampleBlock, SourceInfo
from cuffless.storage.recording import RecordingReader

_OWN_TIMES = "A recording has its own sample times, so --time and --rate are not used."


class RecordedSource:
    """The samples that were committed when it was opened. `wanted=None` takes every channel."""

    clock = FileClock()

    def __init__(self, path: Path, columns: Columns, wanted: Sequence[str] | None) -> None:
        self.path = path
        with RecordingReader(path) as recording:
            self._stored = _choose(recording, columns, wanted)
            self.segments, self.anchors = recording.segments(), recording.anchors()
            timeline = recording.timeline()
            start = timeline.at(0) if timeline else None
            zone = parse_zone(columns.zone) if columns.zone else None
            self.info = SourceInfo(
                name=path.name,
                channels=tuple(replace(own, name=name) for name, own in self._stored.items()),
                duration_s=max((segment.t_end for segment in self.segments), default=0.0),
                start=start and in_zone(start, zone),
                simulated=recording.header.simulated,
                notes=(_OWN_TIMES,) if columns.time or columns.rate_hz else (),
            )

    def batches(self) -> Generator[Batch, None, None]:
        with RecordingReader(self.path) as recording:
            cutters = [
                _Cutter(name, recording.blocks(stored.name))
                for name, stored in self._stored.items()
            ]
            for segment in self.segments:
                until_t = segment.t_start
                while until_t < segment.t_end:
                    until_t = min(until_t + BATCH_S, segment.t_end)
                    blocks = (cutter.before(until_t) for cutter in cutters)
                    yield Batch(tuple(block for block in blocks if len(block.t)), until_t)


class _Cutter:
    """Cuts a channel's blocks again, at the times asked for."""

    def __init__(self, name: str, blocks: Iterator[SampleBlock]) -> None:
        self._name = name
        self._blocks = blocks
        self._held: list[SampleBlock] = []

    def before(self, until_t: float) -> SampleBlock:
        while self._last_t() < until_t and (block := next(self._blocks, None)):
            self._held.append(block)
        if not self._held:
            return SampleBlock(self._name, np.empty(0), np.empty(0))
        whole = replace(SampleBlock.joined(self._held), channel=self._name)
        self._held = [whole.between(until_t, inf)] if whole.t[-1] >= until_t else []
        return whole.between(-inf, until_t)

    def _last_t(self) -> float:
        return float(self._held[-1].t[-1]) if self._held else -inf


def _choose(
    recording: RecordingReader, columns: Columns, wanted: Sequence[str] | None
) -> dict[str, Channel]:
    """The stored channel for each name."""
    stored = recording.channels
    by_word = {
        word.lower(): channel
        for number, channel in enumerate(stored.values(), 1)
        for word in (channel.label, str(number), channel.name)
    }
    choices = ", ".join(stored)
    chosen = {name: stored[name] for name in wanted or stored if name in stored}
    for name, column in columns.picks.items():
        if column.lower() not in by_word:
            raise MissingColumnError(
                f"{recording.path} has no channel {column!r}. "
                f"Pass --{name} with one of: {choices}.",
                name,
            )
        chosen[name] = by_word[column.lower()]
    if not chosen:
        name = wanted[0] if wanted else "ecg"
        raise InputError(
            f"{recording.path} has no {name} channel. Pass --{name} with one of: {choices}."
        )
    return chosen
