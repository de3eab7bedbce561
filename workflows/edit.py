"""Corrects a recording that has ended. Each call is one edit, which `undo_edit` takes back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from msgspec import Struct

from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.text import encodable
from cuffless.messages.control import MAX_NOTE
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import DIARY_MARKS, MARKS, PHASE_MARK, Event, mark_event
from cuffless.messages.pressure import CuffReading, check_possible
from cuffless.storage.lock import is_being_written, sole_writer
from cuffless.storage.notes import typed_note
from cuffless.storage.recording import RecordingReader
from cuffless.storage.revisions import store_revision
from cuffless.storage.timeline import Timeline
from cuffless.workflows import patient_link
from cuffless.workflows.feedback import notice
from cuffless.workflows.revise import revision_of
from cuffless.workflows.times import ROUNDING_S, Time, parse_time

E = TypeVar("E", CuffReading, Event)
_LISTED = 6


class Changes(Struct, frozen=True, kw_only=True):
    """What to change. Drops come first, so one edit can replace a cuff reading or a mark.

    A drop takes the entry nearest to its time, within a minute. A mark's label may be `sleep`,
    `wake`, `symptom` or `medicine`, with a note after it. `patient` is a name or id in the
    register. `run_starts` gives the true start of each numbered run.
    """

    add_cuffs: Sequence[tuple[Time, float, float]] = ()
    drop_cuffs: Sequence[Time] = ()
    exclude: Sequence[tuple[Time, Time]] = ()
    marks: Sequence[tuple[Time, str]] = ()
    drop_marks: Sequence[Time] = ()
    patient: str | None = None
    run_starts: Sequence[tuple[int, datetime]] = ()


def edit_recording(path: Path, changes: Changes, *, register: bool = True) -> list[Edit]:
    """Store the changes and the new revised readings, whole or not at all. Returns the changes.

    Without `register`, the patient register is not told, as for a temporary file.
    """
    return _store(
        path,
        lambda recording: [*_entry_edits(recording, changes), *_other_edits(recording, changes)],
        register=register,
    )


def undo_edit(path: Path, *, register: bool = True) -> list[Edit]:
    """Take back the last edit that still holds. Returns the changes that were taken back."""
    undone: list[Edit] = []

    def last(recording: RecordingReader) -> list[Edit]:
        if not (edits := recording.edits()):
            raise InputError(f"{path.name} has no edit to undo.")
        undone.extend(edit for edit in edits if edit.number == edits[-1].number)
        return [Edit("undo", undoes=edits[-1].number)]

    _store(path, last, register=register)
    return undone


def describe_edit(
    edit: Edit, at: Callable[[float], str] = format_elapsed, *, anonymous: bool = False
) -> str:
    """One sentence. `at` words a time. If `anonymous`, it has no typed note, id or date."""
    when = at(edit.t or 0.0)
    verb = "Added" if edit.action.startswith("add") else "Dropped"
    match edit.action:
        case "add_cuff" | "drop_cuff":
            return f"{verb} the cuff reading {edit.sbp:g}/{edit.dbp:g} at {when}."
        case "add_mark" | "drop_mark":
            note = typed_note(edit.kind, edit.text)
            words = [edit.kind] * (edit.kind != PHASE_MARK) + [note] * (not anonymous)
            label = ": ".join(filter(None, words))
            return f"{verb} {f'the mark “{label}”' if label else 'a mark'} at {when}."
        case "exclude":
            return f"Excluded {when} to {at(edit.t_end or 0.0)}."
        case "patient":
            return "Changed the patient" + ("." if anonymous else f" to {edit.text}.")
        case "run_start":
            return f"Set the start of the run at {format_elapsed(edit.t or 0.0)}" + (
                "." if anonymous else f" to {edit.text}."
            )
        case "undo":
            return f"Undid edit {edit.undoes}."


def _store(
    path: Path, plan: Callable[[RecordingReader], list[Edit]], *, register: bool
) -> list[Edit]:
    RecordingReader(path).close()
    if is_being_written(path):
        raise InputError(
            f"{path.name} is still being written. Edit it when that has ended; until then, use "
            "`cuffless calibrate` and `cuffless mark`."
        )
    with sole_writer(path):
        with RecordingReader(path) as recording:
            if missing := recording.missing_log_warning(locked=True):
                notice(missing)
            edits = plan(recording)
        store_revision(path, revision_of, edits)
    if register:
        patient_link.register_recording(path)
    return edits


def _entry_edits(recording: RecordingReader, changes: Changes) -> Iterator[Edit]:
    cuffs = recording.cuffs()
    marks = [event for event in recording.events() if event.kind in MARKS]
    for time in changes.drop_cuffs:
        yield Edit.dropping(_take_nearest(cuffs, "cuff reading", time, recording))
    for time in changes.drop_marks:
        yield Edit.dropping(_take_nearest(marks, "mark", time, recording))
    for time, sbp, dbp in changes.add_cuffs:
        check_possible(sbp, dbp)
        t = parse_time(time, recording)
        if any(abs(cuff.t - t) < 1 for cuff in cuffs):
            raise InputError(
                f"There is already a cuff reading at {format_elapsed(t)}. "
                "To replace it, drop it in the same edit."
            )
        cuffs.append(CuffReading(t, float(sbp), float(dbp)))
        yield Edit.adding(cuffs[-1])
    for time, label in changes.marks:
        yield Edit.adding(_mark(parse_time(time, recording), label))


def _other_edits(recording: RecordingReader, changes: Changes) -> Iterator[Edit]:
    for start, end in changes.exclude:
        start_t = parse_time(start, recording)
        if (end_t := parse_time(end, recording, after=start_t)) <= start_t:
            raise UsageError(f"{start}..{end} does not end after it starts. Give the start first.")
        yield Edit("exclude", start_t, end_t)
    if changes.patient is not None:
        yield Edit("patient", text=patient_link.look_up(changes.patient)[0])
    if changes.run_starts:
        yield from _run_start_edits(recording, dict(changes.run_starts))


def _run_start_edits(recording: RecordingReader, starts: Mapping[int, datetime]) -> list[Edit]:
    """A start that makes two runs overlap is a typing mistake, which would move the night."""
    runs = {run.number: run for run in recording.segments()}
    if unknown := starts.keys() - runs.keys():
        raise InputError(f"There is no run {min(unknown)}. Choose from 1 to {len(runs)}.")
    edits = [Edit("run_start", runs[n].t_start, text=at.isoformat()) for n, at in starts.items()]
    timeline = Timeline.of(
        recording.header, [*runs.values()], recording.anchors(), [*recording.edits(), *edits]
    )
    assert timeline
    dated = [(run, run.start) for run in timeline.runs if run.start]
    for (before, began), (after, start) in pairwise(dated):
        overlap_s = before.t_end - before.t_start - (start.timestamp() - began.timestamp())
        if overlap_s > ROUNDING_S and starts.keys() & {before.number, after.number}:
            raise InputError(
                f"Run {after.number} would begin at {start:%Y-%m-%d %H:%M}, which is "
                f"{format_duration(overlap_s)} before run {before.number} ends. Check the date and "
                "time. If both runs' clocks are wrong, give both starts in one edit."
            )
    return edits


def _mark(t: float, label: str) -> Event:
    label = " ".join(encodable(label).split())
    if not 0 < len(label) <= MAX_NOTE:
        raise UsageError(f"A mark needs a label of 1 to {MAX_NOTE} characters.")
    first, _, note = label.partition(" ")
    kind = first.removesuffix(":").lower()
    # "sleep onset" is a label of its own, but "symptom dizzy" and "sleep: late" have a note.
    has_note = kind in DIARY_MARKS[2:] or (kind in DIARY_MARKS and first.endswith(":"))
    return mark_event(t, kind, note) if has_note else mark_event(t, label)


def _take_nearest(entries: list[E], what: str, time: Time, recording: RecordingReader) -> E:
    """Removes from `entries` the one nearest to `time`."""
    t = parse_time(time, recording)
    entries.sort(key=lambda entry: abs(entry.t - t))
    if entries and abs(entries[0].t - t) <= ROUNDING_S:
        return entries.pop(0)
    nearest = ", ".join(f"{near:.0f} s" for near in sorted(e.t for e in entries[:_LISTED]))
    remedy = f"The nearest are at {nearest}." if entries else "The recording has none."
    raise InputError(f"There is no {what} within a minute of {time}. {remedy}")
