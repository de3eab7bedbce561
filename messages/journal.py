"""What goes into a recording: its header, then numbered entries."""

from datetime import datetime

import numpy as np
from msgspec import Struct, field

from cuffless.messages.arrays import Table
from cuffless.messages.beats import BEAT
from cuffless.messages.edits import Edit
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.samples import ClockAnchor, SampleBlock

BEAT_TOPIC = "beat"
READING_TOPIC = "reading"
EVENT_TOPIC = "event"


class ModelIdentity(Struct, frozen=True):
    """Which estimator made the readings. `digest` is the SHA-256 of its parameter file."""

    name: str
    digest: str


class Header(Struct, frozen=True):
    """All that analysing a recording again needs, beside its samples and cuff readings.

    `patient` is an id in the register, never a name. `slopes` is what calibration had learnt
    about that patient before this recording, as JSON. `origin` is the same for all recordings
    that were analysed from the same samples.
    """

    id: str
    source: str
    model: ModelIdentity
    settings: dict[str, object]
    simulated: bool = False
    start: datetime | None = None
    time_zone: str | None = None
    patient: str | None = None
    slopes: str | None = None
    software: str = ""
    origin: str | None = None


class Segment(Struct, frozen=True):
    """One run of the recorder. It is not `finished` while it runs, or if it was cut off."""

    number: int
    t_start: float
    t_end: float
    finished: bool


class Entry(Struct, frozen=True, eq=False):
    """Things to store together. `until_t` is how far the raw samples have come.

    `serial` counts the entries of one run. `seq` gives, for each topic present (a channel's name,
    `beat`, `reading` or `event`), the sequence number of its first item here.
    """

    samples: tuple[SampleBlock, ...] = ()
    beats: Table = field(default_factory=lambda: np.empty(0, BEAT))
    readings: tuple[Reading, ...] = ()
    events: tuple[Event, ...] = ()
    cuffs: tuple[CuffReading, ...] = ()
    anchors: tuple[ClockAnchor, ...] = ()
    edits: tuple[Edit, ...] = ()
    until_t: float = 0.0
    serial: int = 0
    seq: dict[str, int] = {}

    def counts(self) -> dict[str, int]:
        """How many sequence numbers each topic takes."""
        counts = {block.channel: 1 for block in self.samples} | {
            BEAT_TOPIC: len(self.beats),
            READING_TOPIC: len(self.readings),
            EVENT_TOPIC: len(self.events),
        }
        return {topic: count for topic, count in counts.items() if count}


class Commit(Struct, frozen=True, eq=False):
    """Entries for one transaction."""

    entries: tuple[Entry, ...]
