"""What passes between the source and its polling process: MessagePack, each with its length."""

import math
import struct
from array import array
from bisect import bisect_left
from collections import defaultdict

import msgspec
from msgspec import Struct

from cuffless.config.adc import TICKS_PER_S, AdcSettings
from cuffless.drivers.ads1115.bus_speed import BusSpeed
from cuffless.drivers.ads1115.errors import Problem

STOP = b"s"
ACCELEROMETER, LEAD_OFF_PINS = "accelerometer", "lead_off_pins"
"""The names of the optional sensors."""
_LENGTH = struct.Struct("<I")


class PollingJob(Struct, frozen=True):
    """What a polling process is to do. `emulation` is in MessagePack, and empty for a real chip.

    A process that replaces a lost one is given its `origin`, and the time `from_t`.
    """

    settings: AdcSettings
    emulation: bytes
    speed: float
    duration_s: float
    measure_bus: bool = False
    origin: float | None = None
    from_t: float = 0.0

    @property
    def live(self) -> bool:
        return self.speed == 1


class PollingStarted(Struct, frozen=True, tag=True, array_like=True):
    """Comes before any sample. `origin` is the clock's reading at `t = 0`."""

    origin: float
    priority_refused: bool


class SampleFrame(Struct, frozen=True, tag=True, array_like=True):
    """All that was sampled before the tick `until`, since the frame before.

    Each channel has its times, as int32 ticks before `until`, and its int16 counts. `breaks` holds
    times at which sampling stopped, each with its reason, or with "" where it began again.
    `sensor_changes` holds the same for the optional sensors, with None where one works.
    """

    until: int
    channels: dict[str, tuple[bytes, bytes]]
    breaks: list[tuple[float, str]]
    sensor_changes: list[tuple[str, float, Problem | None]] = []
    last: bool = False
    bus_speed: BusSpeed | None = None


Frame = PollingStarted | Problem | SampleFrame
"""After a `Problem`, the process ends."""
_DECODER = msgspec.msgpack.Decoder(Frame)


class FrameBuilder:
    """Collects samples at clock times, and gives them as frames at signal times."""

    def __init__(self, from_t: float) -> None:
        self.origin = 0.0
        self.until = math.ceil(from_t * TICKS_PER_S)
        self._samples = defaultdict[str, tuple[list[int], list[int]]](lambda: ([], []))
        self._breaks: list[tuple[float, str]] = []
        self._sensor_changes: list[tuple[str, float, Problem | None]] = []

    def add(self, channel: str, when: float, counts: int) -> None:
        ticks, values = self._samples[channel]
        ticks.append(max(round((when - self.origin) * TICKS_PER_S), self.until))
        values.append(counts)

    def add_break(self, when: float, reason: str) -> None:
        self._breaks.append((when - self.origin, reason))

    def sensor_changed(self, name: str, when: float, problem: Problem | None) -> None:
        self._sensor_changes.append((name, when - self.origin, problem))

    def take(self, until: int) -> SampleFrame:
        """The frame up to the tick `until`. Later samples are kept for the next one."""
        channels = {}
        for name, (ticks, values) in self._samples.items():
            count = bisect_left(ticks, until)
            ages = array("i", [until - tick for tick in ticks[:count]])
            channels[name] = ages.tobytes(), array("h", values[:count]).tobytes()
            del ticks[:count], values[:count]
        end_t = until / TICKS_PER_S
        breaks = [(min(t, end_t), reason) for t, reason in self._breaks]
        changes = [(name, min(t, end_t), problem) for name, t, problem in self._sensor_changes]
        self.until, self._breaks, self._sensor_changes = until, [], []
        return SampleFrame(until, channels, breaks, changes)


def pack(message: PollingJob | Frame) -> bytes:
    body = msgspec.msgpack.encode(message)
    return _LENGTH.pack(len(body)) + body


def take(received: bytearray) -> bytes | None:
    """Cut the first message from `received`, if it is all there."""
    if len(received) < _LENGTH.size:
        return None
    end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
    if len(received) < end:
        return None
    body = bytes(received[_LENGTH.size : end])
    del received[:end]
    return body


def decode_frame(body: bytes) -> Frame:
    frame: Frame = _DECODER.decode(body)
    return frame
