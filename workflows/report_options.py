"""The options of a report, and what they and the register add to a recording."""

import re
from datetime import datetime, time, tzinfo
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.analysis.report.clock import TimeLabels
from cuffless.analysis.report.results import ListedEdit
from cuffless.analysis.report.study import Circumstances
from cuffless.config.zones import in_zone, parse_zone
from cuffless.drivers.files.tables.dates import DAY_S, parse_written
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.events import Event
from cuffless.messages.patient import Patient
from cuffless.storage.patients import Register, default_path
from cuffless.storage.recording import RecordingReader
from cuffless.storage.timeline import Timeline
from cuffless.workflows.feedback import notice


class ReportOptions(Struct, frozen=True):
    """The flags of `cuffless report`. A wrong value raises `UsageError` at once.

    `sleep` is the hours of sleep, as `23:00-07:00`. `start` is the true start of the first run,
    and `zone` a name such as `Europe/Istanbul`. `anonymous` hides names, typed text and dates.
    """

    sleep: str | None = None
    diary: Path | None = None
    start: str | datetime | None = None
    zone: str | None = None
    anonymous: bool = False

    def __post_init__(self) -> None:
        _hours(self.sleep)
        _moment(self.start)
        _zone(self.zone)


def circumstances(recording: RecordingReader, options: ReportOptions) -> Circumstances:
    """What the report needs to know, beside the recording's own data."""
    timeline = _timeline(recording, _moment(options.start), _zone(options.zone))
    notes = ["The start was given for this report, and is not the recording’s own."]
    notes *= bool(options.start)
    clock = TimeLabels(timeline, recording.duration_s(), hide_dates=options.anonymous)
    entries = _diary(options.diary, clock, notes) if options.diary else []
    patient = None if options.anonymous else _patient(recording.header.patient)
    hours, edits = _hours(options.sleep), [_listed(edit, clock) for edit in recording.edits()]
    if warning := recording.missing_log_warning():
        notice(warning)
    return Circumstances(clock, hours, entries, patient, options.anonymous, edits, notes)


def _listed(edit: Edit, clock: TimeLabels) -> ListedEdit:
    from cuffless.workflows.edit import describe_edit

    text = describe_edit(edit, clock.when, anonymous=clock.hide_dates)
    return ListedEdit(edit.number, None if clock.hide_dates else edit.made, edit.action, text)


def _hours(text: str | None) -> tuple[time, time] | None:
    if text is None:
        return None
    parts = re.split(r"\s*(?:[-–—]|\bto\b)\s*", text.strip()[:80])
    times = [found for part in parts if (found := _time_of_day(part)) is not None]
    if not len(parts) == len(times) == 2 or times[0] == times[1]:
        raise UsageError(f"--sleep {text} is not two times of day. Write it like 23:00-07:00.")
    return times[0], times[1]


def _time_of_day(text: str) -> time | None:
    if bare := re.fullmatch(r"(\d\d?)(?:\.?(\d\d))?", text):
        text = f"{bare[1]}:{bare[2] or '00'}"
    written = parse_written(text)
    if written is None or written.dates or written.seconds is None or written.seconds > DAY_S:
        return None
    return written.on(datetime.min.date()).time()


def _moment(text: str | datetime | None) -> datetime | None:
    if not isinstance(text, str):
        return text
    written, example = parse_written(text), "Write it like '2025-03-04 09:00'."
    if not (written and written.dates and written.seconds is not None and written.seconds <= DAY_S):
        raise UsageError(f"--start {text} is not a date and a time. {example}")
    if written.day is None:
        raise UsageError(f"The date in --start {text} is ambiguous. {example}")
    return written.on(written.day)


def _zone(name: str | None) -> tzinfo | None:
    return None if name is None else parse_zone(name)


def _timeline(
    recording: RecordingReader, start: datetime | None, zone: tzinfo | None
) -> Timeline | None:
    """A `start` places the first run and those of the same boot. With no zone, it is local."""
    own = recording.timeline()
    if start:
        start = in_zone(start, zone or start.tzinfo or (own.zone if own else None))
        header = replace(recording.header, start=start, time_zone=None)
        edits = [*recording.edits(), Edit("run_start", 0.0, text=start.isoformat())]
        return Timeline.of(header, recording.segments(), recording.anchors(), edits)
    if zone is None:
        return own
    if own is None:
        raise UsageError(f"{recording.path} has no start date for --zone to place. Pass --start.")
    return own.in_zone(zone)


def _diary(path: Path, clock: TimeLabels, notes: list[str]) -> list[Event]:
    """The diary's entries. If an unknown clock leaves them without a place, `notes` says so."""
    from cuffless.drivers.files.logs.diary import read_diary

    try:
        return read_diary(path, clock.at(0), notice, timeline=clock.timeline)
    except InputError as error:
        if clock.is_known or clock.timeline is None or not path.is_file():
            raise
        notice(str(error))
        notes.append("The diary was not used: it cannot be placed while a clock is unknown.")
        return []


def _patient(patient_id: str | None) -> Patient | None:
    """The patient, if this computer's register has them. It never creates a register."""
    if patient_id is None:
        return None
    try:
        if default_path().exists():
            with Register.open() as register:
                if found := [known for known in register.patients() if known.id == patient_id]:
                    return found[0]
    except InputError as error:
        notice(str(error))
    notice(f"Patient {patient_id} is not in this computer's register, so only the id is shown.")
    return None
