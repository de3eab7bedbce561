"""One received LSL stream, as signals or as marks."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from cuffless.drivers.files import names
from cuffless.drivers.files.choice import Column
from cuffless.drivers.lsl.dejitter import LOOK_AHEAD_S, Dejitter, median_period
from cuffless.drivers.lsl.library import load_pylsl
from cuffless.drivers.lsl.receiver import Receiver
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event, mark_event
from cuffless.messages.samples import SampleBlock

_FOREIGN_CLOCK_S = 120.0
"""A stamp that is this far from now is not on the sender's LSL clock."""
_RESTART_S = 1.0
_SAME_CLOCK_S = 5.0
_QUIET_S = 3 * LOOK_AHEAD_S
_SAME_RATE = 0.02
_MAX_LABEL = 200
_UNITS = {"microvolts": "uV", "millivolts": "mV", "volts": "V", "µv": "uV"}


class ClockRepair:
    """Moves stamps that are far from now, or that jump back, to the time when they arrived.

    Streams share `known_s`, so that those on one wrong clock are moved by exactly as much.
    """

    def __init__(self, known_s: list[float]) -> None:
        self._known_s = known_s
        self.shift_s = 0.0
        self._last = np.nan

    def repaired(self, stamps: Floats) -> Floats:
        steps = np.diff(stamps, prepend=self._last)
        shifted = stamps + self.shift_s
        for place in np.flatnonzero(~((steps > -_RESTART_S) & (steps < _FOREIGN_CLOCK_S))):
            earliest = shifted[place - 1] if place else self._last + self.shift_s
            self.shift_s = self._shift_for(float(stamps[place]), earliest)
            shifted[place:] = stamps[place:] + self.shift_s
        self._last = stamps[-1]
        return shifted

    def _shift_for(self, stamp: float, earliest: float) -> float:
        now = time.monotonic()
        for shift_s in (self.shift_s, 0.0, *self._known_s):
            limit_s = _SAME_CLOCK_S if shift_s else _FOREIGN_CLOCK_S
            if abs(stamp + shift_s - now) < limit_s and not stamp + shift_s < earliest:
                return shift_s
        shift_s = float(np.fmax(now, earliest + _RESTART_S)) - stamp
        self._known_s[:] = [shift_s, *self._known_s[:3]]
        return shift_s


class SignalStream:
    """The samples of a numeric stream. They are held until `begin` says which are wanted."""

    def __init__(self, receiver: Receiver, clock: ClockRepair) -> None:
        self.receiver, self.clock = receiver, clock
        self.name: str = receiver.info.name()
        self.stamps = np.empty(0)
        self.values = np.empty((0, receiver.info.channel_count()))
        self._places: Mapping[str, int] = {}
        self._dejitter: Dejitter | None = None
        self._heard_at = time.monotonic()

    @property
    def span_s(self) -> float:
        return float(np.ptp(self.stamps)) if len(self.stamps) > 1 else 0.0

    @property
    def measured_hz(self) -> float:
        return 1 / max(median_period(self.stamps), 1e-6)

    @property
    def rate_hz(self) -> float:
        """The rate that the stream states, unless it states none or its stamps disagree."""
        stated_hz, measured_hz = self.receiver.info.nominal_srate(), self.measured_hz
        agrees = abs(stated_hz / measured_hz - 1) < _SAME_RATE
        return float(stated_hz) if agrees else round(measured_hz, 2)

    def columns(self, first_index: int) -> list[Column]:
        """A channel is named by its label, its type, or the stream's type or name."""
        info, columns = self.receiver.info, []
        channel = info.desc().child("channels").child("channel")
        for place in range(info.channel_count()):
            label, kind, unit = (channel.child_value(key) for key in ("label", "type", "unit"))
            kinds = [kind, info.type(), self.name] if info.channel_count() == 1 else [kind]
            kind = next(filter(names.names_a_channel, kinds), "")
            if kind and not names.names_a_channel(label):
                label = f"{label} ({kind})" if label else kind
            unit = _UNITS.get(unit.lower(), unit[:20])
            columns.append(Column(first_index + place, label, unit, "channel"))
            channel = channel.next_sibling("channel")
        return columns

    def collect(self) -> None:
        if chunks := list(self.receiver.chunks()):
            stamps = self.clock.repaired(np.concatenate([chunk.stamps for chunk in chunks]))
            rows = np.array([row for chunk in chunks for row in chunk.rows], dtype=np.float64)
            self.stamps, self.values = (
                np.append(self.stamps, stamps),
                np.vstack([self.values, rows]),
            )
            self._heard_at = time.monotonic()

    def begin(self, places: Mapping[str, int]) -> None:
        """`places` gives the place in a sample of each wanted channel."""
        self._places = places
        timing = self.receiver.info.desc().child("synchronization")
        # By the XDF convention, such a sender stamps each sample with its true time.
        if timing.child_value("can_drop_samples").lower() != "true":
            self._dejitter = Dejitter(self.rate_hz)

    def read(self, *, final: bool) -> list[SampleBlock]:
        self.collect()
        t, self.stamps = self.stamps, np.empty(0)
        if self._dejitter:
            t = self._dejitter.times(t, flush=final or time.monotonic() - self._heard_at > _QUIET_S)
        values, self.values = self.values[: len(t)], self.values[len(t) :]
        values = np.where(np.isfinite(values), values, np.nan)
        return [SampleBlock(name, t, values[:, place]) for name, place in self._places.items()]


class MarkerStream:
    """Each marker is a mark. In a regular stream of trigger codes, each new code but 0 is one."""

    def __init__(self, receiver: Receiver, clock: ClockRepair) -> None:
        self.receiver, self._clock = receiver, clock
        self._is_regular = receiver.info.nominal_srate() > 0
        self._last_label = ""

    def read(self) -> list[Event]:
        marks = []
        for chunk in self.receiver.chunks():
            for t, row in zip(self._clock.repaired(chunk.stamps), chunk.rows, strict=True):
                words = " ".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
                label = " ".join(words.split())[:_MAX_LABEL]
                is_idle = self._is_regular and (label == self._last_label or not any(row))
                if label and not is_idle:
                    marks.append(mark_event(float(t), label))
                self._last_label = label
        return marks


def holds_markers(stream: Any) -> bool:
    is_text = stream.channel_format() == load_pylsl().cf_string
    return bool(is_text or names.has_word(r"markers?|events?|triggers?", stream.type()))
