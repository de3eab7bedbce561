"""Runs one file or recording through the pipeline at full speed."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.config.settings import Settings, load_settings, override
from cuffless.drivers.batches import annotated
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.drivers.heap import keep_freed_memory
from cuffless.drivers.recorded import RecordedSource
from cuffless.drivers.source import Source
from cuffless.messages.errors import InputError
from cuffless.messages.events import MARKS, Event
from cuffless.messages.journal import Header
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import ECG, PPG, SourceInfo
from cuffless.storage.lock import discard_log, sole_writer
from cuffless.storage.outputs import check_free, whole_file
from cuffless.storage.recording import Recording
from cuffless.storage.writer import copy_clock, create_recording
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.headers import new_header

SLOWEST_HZ = {ECG: 48.0, PPG: 20.0}
CARRIED_EVENTS = (
    *MARKS,
    "adc_fault",
    "adc_recovered",
    "gap",
    "resumed",
    "clock_jump",
    "samples_lost",
)
"""What analysis could not work out again from the samples."""


class AnalysisRequest(Struct, frozen=True):
    """How to analyse. `flags` are `[analysis]` settings, where None leaves one as it is.

    `tune_heap` retunes malloc for the whole process, so only a command sets it. `cuffs` stand in
    for a cuff file, and `base` for the user's own settings file.
    """

    columns: Columns = Columns()
    flags: Mapping[str, object] = {}
    config: Path | None = None
    cuff_file: Path | None = None
    patient: str | None = None
    slopes: str | None = None
    force: bool = False
    tune_heap: bool = False
    cuffs: Sequence[CuffReading] | None = None
    base: Settings | None = None


def analyze_file(path: Path, out: Path, request: AnalysisRequest) -> AnalysisSettings:
    """Write the recording `out`, whole or not at all, and return the settings that were used.

    If `path` is a recording, its settings, cuff readings and slopes hold unless overridden.
    """
    check_free(out, force=request.force, inputs=[path])
    return analyze_source(open_input(path, request.columns), out, request)


def analyze_source(source: Source, out: Path, request: AnalysisRequest) -> AnalysisSettings:
    """Like `analyze_file`, for a source that is already open."""
    check_free(out, force=request.force)
    check_usable(source.info)
    if request.tune_heap:
        keep_freed_memory()
    for note in source.info.notes:
        notice(note)
    if isinstance(source, RecordedSource):
        with Recording(source.path) as earlier:
            settings, header, cuffs, events = _as_before(earlier, source.info, request)
    else:
        settings = settings_of(request)
        header = new_header(source.info, settings, request.patient, request.slopes)
        cuffs, events = [], []
    if request.cuffs is not None:
        cuffs = list(request.cuffs)
    if request.cuff_file:
        cuffs = read_cuff_file(request.cuff_file, source.info.start, notice)
    with sole_writer(out), whole_file(out, force=request.force) as scratch:
        create_recording(scratch, header, source.info.channels)
        feed = Feed(annotated(source.batches(), cuffs, [*events, *missing_ppg(source.info)]))
        pipeline = Pipeline(Job(scratch, settings), feed)
        with progress(source.info.name, source.info.duration_s) as advance:
            pipeline.run(lambda: advance(pipeline.until_t))
        if isinstance(source, RecordedSource):
            copy_clock(scratch, source.segments, source.anchors)
        discard_log(out)
    return settings


def open_input(path: Path, columns: Columns) -> Source:
    """A file that the pipeline can use. Of a recording, every channel is taken."""
    source = open_signal(path, columns)
    if isinstance(source, RecordedSource):
        source = RecordedSource(path, columns, None)
    check_usable(source.info)
    return source


def check_usable(info: SourceInfo) -> None:
    """Raise `InputError` unless there is an ECG, and the signals are fast enough."""
    if info.channel(ECG) is None:
        found = " and ".join(channel.name.upper() for channel in info.channels) or "no signal"
        raise InputError(
            f"{info.name} has {found} but no ECG, and pulses are timed from the ECG. Name it with "
            "--ecg COL, or use `cuffless screen` on a PPG alone."
        )
    for name, slowest_hz in SLOWEST_HZ.items():
        if (channel := info.channel(name)) and channel.rate_hz < slowest_hz:
            raise InputError(
                f"{info.name} has its {name.upper()} at {channel.rate_hz:.3g} samples a second, "
                "too slow to time a pulse. Record at 100 Hz or more, or check --rate and --time."
            )


def settings_of(request: AnalysisRequest) -> AnalysisSettings:
    """The settings for a new input: the flags, over the settings file."""
    return override(_base_settings(request.config, request.base).analysis, request.flags)


def _base_settings(config: Path | None, base: Settings | None) -> Settings:
    return base if base and not config else load_settings(config, base)


def missing_ppg(info: SourceInfo) -> Sequence[Event]:
    detail = "There is no PPG, so there are R peaks but no pressures."
    return [] if info.channel(PPG) else [Event(0.0, "no_ppg", detail)]


def stored_settings(header: Header, config: Path | None, base: Settings | None = None) -> Settings:
    """A recording's own analysis settings. Only a file named with --config overrides them."""
    stored = override(_base_settings(config, base), {"analysis": header.settings})
    return load_settings(config, stored) if config else stored


def _as_before(
    earlier: Recording, info: SourceInfo, request: AnalysisRequest
) -> tuple[AnalysisSettings, Header, list[CuffReading], list[Event]]:
    before = earlier.header
    settings = override(
        stored_settings(before, request.config, request.base).analysis, request.flags
    )
    same_model = settings.model == before.settings.get("model")
    patient = request.patient or before.patient
    slopes = before.slopes if patient == before.patient else request.slopes
    header = new_header(info, settings, patient, slopes)
    if same_model and header.model != before.model:
        notice(f"The model {settings.model} has changed since {info.name} was made.")
    # Readings from our own cuff sensor are measured again, from its channel.
    cuffs = [cuff for cuff in earlier.cuffs() if cuff.origin != "sensor"]
    events = [event for event in earlier.events() if event.kind in CARRIED_EVENTS]
    return settings, replace(header, time_zone=before.time_zone), cuffs, events
