"""Saves what can be read of a damaged recording, as a new one."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import takewhile
from pathlib import Path

import msgspec

from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.config.durations import format_elapsed
from cuffless.drivers.batches import annotated
from cuffless.drivers.clock import local_zone
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import Header
from cuffless.messages.repair import Loss, RepairResult
from cuffless.models.pressure.catalogue import find_model
from cuffless.storage.lock import clear_log, is_being_written, sole_writer
from cuffless.storage.outputs import check_free, scratch_beside, whole_file
from cuffless.storage.recording import RecordingReader
from cuffless.storage.salvage.logs import LOG_NAMES, Span, fill_gaps
from cuffless.storage.salvage.rebuild import salvage
from cuffless.storage.wal import beside, has_content, separated_logs, stored_id
from cuffless.storage.writer import create_recording
from cuffless.workflows.analyze import stored_settings
from cuffless.workflows.feedback import notice, progress
from cuffless.workflows.inputs import open_input
from cuffless.workflows.patient_link import register_copy
from cuffless.workflows.revise import revise_recording
from cuffless.workflows.version import software_version

_ANALYSED_PAST_GAP_S = 600.0


def repair(path: Path, out: Path, *, wal: Path | None = None, force: bool = False) -> RepairResult:
    """Write all that can be read of `path` to `out`, and work out again what can be.

    `path` is never changed. Its -wal file is read too: `wal`, or any of its own in its folder.
    """
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Name a recording (.db).")
    if is_being_written(path):
        raise InputError(f"{path} is still being written. Stop its recorder first.")
    logs = _logs_of(path, wal)
    check_free(out, force=force, inputs=[path, *logs])
    overwrote = out.exists()
    with sole_writer(out), whole_file(out, force=force) as whole, scratch_beside(out) as scratch:
        with progress(f"Reading {path.name}", path.stat().st_size) as advance:
            found = salvage(path, logs, new := scratch / "saved.db", _default_header(), advance)
        gaps = {table: spans for table, spans in found.gaps.items() if spans}
        recomputed = _recompute(new, scratch / "analysed.db", gaps) if gaps else {}
        with RecordingReader(new) as recording:
            duration_s = recording.duration_s()
            lost = [*found.lost, *_lost_rows(gaps, recomputed, found.lost, duration_s)]
        _revise(new)
        new.replace(whole)
        clear_log(out, notice)
    register_copy(path, out, overwrote=overwrote)
    counts = dict.fromkeys(LOG_NAMES.values(), 0) | recomputed
    return RepairResult(
        str(path), str(out), duration_s, found.samples, found.saved, counts, lost, [*map(str, logs)]
    )


def _logs_of(path: Path, named: Path | None) -> list[Path]:
    """Its -wal files, newest first. Another recording's is never used."""
    recording_id = stored_id(path)

    def is_its_own(log: Path) -> bool:
        return recording_id is None or stored_id(log) in (recording_id, None)

    if named and not named.is_file():
        raise InputError(f"{named} does not exist. Name a -wal file, or leave out --wal.")
    if named and not is_its_own(named):
        raise InputError(f"{named} belongs to another recording than {path}. Leave out --wal.")
    others = [named] if named else separated_logs(path, recording_id) if recording_id else []
    others.sort(key=lambda log: -log.stat().st_mtime)
    logs = dict.fromkeys(log.resolve() for log in [beside(path, "-wal"), *others])
    return [log for log in logs if has_content(log) and is_its_own(log)]


def _default_header() -> Header:
    settings = AnalysisSettings()
    return Header(
        id=uuid.uuid4().hex,
        source="unknown",
        model=find_model(settings.model).identity,
        settings=msgspec.to_builtins(settings),
        time_zone=local_zone(),
        software=software_version(),
    )


def _recompute(path: Path, analysed: Path, gaps: Mapping[str, Sequence[Span]]) -> dict[str, int]:
    """Analyse the samples from the start, as was done before, and fill the gaps from that."""
    try:
        source = open_input(path, Columns())
        with RecordingReader(path) as recording:
            header, duration_s = recording.header, recording.duration_s()
            last_gap_t = max(end_t for spans in gaps.values() for _, end_t in spans)
            needed_t = min(last_gap_t, duration_s)
            cuffs = [c for c in recording.cuffs() if c.origin != "sensor" and c.t <= needed_t]
        end_t = needed_t + _ANALYSED_PAST_GAP_S
        create_recording(analysed, header, source.info.channels)
        with closing(source.batches()) as batches:
            wanted = (batch for batch in takewhile(lambda one: one.until_t <= end_t, batches))
            job = Job(analysed, stored_settings(header, None).analysis)
            pipeline = Pipeline(job, Feed(annotated(wanted, cuffs, [])))
            with progress("Finding the lost beats", needed_t) as advance:
                pipeline.run(lambda: advance(pipeline.until_t))
    except (InputError, UsageError) as error:
        notice(f"The lost beats and readings could not be worked out again: {error}")
        return {}
    return fill_gaps(path, analysed, gaps)


def _revise(path: Path) -> None:
    """The saved rows are worth keeping even if the model that made them is not here."""
    try:
        revise_recording(path)
    except (InputError, UsageError) as error:
        notice(f"The revised readings could not be worked out: {error}")


def _lost_rows(
    gaps: Mapping[str, Sequence[Span]],
    recomputed: Mapping[str, int],
    lost: Sequence[Loss],
    duration_s: float,
) -> Iterator[Loss]:
    """What the samples could not give back: people's marks, and rows whose samples are lost too."""
    holes = [(one.t_start or 0.0, one.t_end or 0.0) for one in lost if one.what == "samples"]
    for table, spans in gaps.items():
        name = LOG_NAMES[table]
        for start_t, end_t in ((max(a, 0.0), min(b, duration_s)) for a, b in spans):
            when = f"from {format_elapsed(start_t)} to {format_elapsed(max(start_t, end_t))}"
            if name == "events":
                detail = f"Any marks and device events {when} are lost."
            elif not recomputed or any(a < end_t and start_t < b for a, b in holes):
                detail = f"Some {name} {when} are lost, and could not be worked out again."
            else:
                continue
            yield Loss(name, detail, None, start_t, end_t)
