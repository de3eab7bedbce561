"""Publishes a running recording, or what a tap sends, on Lab Streaming Layer."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from math import inf

import numpy as np
from msgspec.structs import asdict

from cuffless.actors.pipeline import Pipeline
from cuffless.drivers.lsl.library import load_pylsl
from cuffless.drivers.lsl.outlets import Outlets
from cuffless.drivers.lsl.receiver import lsl_to_monotonic_s
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.messages import wire
from cuffless.messages.events import MARKS, PHASE_MARK
from cuffless.messages.journal import Entry
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import live
from cuffless.workflows.feedback import notice

PREFIX = "cuffless"
_WHO_CAN_READ = "Anyone on the local network can read them."
_SETTLING_S = 1.0
"""A tap's first messages are held this long, while its clock is compared with ours."""
_WINDOW_S = 10.0
_MAX_SLEW = 5e-4


def require_lsl() -> None:
    """Raises `InputError`, with the way to install it, if pylsl is missing."""
    load_pylsl()


@contextmanager
def publishing(pipeline: Pipeline, redactor: Redactor) -> Iterator[None]:
    """Run the pipeline inside this. `redactor` removes names from the marks."""
    with RecordingReader(pipeline.job.path) as recording:
        header, channels = recording.header, recording.channels
    outlets = Outlets(PREFIX, header.id, list(channels.values()), simulated=header.simulated)
    to_lsl_s, offset_s = -lsl_to_monotonic_s(), None

    def publish(entry: Entry) -> None:
        nonlocal offset_s
        if offset_s is None:
            if not entry.samples and not entry.anchors:
                return
            # A replayed file has no anchor, and is stamped as it is played.
            anchored = (a.monotonic_s - a.t for a in entry.anchors if a.monotonic_s)
            offset_s = to_lsl_s + next(anchored, time.monotonic() - entry.until_t)
        for block in entry.samples:
            values = channels[block.channel].physical(block.values)
            outlets.push_samples(block.channel, block.t + offset_s, values)
        for beat in entry.beats:
            fields = dict(zip(beat.dtype.names, beat.item(), strict=True))
            outlets.push_beat(fields["t"] + offset_s, fields)
        for reading in entry.readings:
            outlets.push_reading(reading.t_end + offset_s, asdict(reading))
        for mark in (event for event in entry.events if event.kind in MARKS):
            text = _mark_text(mark.kind, redactor.detail(mark.kind, mark.detail))
            outlets.push_mark(mark.t + offset_s, text)
        for cuff in entry.cuffs:
            outlets.push_mark(cuff.t + offset_s, _cuff_text(cuff.sbp, cuff.dbp))

    with closing(outlets):
        live.listen(pipeline, publish)
        notice(f"Publishing {', '.join(outlets.names)} on LSL. {_WHO_CAN_READ}")
        yield


class TapOutlets:
    """Publishes the live messages of one tap. `number` tells several devices apart, from 1.

    The tap has already removed names. Its samples are stamped by their arrival here.
    """

    def __init__(self, number: int = 1) -> None:
        self._prefix = PREFIX if number == 1 else f"{PREFIX}{number}"
        self._local_clock = load_pylsl().local_clock
        self._outlets: Outlets | None = None
        self._recording = ""
        self._run: tuple[str, int] | None = None
        self._clock = _TapClock()
        self._held: list[wire.Published] = []

    def describe(self) -> str:
        return f"Publishing {self._prefix}-ecg and the other streams on LSL. {_WHO_CAN_READ}"

    def publish(self, message: wire.Published) -> None:
        if (message.recording, message.run) != self._run:
            self._push_held()
            self._run, self._clock, self._held = (message.recording, message.run), _TapClock(), []
        if isinstance(message, wire.Status):
            if message.recording != self._recording and message.channels:
                self._close_outlets()
                self._recording = message.recording
                self._outlets = Outlets(
                    self._prefix, message.recording, message.channels, simulated=message.simulated
                )
        else:
            if type(message) is wire.SamplesMessage and message.t:
                self._clock.observe(message.t[-1], self._local_clock())
            self._held = [*self._held[-999:], message]
        if self._clock.is_settled(self._local_clock()):
            self._push_held()

    def close(self) -> None:
        self._push_held()
        self._close_outlets()

    def _close_outlets(self) -> None:
        if self._outlets:
            self._outlets.close()
        self._outlets = None

    def _push_held(self) -> None:
        is_open = self._run and self._run[0] == self._recording
        if self._outlets and is_open and self._clock.offset_s < inf:
            held, self._held = self._held, []
            for message in held:
                _push(self._outlets, message, self._clock.offset_s)


class _TapClock:
    """The offset from a tap's signal time to the LSL clock, from its least delayed messages."""

    def __init__(self) -> None:
        self.offset_s = self._target_s = self._least_s = inf
        self._first_at = self._last_at = self._window_at = inf

    def is_settled(self, now: float) -> bool:
        return now - self._first_at > _SETTLING_S

    def observe(self, t: float, now: float) -> None:
        self._first_at, self._window_at = min(self._first_at, now), min(self._window_at, now)
        self._least_s = min(self._least_s, now - t)
        if not self.is_settled(now) or self.offset_s == inf:
            self.offset_s = self._target_s = self._least_s
        else:
            # The offset changes slowly, so that the stamps stay in order.
            most_s = _MAX_SLEW * min(now - self._last_at, 0.1)
            self.offset_s += float(np.clip(self._target_s - self.offset_s, -most_s, most_s))
        if now - self._window_at > _WINDOW_S:
            self._target_s, self._least_s, self._window_at = self._least_s, inf, now
        self._last_at = now


def _push(outlets: Outlets, message: wire.Published, offset_s: float) -> None:
    match message:
        case wire.SamplesMessage():
            values = np.array(message.values, dtype=np.float64)
            outlets.push_samples(message.channel, np.array(message.t) + offset_s, values)
        case wire.BeatMessage():
            outlets.push_beat(message.t + offset_s, asdict(message))
        case wire.ReadingMessage():
            outlets.push_reading(message.t_end + offset_s, asdict(message))
        case wire.EventMessage() if message.kind in MARKS:
            outlets.push_mark(message.t + offset_s, _mark_text(message.kind, message.detail))
        case wire.CuffMessage():
            outlets.push_mark(message.t + offset_s, _cuff_text(message.sbp, message.dbp))


def _mark_text(kind: str, detail: str) -> str:
    return detail if kind == PHASE_MARK else f"{kind}: {detail}" if detail else kind


def _cuff_text(sbp: float, dbp: float) -> str:
    return f"cuff {sbp:g}/{dbp:g}"
