"""Runs a source through the pipeline as it is sampled, into a recording that outlives a crash."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from cuffless.actors.job import Job
from cuffless.actors.listener import Listener
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.actors.supervisor import LIVE
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers import watchdog
from cuffless.drivers.batches import annotated, shifted
from cuffless.drivers.clock import local_zone, read_anchor
from cuffless.messages.journal import Entry
from cuffless.messages.pressure import CuffReading
from cuffless.storage.lock import discard_log
from cuffless.storage.outputs import whole_file
from cuffless.storage.recording import Recording
from cuffless.storage.resuming import check_resumable, resume_point
from cuffless.storage.writer import create_recording
from cuffless.workflows.analyze import missing_ppg
from cuffless.workflows.ending import ending_signals
from cuffless.workflows.headers import new_header
from cuffless.workflows.sources import RunningSource


def begin(
    path: Path,
    source: RunningSource,
    settings: AnalysisSettings,
    cuffs: Sequence[CuffReading] = (),
    patient: tuple[str | None, str | None] = (None, None),
) -> Pipeline:
    """A pipeline into a new recording, which replaces any at `path`. Hold its lock first."""
    header = new_header(source.info, settings, *patient)
    zone = local_zone() if header.start and header.start.tzinfo else None
    with whole_file(path, force=True) as scratch:
        header = replace(header, time_zone=header.time_zone or zone)
        create_recording(scratch, header, source.info.channels)
        discard_log(path)
    batches = annotated(source.batches, cuffs, missing_ppg(source.info))
    job = Job(path, settings, live=source.info.live, durable=True, policy=LIVE)
    return Pipeline(job, Feed(batches, source.stop))


def resume(
    path: Path, source: RunningSource, settings: AnalysisSettings, cuffs: Sequence[CuffReading] = ()
) -> Pipeline:
    """A pipeline that goes on in the recording at `path`, after a marked gap."""
    with Recording(path) as recording:
        check_resumable(recording, source.info)
        now = read_anchor(source.now_t())
        start_t, events = resume_point(recording.duration_s(), recording.anchors(), now)
        new_cuffs = [cuff for cuff in cuffs if cuff.t > start_t and cuff not in recording.cuffs()]
    batches = annotated(shifted(source.batches, start_t), new_cuffs, events)
    job = Job(path, settings, start_t, live=source.info.live, durable=True, policy=LIVE)
    return Pipeline(job, Feed(batches, source.stop))


def listen(pipeline: Pipeline, hear: Callable[[Entry], None]) -> None:
    pipeline.wiring.add_listener("Listener", lambda: Listener.start(hear))


def run(pipeline: Pipeline, on_tick: Callable[[], None] = lambda: None) -> None:
    """Run to the end. Ctrl-C or SIGTERM finishes cleanly, and systemd's watchdog is kept fed."""
    fed_t = pipeline.until_t

    def tick() -> None:
        nonlocal fed_t
        if pipeline.until_t > fed_t + 1 and not pipeline.wiring.recorder.full:
            fed_t = pipeline.until_t
            watchdog.notify("WATCHDOG=1")
        on_tick()

    with stopping_on_signals(pipeline.stop):
        watchdog.notify("READY=1")
        pipeline.run(tick)


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, SIGTERM and a hang-up call `stop`. A third in a row gives up waiting."""
    calls = 0

    def handle(_number: int, _frame: object) -> None:
        nonlocal calls
        if (calls := calls + 1) >= 3:
            raise KeyboardInterrupt
        stop()

    numbers = [signal.SIGINT, *ending_signals()]
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
