"""A source for formats that state their rates and store evenly spaced counts: WFDB and EDF."""

from collections.abc import Generator, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Protocol

import numpy as np
from msgspec import Struct

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits
from cuffless.drivers.files.acceleration import in_g, with_shared_times
from cuffless.drivers.files.choice import choose, describe
from cuffless.drivers.files.column import Column, picked
from cuffless.drivers.files.file_source import FileClock
from cuffless.drivers.files.marks import Marker, as_marks, with_events
from cuffless.drivers.source import BATCH_S
from cuffless.messages.arrays import Floats, Values
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ACCELERATION, Batch, Channel, SampleBlock, SourceInfo

MAX_BATCH_SAMPLES = 300_000


class StoredSignal(Struct, frozen=True):
    """A stored signal. The count `missing` stands for no sample."""

    name: str
    rate_hz: float
    unit: str
    gain: float
    offset: float
    missing: int | None = None


class StoredStretch(Struct, frozen=True, eq=False):
    """The values of the signals asked for, from `t` on. A signal that is absent has none."""

    t: float
    until_t: float
    values: Sequence[Values]


class EvenRecord(Protocol):
    """A file of evenly spaced samples, whose header has been read."""

    signals: list[StoredSignal]
    duration_s: float
    start: datetime | None
    simulated: bool
    notes: tuple[str, ...]

    def stretches(self, indices: Sequence[int], span_s: float) -> Iterator[StoredStretch]:
        """The whole record, in stretches of about `span_s`."""
        ...


class EvenSource:
    """Chooses the channels of an `EvenRecord`, and streams them."""

    clock = FileClock()

    def __init__(
        self,
        path: Path,
        record: EvenRecord,
        columns: Columns,
        wanted: Sequence[str],
        markers: Sequence[Marker] = (),
    ) -> None:
        if not record.signals or record.duration_s <= 0:
            raise InputError(f"{path.name} holds no samples. Check that it was saved in full.")
        limits.check_columns(path, len(record.signals))
        limits.check_duration(path, record.duration_s)
        self._record = record
        offered = [Column(i, signal.name, signal.unit) for i, signal in enumerate(record.signals)]
        given = picked(path, offered, columns.picks, wanted)
        notes: list[str] = []
        chosen = choose(path, offered, given, wanted, self._opening, notes.append)
        self._indices = [choice.column.index for choice in chosen.values()]
        channels = tuple(
            in_g(self._channel(name, choice.column.index), choice.column)
            for name, choice in chosen.items()
        )
        for channel in channels:
            if channel.name not in ACCELERATION:
                limits.check_rate(path, channel.rate_hz)
        rates = " and ".join(dict.fromkeys(f"{channel.rate_hz:.6g}" for channel in channels))
        overruled = ", so --rate and --time do not apply" if columns.rate_hz or columns.time else ""
        self._marks, mark_notes = as_marks(markers, 0.0, record.duration_s)
        notes += [f"The header gives {rates} Hz{overruled}.", *record.notes, *mark_notes]
        self.info = SourceInfo(
            path.name,
            channels,
            record.duration_s,
            record.start,
            simulated=record.simulated,
            notes=(describe(chosen), *notes),
        )

    def batches(self) -> Generator[Batch, None, None]:
        yield from with_events(self._sample_batches(), self._marks)

    def _sample_batches(self) -> Iterator[Batch]:
        for stretch in self._stretches(self._indices):
            blocks = (
                SampleBlock(channel.name, *self._present(index, stretch.t, values))
                for channel, index, values in zip(
                    self.info.channels, self._indices, stretch.values, strict=True
                )
            )
            yield with_shared_times(Batch(tuple(b for b in blocks if len(b.t)), stretch.until_t))

    def _stretches(self, indices: Sequence[int]) -> Iterator[StoredStretch]:
        fastest_hz = max(self._record.signals[index].rate_hz for index in indices)
        return self._record.stretches(indices, min(BATCH_S, MAX_BATCH_SAMPLES / fastest_hz))

    def _channel(self, name: str, index: int) -> Channel:
        signal = self._record.signals[index]
        return Channel(name, signal.rate_hz, signal.unit, signal.gain, signal.offset, signal.name)

    def _present(self, index: int, start_t: float, values: Values) -> tuple[Floats, Values]:
        signal = self._record.signals[index]
        first = start_t * signal.rate_hz
        # Counting from a whole sample gives the same times wherever the stretches are cut.
        first = round(first) if abs(first - round(first)) < 1e-4 else first
        t = np.arange(len(values), dtype=np.float64)
        t += first
        t /= signal.rate_hz
        has_marker = values.dtype.kind != "f" and signal.missing is not None
        absent = values == signal.missing if has_marker else np.isnan(values)
        return (t[~absent], values[~absent]) if absent.any() else (t, values)

    def _opening(self, column: Column) -> tuple[Floats, Floats]:
        for stretch in self._stretches([column.index]):
            t, values = self._present(column.index, stretch.t, stretch.values[0])
            if len(t):
                return t, self._channel("", column.index).physical(values)
        return np.empty(0), np.empty(0)
