"""Runs a source through the pipeline as it is sampled, into a recording that survives a crash."""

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
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.lock import clear_log
from cuffless.storage.outputs import whole_file
from cuffless.storage.recording import RecordingReader
from cuffless.storage.resuming import check_resumable, resume_point
from cuffless.storage.writer import create_recording
from cuffless.workflows.ending import ending_signals
from cuffless.workflows.feedback import notice
from cuffless.workflows.headers import new_header
from cuffless.workflows.inputs import missing_ppg
from cuffless.workflows.sources import RunningSource

_LARGEST_VERIFIED_BYTES = 16_000_000
"""About four hours of signal, which an SD card reads in a second."""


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
        clear_log(path, notice)
    _warn_of_unset_clock(source)
    batches = annotated(source.batches, cuffs, missing_ppg(source.info))
    job = Job(path, settings, live=source.info.live, durable=True, policy=LIVE)
    return Pipeline(job, Feed(batches, source.stop))


def resume(
    path: Path, source: RunningSource, settings: AnalysisSettings, cuffs: Sequence[CuffReading] = ()
) -> Pipeline:
    """A pipeline that goes on in the recording at `path`, after a marked gap.

    Only a short recording is checked in full, so that the time to resume does not grow with its
    length. In a long one, damage is found only in the parts that resuming reads.
    """
    with RecordingReader(path) as recording:
        if path.stat().st_size <= _LARGEST_VERIFIED_BYTES:
            recording.verify()
        check_resumable(recording, source.info)
        now = read_anchor(source.now_t())
        if missing := recording.missing_log_warning(locked=True):
            notice(missing)
        start_t, events = resume_point(
            recording.duration_s(), recording.anchors(), now, lacks_log=bool(missing)
        )
        new_cuffs = [cuff for cuff in cuffs if cuff.t > start_t and cuff not in recording.cuffs()]
    _warn_of_unset_clock(source)
    batches = annotated(shifted(source.batches, start_t), new_cuffs, events)
    job = Job(path, settings, start_t, live=source.info.live, durable=True, policy=LIVE)
    return Pipeline(job, Feed(batches, source.stop))


def _warn_of_unset_clock(source: RunningSource) -> None:
    if source.info.live and read_anchor(0.0).synced is False:
        notice(
            "No time server or clock chip has set the clock, so this run has no clock times yet. "
            "Join a network before the next reboot, or use `cuffless edit --run-start` later."
        )


def listen(pipeline: Pipeline, on_entry: Callable[[Entry], None]) -> None:
    """Call `on_entry`, in a thread of its own, with everything that is stored."""
    pipeline.wiring.add_listener("Listener", lambda: Listener.start(on_entry))


def run(pipeline: Pipeline, on_tick: Callable[[], None] = lambda: None) -> None:
    """Run to the end. Ctrl-C or SIGTERM finishes cleanly.

    systemd's watchdog is notified only while new ECG or PPG samples arrive and can be stored. Time
    also moves on while the chip is unplugged, so that alone is no sign of health.
    """
    notified_t = sampled_t = pipeline.until_t

    def note_samples(entry: Entry) -> None:
        nonlocal sampled_t
        for block in entry.samples:
            if block.channel in (ECG, PPG) and len(block.t):
                sampled_t = float(block.t[-1])

    def tick() -> None:
        nonlocal notified_t
        if sampled_t > notified_t + 1 and not pipeline.wiring.recorder.full:
            notified_t = sampled_t
            watchdog.notify("WATCHDOG=1")
        on_tick()

    pipeline.wiring.ledger.listen(note_samples)
    with stopping_on_signals(pipeline.stop):
        watchdog.notify("READY=1")
        pipeline.run(tick)
    watchdog.notify("STOPPING=1")


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, SIGTERM and a hang-up call `stop`. The third raises `KeyboardInterrupt`."""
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
