"""What passes between the source and its polling process: MessagePack, each with its length."""

import struct

import msgspec
from msgspec import Struct

from cuffless.config.adc import AdcSettings
from cuffless.drivers.simulation.emulation import Emulation

STOP = b"s"
_LENGTH = struct.Struct("<I")


class PollingJob(Struct, frozen=True):
    """A process that takes over from a lost one is given its `origin`, and the time `from_t`."""

    settings: AdcSettings
    emulation: Emulation | None
    speed: float
    duration_s: float
    origin: float | None = None
    from_t: float = 0.0

    @property
    def live(self) -> bool:
        return self.speed == 1


class PollingStarted(Struct, frozen=True, tag=True, array_like=True):
    """Comes before any sample. `origin` is the clock's reading at `t = 0`."""

    origin: float


class Refused(Struct, frozen=True, tag=True, array_like=True):
    """The parts of an `AdcError`. The process then ends."""

    kind: str
    cause: str
    remedy: str


class SampleFrame(Struct, frozen=True, tag=True, array_like=True):
    """All that was sampled before the tick `until`, since the frame before.

    Each channel has its times, as int32 ticks before `until`, and its int16 counts. A mark is a
    time and the reason that sampling broke off, or "" where it began again.
    """

    until: int
    channels: dict[str, tuple[bytes, bytes]]
    marks: list[tuple[float, str]]
    shortest_write_s: float
    last: bool = False


Frame = PollingStarted | Refused | SampleFrame
_DECODER = msgspec.msgpack.Decoder(Frame)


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
