"""What one run of the pipeline is to do, and what it takes over from the runs before it."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct

from cuffless.actors.detector_process import DetectorProcess
from cuffless.actors.supervisor import OFFLINE, Policy
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.beats import Beats
from cuffless.messages.events import CUFF_OUTCOMES, ORIENTATION
from cuffless.messages.findings import Findings
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import Channel
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.pressure.readings import Estimates, ReadingMaker
from cuffless.models.pressure.windows import WindowCutter, WindowItem
from cuffless.storage.recording import LOGS, RecordingReader


class Job(Struct, frozen=True):
    """The recording at `path` exists already. A `live` source is never made to wait, and a
    `durable` recording is synced to the disk at every commit. If `windows` is a list, every
    window that is cut is added to it. With `detectors`, beats are found in that process."""

    path: Path
    settings: AnalysisSettings
    start_t: float = 0.0
    live: bool = False
    durable: bool = False
    policy: Policy = OFFLINE
    windows: list[WindowItem] | None = None
    detectors: DetectorProcess | None = None


class Past(Struct, frozen=True):
    """What the recording holds when a run begins."""

    channels: dict[str, Channel]
    next_seq: dict[str, int]
    findings: Findings
    cuffs: list[CuffReading]

    @classmethod
    def of(cls, path: Path) -> "Past":
        with RecordingReader(path) as recording:
            channels = recording.channels
            next_seq = {topic: recording.next_seq(topic) for topic in (*channels, *LOGS)}
            return cls(channels, next_seq, Findings().after(recording.events()), recording.cuffs())


def window_cutter(
    recording: RecordingReader, settings: AnalysisSettings, cuffs: Iterable[CuffReading]
) -> WindowCutter:
    """A cutter that knows these cuff readings, and the recording's changes of posture."""
    cutter = WindowCutter(settings.window_s, settings.every_s)
    for cuff in cuffs:
        cutter.add_cuff(cuff)
    for event in recording.events():
        if event.kind == ORIENTATION:
            cutter.add_turn(event.t)
    return cutter


def stored_beats(recording: RecordingReader) -> Iterator[Beats]:
    for page in recording.beat_pages():
        yield Beats(page, float(np.nextafter(page["t"][-1], np.inf)))


def restore_maker(
    path: Path,
    settings: AnalysisSettings,
    cuffs: Iterable[CuffReading],
    history: list[WindowItem] | None = None,
) -> tuple[ReadingMaker, Estimates]:
    """A reading maker that has been through the stored beats, and so is calibrated as before;
    and the readings and events that it made of them which the recording lacks."""
    made = Estimates()
    with RecordingReader(path) as recording:
        model = find_model(settings.model, settings.setting).estimator(recording.header.slopes)
        maker = ReadingMaker(model, window_cutter(recording, settings, cuffs), history)
        for beats in stored_beats(recording):
            part = maker.feed(beats)
            made.readings += part.readings
            made.events += part.events
        stored, from_t = recording.events(), -np.inf
        for last in recording.readings()[-1:]:
            maker.windows.go_on_after(last.t_start, from_t := last.t_end)
    # A cuff reading that was entered late has no outcome yet.
    late_t = {event.t for event in made.events if event.kind in CUFF_OUTCOMES}
    late_t -= {event.t for event in stored if event.kind in CUFF_OUTCOMES}
    known = {(event.t, event.kind) for event in stored}
    return maker, Estimates(
        [reading for reading in made.readings if reading.t_start >= from_t],
        [e for e in made.events if (e.t >= from_t or e.t in late_t) and (e.t, e.kind) not in known],
    )
