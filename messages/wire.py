"""What the tap publishes: two frames, a topic and a JSON object. docs/wire.md is the manual.

Decoding checks every field. Text stays as the peer wrote it, so show it only as plain text.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, Struct

from cuffless.messages.events import Event
from cuffless.messages.journal import BEAT_TOPIC, EVENT_TOPIC, READING_TOPIC
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.samples import ABP, CUFF, ECG, PPG, Channel
from cuffless.messages.wave import RECONSTRUCTED

VERSION = 1
STATUS_TOPIC = "status"
WAVE_TOPIC = ABP
"""The reconstructed wave alone. A measured arterial line goes on `x_abp`."""
CUFF_TOPIC = CUFF
"""Cuff readings. The samples of a cuff's pressure sensor go on `x_cuff`."""
LOG_TOPICS = (BEAT_TOPIC, READING_TOPIC, EVENT_TOPIC)
STATUS_EVERY_S = 1.0
OPENING_S = 33.0
"""A run publishes no beat for about this long, while polarity and delay are decided."""
MAX_SAMPLES_BYTES = 1 << 24
"""Five minutes of one channel at 1 kHz, as a fast replay gives them, with room to spare."""
MAX_MESSAGE_BYTES = 1 << 16
_FIXED_TOPICS = (ECG, PPG, WAVE_TOPIC, CUFF_TOPIC, *LOG_TOPICS, STATUS_TOPIC)

Name = Annotated[str, Meta(pattern=r"\A[0-9A-Za-z][0-9A-Za-z_-]{0,63}\Z")]
"""Safe as the name of a file."""
Count = Annotated[int, Meta(ge=0, le=2**53)]
Number = Annotated[float, Meta(ge=-1e9, le=1e9)]
T = TypeVar("T")


class WireError(ValueError):
    """A message that is malformed, oversized or of an unknown version. It quotes none of it."""


class Message(Struct, frozen=True, kw_only=True):
    """What every message has. `run` counts the starts in this recording, from 1."""

    v: int = VERSION
    recording: Name
    run: Count = 1
    seq: Count


class SamplesMessage(Message, frozen=True, kw_only=True):
    """One block of one channel. `values` are in `unit`, and None where a sample is missing."""

    channel: Name
    unit: str = ""
    t: list[Number]
    values: list[float | None]

    def __post_init__(self) -> None:
        if len(self.t) != len(self.values):
            raise ValueError("each value needs its time")


class WaveMessage(SamplesMessage, frozen=True, kw_only=True):
    """The reconstructed arterial wave, a few seconds behind the samples. None is a gap.

    Unless it is `calibrated`, its level is only a guess.
    """

    channel: Name = RECONSTRUCTED
    reconstructed: bool = True
    calibrated: bool


class BeatMessage(Message, frozen=True, kw_only=True):
    """One R peak. The pulse's steepest rise is at `t + (ptt2_ms + delay_ms) / 1000`."""

    t: Number
    rr_ms: Number | None = None
    ptt1_ms: Number | None = None
    ptt2_ms: Number | None = None
    ptt3_ms: Number | None = None
    ptt4_ms: Number | None = None
    rejected: Name | None = None
    delay_ms: Number | None = None


class ReadingMessage(Message, frozen=True, kw_only=True):
    t_start: Number
    t_end: Number
    sbp: Number
    dbp: Number
    map: Number
    hr: Number
    sbp_low: Number
    sbp_high: Number
    dbp_low: Number
    dbp_high: Number
    n_beats: Count
    calibrated: bool

    @property
    def reading(self) -> Reading:
        return msgspec.convert(self, Reading, from_attributes=True)


class EventMessage(Message, frozen=True, kw_only=True):
    t: Number
    kind: str
    detail: str
    value: float | None = None

    @property
    def event(self) -> Event:
        return Event(self.t, self.kind, self.detail, self.value)


class CuffMessage(Message, frozen=True, kw_only=True):
    """A cuff reading. `origin` is `user`, or `sensor` for one that the recorder measured."""

    t: Number
    sbp: Number
    dbp: Number
    origin: Name


class Calibration(Struct, frozen=True):
    """The last cuff reading that was used, and the median PTT2 of the beats that it describes."""

    cuff: CuffReading
    ptt_ms: Number | None = None


class TakenBack(Struct, frozen=True):
    """A cuff reading or a mark that was published, and no longer counts."""

    kind: Literal["cuff", "mark"]
    t: Number


class Status(Message, frozen=True, kw_only=True):
    """The recorder's state. `t` is how far the samples have come, and `cuff` the latest reading.

    `first_seq` is where each topic's numbers began in this run, and `next_seq` is where they
    stand. `commands` says whether `control` takes cuff readings and marks. `dropped` counts the
    requests that the recorder could not read. The state is `interrupted` after a fault.

    The first release sends none of the fields from `ops` on. `ops` names the requests that the
    recorder knows, and `last_entry` is what `undo` would take back. `moving` is None without an
    accelerometer.
    """

    t: Number
    state: Literal["recording", "finished", "interrupted"] = "recording"
    source: str = ""
    simulated: bool = False
    disk_free_mb: Annotated[float, Meta(ge=0, le=1e15)] | None = None
    cuff: CuffReading | None = None
    window_s: Number = 60.0
    every_s: Number | None = None
    channels: tuple[Channel, ...] = ()
    first_seq: dict[Name, Count] = {}
    next_seq: dict[Name, Count] = {}
    control: str | None = None
    commands: bool = False
    dropped: Count = 0
    ops: tuple[Name, ...] = ()
    run_start_t: Number = 0.0
    last_entry: str | None = None
    phase: Event | None = None
    calibration: Calibration | None = None
    slopes_learnt: bool | None = None
    irregular_rhythm: bool = False
    moving: bool | None = None
    taken_back: tuple[TakenBack, ...] = ()


Published: TypeAlias = (
    SamplesMessage | BeatMessage | ReadingMessage | EventMessage | CuffMessage | Status
)
_KINDS: dict[str, type[Published]] = {
    BEAT_TOPIC: BeatMessage,
    READING_TOPIC: ReadingMessage,
    EVENT_TOPIC: EventMessage,
    CUFF_TOPIC: CuffMessage,
    STATUS_TOPIC: Status,
    WAVE_TOPIC: WaveMessage,
}
_TOPICS = {kind: topic for topic, kind in _KINDS.items()}


class _Versioned(Struct):
    v: int


def channel_topic(channel: str) -> str:
    """The channel's name, unless a subscription to another topic would match that as a prefix."""
    collides = channel not in (ECG, PPG) and channel.startswith(_FIXED_TOPICS)
    return f"x_{channel}" if collides else channel


def topic_of(message: Published) -> str:
    if type(message) is SamplesMessage:
        return channel_topic(message.channel)
    return _TOPICS[type(message)]


def encode(message: Published) -> list[bytes]:
    return [topic_of(message).encode(), write_json(message)]


def write_json(value: object) -> bytes:
    """NaN becomes null, and numpy's numbers become plain ones."""
    return msgspec.json.encode(value, enc_hook=lambda number: number.item())


def decode(frames: Sequence[bytes]) -> Published:
    """The message in two frames. Raises `WireError` for any that `encode` could not make."""
    if len(frames) != 2:
        raise WireError("A message has two frames.")
    topic = frames[0].decode("ascii", "replace")
    kind = _KINDS.get(topic, SamplesMessage)
    limit = MAX_SAMPLES_BYTES if issubclass(kind, SamplesMessage) else MAX_MESSAGE_BYTES
    message = read_json(frames[1], kind, limit)
    if topic_of(message) != topic:
        raise WireError("The message is not on its own topic.")
    return message


def read_json(frame: bytes, kind: type[T], limit_bytes: int) -> T:
    """One frame of our version, as `kind`. Raises `WireError` otherwise."""
    if len(frame) > limit_bytes:
        raise WireError(f"The message is over {limit_bytes} bytes long.")
    try:
        if msgspec.json.decode(frame, type=_Versioned).v == VERSION:
            return msgspec.json.decode(frame, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise WireError("The message is not JSON with the documented fields.") from error
    raise WireError(f"The message is not of version {VERSION}. Run one cuffless on both sides.")
