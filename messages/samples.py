"""Raw samples, and what a source says about itself.

Every time `t` is in seconds from the first sample of the recording, on a monotonic clock.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading

ECG = "ecg"
PPG = "ppg"
ABP = "abp"
"""An arterial line. It is stored for scoring, and never reaches an estimator."""
CUFF = "cuff"
"""The pressure in a cuff."""
LEAD_OFF = "lead_off"
"""1 while the ECG front end reports a loose electrode, else 0."""
ACCELERATION = ("accel_x", "accel_y", "accel_z")
"""The axes of an accelerometer. They share their sample times, and their unit is g if known."""


class Channel(Struct, frozen=True):
    """A named signal. `values * gain + offset` is in `unit`; `label` is the source's own name."""

    name: str
    rate_hz: float
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    label: str = ""

    def physical(self, values: Values) -> Floats:
        return np.asarray(values, dtype=np.float64) * self.gain + self.offset


class SampleBlock(Struct, frozen=True, eq=False):
    """Consecutive samples of one channel, each with its own strictly increasing time.

    `values` are integer counts or floats. A missing sample is left out, or is NaN.
    """

    channel: str
    t: Floats
    values: Values

    @classmethod
    def joined(cls, blocks: Sequence["SampleBlock"]) -> "SampleBlock":
        """One or more consecutive blocks of a channel, as one."""
        t = np.concatenate([block.t for block in blocks])
        return cls(blocks[0].channel, t, np.concatenate([block.values for block in blocks]))

    def between(self, start_t: float, end_t: float) -> "SampleBlock":
        part = slice(*np.searchsorted(self.t, [start_t, end_t]))
        return SampleBlock(self.channel, self.t[part], self.values[part])


class ClockAnchor(Struct, frozen=True):
    """What the machine's clocks said at signal time `t`. `synced` is None where unknown."""

    t: float
    unix_s: float
    monotonic_s: float | None = None
    boot_id: str = ""
    synced: bool | None = None


class Batch(Struct, frozen=True, eq=False):
    """All that a source has for one stretch of time, with at most one block for each channel.

    Everything before `until_t` has now been given, so an empty batch still moves time on.
    """

    blocks: tuple[SampleBlock, ...]
    until_t: float
    events: tuple[Event, ...] = ()
    cuffs: tuple[CuffReading, ...] = ()
    anchors: tuple[ClockAnchor, ...] = ()

    def block(self, channel: str) -> SampleBlock:
        """The block of `channel`, empty if this batch has none."""
        found = (block for block in self.blocks if block.channel == channel)
        return next(found, None) or SampleBlock(channel, np.empty(0), np.empty(0))


class SourceInfo(Struct, frozen=True):
    """What is known before the first sample.

    `start` is the clock time of `t = 0`; a naive one is local time in an unknown zone.
    A `live` source cannot be made to wait. `notes` tell the user what a reader chose.
    """

    name: str
    channels: tuple[Channel, ...]
    duration_s: float | None = None
    start: datetime | None = None
    live: bool = False
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def channel(self, name: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == name), None)
