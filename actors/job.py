"""What one run of the pipeline is to do, and what it takes over from the runs before it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.actors.supervisor import OFFLINE, Policy
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.beats import Beats
from cuffless.messages.findings import Findings
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.samples import Channel
from cuffless.models.pressure.catalogue import load_model
from cuffless.models.pressure.windows import ReadingMaker
from cuffless.storage.recording import LOGS, Recording


class Job(Struct, frozen=True):
    """The recording at `path` exists already. A `live` source is never made to wait, and a
    `durable` recording is synced to the disk at every commit."""

    path: Path
    settings: AnalysisSettings
    start_t: float = 0.0
    live: bool = False
    durable: bool = False
    policy: Policy = OFFLINE


class Past(Struct, frozen=True):
    """What the recording holds when a run begins."""

    channels: dict[str, Channel]
    next_seq: dict[str, int]
    findings: Findings
    cuffs: list[CuffReading]

    @classmethod
    def of(cls, path: Path) -> "Past":
        with Recording(path) as recording:
            channels = recording.channels
            next_seq = {topic: recording.next_seq(topic) for topic in (*channels, *LOGS)}
            return cls(channels, next_seq, Findings().after(recording.events()), recording.cuffs())


def restore_maker(
    path: Path, settings: AnalysisSettings, cuffs: Iterable[CuffReading]
) -> tuple[ReadingMaker, list[Reading]]:
    """A reading maker that has been through the stored beats, and so is calibrated as before,
    and the readings that it made of them which a fault kept from being stored."""
    made: list[Reading] = []
    with Recording(path) as recording:
        model = load_model(settings.model, recording.header.slopes)
        maker = ReadingMaker(model, settings.window_s, settings.every_s)
        for cuff in cuffs:
            maker.add_cuff(cuff)
        for page in recording.beat_pages():
            made += maker.feed(Beats(page, float(np.nextafter(page["t"][-1], np.inf)))).readings
        for last in recording.readings()[-1:]:
            maker.go_on_after(last)
            made = [reading for reading in made if reading.t_start >= last.t_end]
    return maker, made
