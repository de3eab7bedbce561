"""A source for formats in which each signal has sample times of its own."""

from collections.abc import Generator, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.drivers.files import limits
from cuffless.drivers.files.acceleration import in_g, with_shared_times
from cuffless.drivers.files.choice import choose, describe
from cuffless.drivers.files.column import Column, picked
from cuffless.drivers.files.file_source import FileClock
from cuffless.drivers.files.marks import Marker, as_marks, with_events
from cuffless.drivers.files.merge import in_step
from cuffless.drivers.files.spool import Sliceable
from cuffless.drivers.files.tables.even_clock import sample_period
from cuffless.drivers.files.tables.grid import CHUNK_ROWS, LARGEST_VALUE
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.samples import ACCELERATION, Batch, Channel, SampleBlock, SourceInfo


class TimedSignal(Struct, frozen=True, eq=False):
    """A signal with a time in seconds for each value. `values * gain + offset` is physical."""

    column: Column
    t: Sliceable
    values: Sliceable
    gain: float = 1.0
    offset: float = 0.0


class TimedRecord(Struct, frozen=True, eq=False):
    """Signals, markers and events on one clock. `zero` is the date and time at which it read 0.

    `timed_by` begins the note that gives the rates. `clock` is for joining, without its `first_t`.
    """

    signals: Sequence[TimedSignal]
    zero: datetime | None = None
    markers: Sequence[Marker] = ()
    events: Sequence[Event] = ()
    notes: tuple[str, ...] = ()
    timed_by: str = "The header gives"
    clock: FileClock | None = None
    uses_flags: bool = False
    """Whether the reader has obeyed --rate and --time."""


class TimedSource:
    """Chooses the channels of a `TimedRecord`, and streams them in step."""

    def __init__(
        self, path: Path, record: TimedRecord, flags: Columns, wanted: Sequence[str]
    ) -> None:
        offered = {s.column: s for s in record.signals if len(s.t) == len(s.values) > 1}
        if not offered:
            raise InputError(f"{path.name} holds no samples. Check that it was saved in full.")
        limits.check_columns(path, len(offered))
        notes: list[str] = []
        given = picked(path, list(offered), flags.picks, wanted)
        chosen = choose(
            path, list(offered), given, wanted, lambda c: _opening(offered[c]), notes.append
        )
        self._signals = {name: offered[choice.column] for name, choice in chosen.items()}
        channels = tuple(_channel(path, name, signal) for name, signal in self._signals.items())
        self._first_t = min(float(signal.t[:1][0]) for signal in self._signals.values())
        self._end_t = max(self._end_of(channel) for channel in channels)
        if not self._end_t > 0:
            raise InputError(f"The times in {path.name} do not rise. Export it again.")
        limits.check_duration(path, self._end_t)
        marks, mark_notes = as_marks(record.markers, self._first_t, self._end_t)
        self._events = [*marks, *(self._moved(event) for event in record.events)]
        rates = " and ".join(dict.fromkeys(f"{channel.rate_hz:.5g}" for channel in channels))
        timing = f"{record.timed_by} {rates} Hz."
        if (flags.rate_hz or flags.time) and not record.uses_flags:
            timing = f"{timing[:-1]}, so --rate and --time do not apply."
        self.clock = replace(record.clock, first_t=self._first_t) if record.clock else FileClock()
        self.info = SourceInfo(
            path.name,
            channels,
            self._end_t,
            _later(record.zero, self._first_t),
            notes=(describe(chosen), *notes, timing, *record.notes, *mark_notes),
        )

    def batches(self) -> Generator[Batch, None, None]:
        passes = [self._pass(name, signal) for name, signal in self._signals.items()]
        yield from with_events(map(with_shared_times, in_step(passes)), self._events)

    def _pass(self, name: str, signal: TimedSignal) -> Iterator[Batch]:
        last_t = -1e-9
        for first in range(0, len(signal.t), CHUNK_ROWS):
            part = slice(first, first + CHUNK_ROWS)
            t, values = np.round(signal.t[part] - self._first_t, 9) + 0.0, signal.values[part]
            with np.errstate(invalid="ignore"):
                kept = (np.abs(values.astype(np.float64)) < LARGEST_VALUE) & (t < self._end_t)
            latest = np.maximum.accumulate(np.concatenate([[last_t], np.where(kept, t, last_t)]))
            kept &= t > latest[:-1]
            last_t = float(latest[-1])
            yield Batch((SampleBlock(name, t[kept], values[kept]),), last_t)
        yield Batch((), self._end_t)

    def _end_of(self, channel: Channel) -> float:
        times = self._signals[channel.name].t
        last_t = float(times[len(times) - 1 :][0])
        return round(last_t - self._first_t + 1 / channel.rate_hz, 9)

    def _moved(self, event: Event) -> Event:
        return replace(event, t=min(max(0.0, event.t - self._first_t), self._end_t))


def _opening(signal: TimedSignal) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        values = signal.values[: 2 * CHUNK_ROWS].astype(np.float64) * signal.gain + signal.offset
        values[~(np.abs(values) < LARGEST_VALUE)] = np.nan
    return np.asarray(signal.t[: 2 * CHUNK_ROWS], dtype=np.float64), values


def _channel(path: Path, name: str, signal: TimedSignal) -> Channel:
    t, values = _opening(signal)
    present = np.isfinite(values)
    found = sample_period(t[present] if present.sum() > 1 else t)
    if found is None:
        raise InputError(
            f"The times of {signal.column.label} in {path.name} do not rise. Export it again."
        )
    rate_hz = float(f"{1 / found.period:.7g}")
    if name not in ACCELERATION:
        limits.check_rate(path, rate_hz)
    column = signal.column
    return in_g(
        Channel(name, rate_hz, column.unit, signal.gain, signal.offset, column.label), column
    )


def _later(zero: datetime | None, seconds: float) -> datetime | None:
    try:
        return zero and zero + timedelta(seconds=seconds)
    except OverflowError:
        return None
