"""Works out all that a report says of a recording."""

from collections.abc import Sequence
from datetime import datetime
from math import ceil

from msgspec import Struct
from msgspec.structs import asdict, replace

from cuffless.analysis.hrv import HrvSummary, summarise_recording
from cuffless.analysis.report import verdict
from cuffless.analysis.report.clock import DAY_S, HOUR_S, Span, TimeLabels
from cuffless.analysis.report.course import Course, Means, as_table, spacing_for, within
from cuffless.analysis.report.cuff_checks import Agreement, CuffCheck, agreement, check_cuffs
from cuffless.analysis.report.heart import HeartVariability, by_period
from cuffless.analysis.report.indices import Indices, compute
from cuffless.analysis.report.quality import QualitySummary, assess, why_no_readings
from cuffless.analysis.report.sleep import Hours, Sleep, find_sleep
from cuffless.analysis.report.strips import SampleStrip, choose_strips
from cuffless.analysis.report.track_record import TrackRecord, track_record
from cuffless.config.durations import parse_duration
from cuffless.messages.arrays import Table
from cuffless.messages.events import MARKS, Event
from cuffless.messages.journal import Header
from cuffless.messages.patient import Patient
from cuffless.storage.recording import Recording
from cuffless.storage.timeline import Timeline

LONGEST_DAY_S = 28 * HOUR_S
"""A longer recording is also reported day by day."""


class Circumstances(Struct, frozen=True):
    """What the recording itself does not say. `timeline` is None if it has no start date."""

    timeline: Timeline | None
    sleep_hours: Hours | None = None
    diary: Sequence[Event] = ()
    patient: Patient | None = None
    anonymous: bool = False
    notes: Sequence[str] = ()


class Assessed(Indices, frozen=True):
    """The categories are None unless `validity.valid`."""

    validity: verdict.Validity
    category: str | None
    dip_category: str | None


class Hour(Struct, frozen=True):
    t_start: float
    t_end: float
    start: datetime | None
    asleep: bool
    means: Means | None


class Results(Assessed, frozen=True):
    """Every figure in the report, as `--json` prints it."""

    recording: str
    simulated: bool
    patient: Patient | None
    start: datetime | None
    duration_s: float
    spacing_s: float
    calibrated: bool
    readings: int
    uncalibrated_readings: int
    why_no_readings: str | None
    sleep: Sleep
    days: list[Assessed]
    hours: list[Hour]
    marks: list[Event]
    cuff_checks: list[CuffCheck]
    cuff_agreement: Agreement | None
    track_record: TrackRecord | None
    quality: QualitySummary
    hrv: HeartVariability | None
    notes: list[str]


class AmbulatoryStudy(Struct, frozen=True, eq=False):
    """The results, and what their charts are drawn from."""

    results: Results
    header: Header
    clock: TimeLabels
    readings: Table
    every_s: float | None
    strips: list[SampleStrip]
    hrv: HrvSummary | None
    anonymous: bool


def study(recording: Recording, given: Circumstances) -> AmbulatoryStudy:
    header, events, readings = recording.header, recording.events(), recording.readings()
    clock = TimeLabels(given.timeline, recording.duration_s())
    every = header.settings.get("every", "continuous")
    every_s = None if every == "continuous" else parse_duration(str(every))
    table = as_table(readings)
    course = Course(table, spacing_for(every_s))
    sleep = find_sleep(clock, given.sleep_hours, given.diary, events)
    quality = assess(recording, events)
    checks = check_cuffs(recording.cuffs(), readings, events, every_s)
    hrv = summarise_recording(recording)
    hrv = hrv if hrv and hrv.windows else None
    days = [day for day in _days(clock.duration_s) if len(within(table, [day]))]
    results = Results(
        **asdict(_assessed(course, sleep, clock, (0.0, clock.duration_s))),
        recording=header.id,
        simulated=header.simulated,
        patient=None if given.anonymous else given.patient,
        start=clock.at(0),
        duration_s=clock.duration_s,
        spacing_s=course.spacing_s,
        calibrated=course.calibrated,
        readings=len(readings),
        uncalibrated_readings=sum(not reading.calibrated for reading in readings),
        why_no_readings=None if readings else why_no_readings(quality, events),
        sleep=sleep,
        days=[_assessed(course, sleep, clock, day) for day in days],
        hours=[
            Hour(*hour, clock.at(hour[0]), sleep.covers(sum(hour) / 2), course.means([hour]))
            for hour in clock.hours((0.0, clock.duration_s))
        ],
        marks=_marks(events, given, clock.duration_s),
        cuff_checks=checks,
        cuff_agreement=agreement(checks),
        track_record=track_record(header, calibrated=course.calibrated),
        quality=quality,
        hrv=by_period(hrv, sleep) if hrv else None,
        notes=[*given.notes, *sleep.guesses, *_notes(recording, events, clock, given, sleep)],
    )
    strips = choose_strips(recording, table, sleep, next(iter(quality.rejected), ""))
    return AmbulatoryStudy(results, header, clock, table, every_s, strips, hrv, given.anonymous)


def _assessed(course: Course, sleep: Sleep, clock: TimeLabels, span: Span) -> Assessed:
    indices = compute(course, sleep, span)
    validity = verdict.validate(indices, course, sleep, dated=clock.timeline is not None)
    dip = indices.dip_percent if validity.valid else None
    return Assessed(
        **asdict(indices),
        validity=validity,
        category=verdict.pressure_category(indices) if validity.valid else None,
        dip_category=verdict.dip_category(dip.sbp) if dip else None,
    )


def _days(duration_s: float) -> list[Span]:
    """Each 24 h from the start. A last part of under an hour goes with the day before."""
    if duration_s <= LONGEST_DAY_S:
        return []
    starts = [day * DAY_S for day in range(ceil((duration_s - HOUR_S) / DAY_S))]
    return list(zip(starts, [*starts[1:], duration_s], strict=True))


def _marks(events: Sequence[Event], given: Circumstances, duration_s: float) -> list[Event]:
    """A wearer's own words might name them."""
    marks = {e for e in (*events, *given.diary) if e.kind in MARKS and 0 <= e.t <= duration_s}
    ordered = sorted(marks, key=lambda mark: (mark.t, mark.kind, mark.detail))
    return [replace(mark, detail="") for mark in ordered] if given.anonymous else ordered


def _notes(
    recording: Recording,
    events: Sequence[Event],
    clock: TimeLabels,
    given: Circumstances,
    sleep: Sleep,
) -> list[str]:
    notes = [
        f"The clocks went {'forward' if by_s > 0 else 'back'} to {clock.when(t)}. "
        "Means are over the time that really passed."
        for t, by_s in clock.changes()
    ]
    if outside := sum(not 0 <= entry.t <= clock.duration_s for entry in given.diary):
        notes.append(f"Of the diary's entries, {outside} fell outside the recording.")
    if given.sleep_hours and sleep.origin != "given":
        notes.append("The hours given with --sleep cannot be placed without a start date.")
    if due := [event for event in events if event.kind == "cuff_due"]:
        times = f" {len(due)} times, first" * (len(due) > 1)
        notes.append(f"A new cuff reading fell due{times} at {clock.when(due[0].t)}.")
    segments = recording.segments()
    if segments and not segments[-1].finished:
        notes.append("The recording was cut off, or is still being made.")
    return notes
