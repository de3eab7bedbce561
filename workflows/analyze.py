"""Analyses one file, recording or beat table at full speed, into a new recording."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.actors.detector_process import DetectorProcess
from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.config.plurals import counted
from cuffless.config.settings import Settings, load_settings, override
from cuffless.drivers.batches import annotated
from cuffless.drivers.files.beat_table import BeatTable
from cuffless.drivers.files.logs.cuff_file import read_cuff_file
from cuffless.drivers.heap import keep_freed_memory
from cuffless.drivers.recorded import RecordedSource
from cuffless.drivers.source import Source
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.events import MARKS, Event
from cuffless.messages.journal import Header
from cuffless.messages.pressure import CuffReading
from cuffless.messages.samples import SourceInfo
from cuffless.models.pressure.windows import WindowItem
from cuffless.storage.connection import looks_like_recording
from cuffless.storage.lock import clear_log, sole_writer
from cuffless.storage.outputs import check_free, whole_file
from cuffless.storage.recording import RecordingReader
from cuffless.storage.revisions import store_revision
from cuffless.storage.timeline import Timeline
from cuffless.storage.writer import copy_clock, create_recording
from cuffless.workflows import patient_link
from cuffless.workflows.beat_input import store_beats
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.headers import new_header
from cuffless.workflows.inputs import (
    check_usable,
    missing_ppg,
    open_beats_or_signals,
)
from cuffless.workflows.revise import revision_of

CARRIED_EVENTS = (
    *MARKS,
    *("adc_fault", "adc_recovered", "source_lost", "source_recovered", "samples_lost"),
    *("gap", "resumed", "clock_jump", "clock_drift", "clock_restart", "joined"),
)
"""What analysis could not work out again from the samples."""
CARRIED_EDITS = ("exclude", "run_start")
"""The other edits are already in the cuff readings, marks and header that are carried."""
LONG_S, LONG_BYTES = 3 * 3600.0, 30_000_000
"""From this length, a second process saves more time than its start takes."""
_SAMPLED_BYTES = 1 << 20


class AnalysisRequest(Struct, frozen=True):
    """How to analyse. `flags` are `[analysis]` settings, where None leaves one as it is.

    `tune_heap` retunes malloc for the whole process, so only a command sets it. With
    `second_core`, a long file's beats are found in another process. `cuffs` stand in for a cuff
    file, and `base` for the user's own settings file.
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
    second_core: bool = False


class _Start(Struct, frozen=True):
    """What a new recording starts from, beside its samples."""

    settings: AnalysisSettings
    header: Header
    cuffs: Sequence[CuffReading] = ()
    events: Sequence[Event] = ()
    edits: Sequence[Edit] = ()


def analyze_and_register(path: Path, out: Path, request: AnalysisRequest) -> None:
    """Like `analyze_file`. It starts from the patient's slopes, and lists `out` in the register."""
    overwrote = out.exists()
    request = replace(request, second_core=(os.cpu_count() or 1) > 1)
    analyze_file(path, out, with_slopes(request, path))
    patient_link.register_recording(out, overwrote=overwrote)


def with_slopes(request: AnalysisRequest, path: Path) -> AnalysisRequest:
    """The request, with its patient's id, and their slopes from every visit but that in `path`."""
    if request.patient is None:
        return request
    patient, slopes = patient_link.look_up(request.patient, excluding=_origin_of(path))
    return replace(request, patient=patient, slopes=slopes)


def analyze_file(path: Path, out: Path, request: AnalysisRequest) -> AnalysisSettings:
    """Write the recording `out`, whole or not at all, and return the settings that were used.

    If `path` is a recording, its settings, cuff readings, marks and slopes hold unless overridden.
    """
    check_free(out, force=request.force, inputs=[path, *request.columns.joined])
    return analyze_source(open_beats_or_signals(path, request.columns), out, request, path)


def analyze_source(
    source: Source | BeatTable, out: Path, request: AnalysisRequest, path: Path | None = None
) -> AnalysisSettings:
    """Like `analyze_file`, for a source that is already open. `path` is its file, if it has one."""
    check_free(out, force=request.force)
    if not isinstance(source, BeatTable):
        check_usable(source.info)
    if request.tune_heap:
        keep_freed_memory()
    for note in source.info.notes:
        notice(note)
    path = source.path if isinstance(source, RecordedSource) else path
    earlier = path if path and looks_like_recording(path) else None
    start = _as_before(earlier, source.info, request) if earlier else _new(source.info, request)
    header = replace(start.header, origin=path and _origin_of(path))
    windows: list[WindowItem] = []
    with sole_writer(out), whole_file(out, force=request.force) as scratch:
        create_recording(scratch, header, source.info.channels)
        if isinstance(source, BeatTable):
            store_beats(scratch, source, start.settings, start.cuffs, start.events, windows)
        else:
            job = Job(scratch, start.settings, windows=windows)
            _run(source, job, start, second_core=request.second_core and _is_long(source, path))
        if earlier:
            with RecordingReader(earlier) as before:
                runs = source.segments if isinstance(source, RecordedSource) else before.segments()
                copy_clock(scratch, runs, before.anchors())
        cut = () if start.edits else windows
        store_revision(scratch, lambda recording: revision_of(recording, cut), start.edits)
        clear_log(out, notice)
    return start.settings


def settings_of(request: AnalysisRequest) -> AnalysisSettings:
    """The settings for a new input: the flags, over the settings file."""
    return override(_base_settings(request.config, request.base).analysis, request.flags)


def stored_settings(header: Header, config: Path | None, base: Settings | None = None) -> Settings:
    """A recording's own analysis settings. Only a file named with --config overrides them."""
    own = override(AnalysisSettings(), header.settings)
    stored = replace(_base_settings(config, base), analysis=own)
    return load_settings(config, stored) if config else stored


def _base_settings(config: Path | None, base: Settings | None) -> Settings:
    return base if base and not config else load_settings(config, base)


def _run(source: Source, job: Job, start: _Start, *, second_core: bool) -> None:
    events = [*start.events, *missing_ppg(source.info)]
    with ExitStack() as stack:
        if second_core:
            job = replace(job, detectors=stack.enter_context(closing(DetectorProcess())))
        pipeline = Pipeline(job, Feed(annotated(source.batches(), start.cuffs, events)))
        advance = stack.enter_context(progress(source.info.name, source.info.duration_s))
        pipeline.run(lambda: advance(pipeline.until_t))


def _is_long(source: Source, path: Path | None) -> bool:
    """The length of a text file's signal is not known before it has been read."""
    if source.info.duration_s is None:
        return path is not None and path.stat().st_size >= LONG_BYTES
    return source.info.duration_s >= LONG_S


def _new(info: SourceInfo, request: AnalysisRequest) -> _Start:
    settings = settings_of(request)
    header = new_header(info, settings, request.patient, request.slopes)
    return _Start(settings, header, _given_cuffs(info, request) or ())


def _as_before(path: Path, info: SourceInfo, request: AnalysisRequest) -> _Start:
    with RecordingReader(path) as earlier:
        before, stored, timeline = earlier.header, earlier.cuffs(), earlier.timeline()
        events = [event for event in earlier.events() if event.kind in CARRIED_EVENTS]
        edits = [edit for edit in earlier.edits() if edit.action in CARRIED_EDITS]
    own = stored_settings(before, request.config, request.base).analysis
    settings = override(own, request.flags)
    patient = request.patient or before.patient
    slopes = before.slopes if patient == before.patient else request.slopes
    header = new_header(info, settings, patient, slopes)
    if not request.columns.zone:
        header = replace(header, start=before.start or header.start, time_zone=before.time_zone)
    if settings.model == before.settings.get("model") and header.model != before.model:
        notice(f"The model {settings.model} has changed since {info.name} was made.")
    # Readings from our own cuff sensor are measured again, from its channel.
    typed = [cuff for cuff in stored if cuff.origin != "sensor"]
    given = _given_cuffs(info, request, timeline)
    if given is not None and typed:
        notice(
            f"The given cuff readings replace the {counted(len(typed), 'reading')} stored in "
            f"{info.name}, which keeps its own. To add to them, use `cuffless edit --add-cuff`."
        )
    return _Start(settings, header, typed if given is None else given, events, edits)


def _given_cuffs(
    info: SourceInfo, request: AnalysisRequest, timeline: Timeline | None = None
) -> Sequence[CuffReading] | None:
    if request.cuff_file is None:
        return request.cuffs
    # A beat table ends at its last beat, and a cuff reading may have ended just after that.
    duration_s = info.duration_s if info.channels else None
    return read_cuff_file(
        request.cuff_file, info.start, notice, duration_s=duration_s, timeline=timeline
    )


def _origin_of(path: Path) -> str | None:
    """The same for every analysis of these samples: a hash of the file's size, start and end."""
    with suppress(OSError, InputError):
        if looks_like_recording(path):
            with RecordingReader(path) as recording:
                return patient_link.origin_of(recording.header)
        header = path if path.is_file() else Path(f"{path}.hea")
        size = header.stat().st_size
        with header.open("rb") as file:
            start = file.read(_SAMPLED_BYTES)
            file.seek(max(size - _SAMPLED_BYTES, 0))
            return hashlib.sha256(b"%d" % size + start + file.read()).hexdigest()[:32]
    return None
