"""Works out all that a report says of a recording."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

from msgspec import Struct
from msgspec.structs import asdict, replace

from cuffless.analysis.activity import Activity, activity_of
from cuffless.analysis.hrv import HrvSummary, stored_heartbeats
from cuffless.analysis.hrv.stored import LEAST_INTERVALS
from cuffless.analysis.hrv.summary import summarise
from cuffless.analysis.phases import measure_phases, phase_spans
from cuffless.analysis.report.assessment import Basis, assess
from cuffless.analysis.report.clock import DAY_S, HOUR_S, Span, TimeLabels
from cuffless.analysis.report.cuff_checks import check_cuffs, live_agreement
from cuffless.analysis.report.heart import by_period
from cuffless.analysis.report.movement import epoch_for, summarise_activity
from cuffless.analysis.report.next_cuff import next_cuff
from cuffless.analysis.report.quality import summarise_quality, why_no_readings
from cuffless.analysis.report.results import Hour, ListedEdit, Results, RhythmResult
from cuffless.analysis.report.series import ReadingSeries, as_table, spacing_for, within
from cuffless.analysis.report.sleep import Hours, Sleep, find_sleep
from cuffless.analysis.report.strips import SampleStrip, choose_strips, read_strip
from cuffless.analysis.report.track_record import track_record
from cuffless.analysis.report.uncertainty import EstimateErrors
from cuffless.analysis.rhythm import summarise_rhythm
from cuffless.analysis.sleep_estimate import SLEEP_NOTE, estimate_sleep
from cuffless.config.durations import format_duration, parse_duration
from cuffless.messages.arrays import Table
from cuffless.messages.events import MARKS, PHASE_MARK, Event
from cuffless.messages.journal import Header
from cuffless.messages.patient import Patient
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.storage.recording import RecordingReader

LONGEST_DAY_S = 28 * HOUR_S
"""A longer recording is also reported day by day."""


class Circumstances(Struct, frozen=True):
    """What the options and the register add to a recording."""

    clock: TimeLabels
    sleep_hours: Hours | None = None
    diary: Sequence[Event] = ()
    patient: Patient | None = None
    anonymous: bool = False
    edits: Sequence[ListedEdit] = ()
    notes: Sequence[str] = ()


class AmbulatoryStudy(Struct, frozen=True, eq=False):
    """The results, and what their charts are drawn from."""

    results: Results
    header: Header
    clock: TimeLabels
    readings: Table
    every_s: float | None
    strips: list[SampleStrip]
    rhythm_strip: SampleStrip | None
    hrv: HrvSummary | None
    activity: Activity | None
    excluded: list[Span]
    setting: str | None
    anonymous: bool


def study(
    recording: RecordingReader,
    revised: RevisedReadings,
    revision: Revision | None,
    given: Circumstances,
) -> AmbulatoryStudy:
    """The report's figures. Without a `revision`, `revised` holds the live readings."""
    header, events, clock = recording.header, recording.events(), given.clock
    whole, table = (0.0, clock.duration_s), as_table(revised.readings)
    every = header.settings.get("every", "continuous")
    every_s = None if every == "continuous" else parse_duration(str(every))
    heartbeats = stored_heartbeats(recording)
    activity = activity_of(recording, epoch_for(clock.duration_s))
    sleep = find_sleep(
        clock,
        given.sleep_hours,
        given.diary,
        events,
        lambda: estimate_sleep(recording, activity, heartbeats) if activity else (),
    )
    cuffs = check_cuffs(recording.cuffs(), recording.readings(), events, revision, every_s)
    errors = EstimateErrors(revised, [cuff.t for cuff in cuffs if cuff.is_used], sleep, clock)
    series = ReadingSeries(table, spacing_for(every_s), errors)
    basis: Basis = "revised" if revision else "live"
    assessed = assess(series, basis, cuffs, sleep, clock, whole)
    days = (assess(series, basis, cuffs, sleep, clock, day) for day in _days(clock))
    quality, marks = summarise_quality(recording, events), _marks(events, given)
    hrv, rhythm = _variability(heartbeats, clock), summarise_rhythm(recording, heartbeats)
    results = Results(
        **asdict(assessed),
        recording=header.id,
        simulated=header.simulated,
        patient=None if given.anonymous else given.patient,
        start=clock.shown_at(0),
        duration_s=clock.duration_s,
        spacing_s=series.spacing_s,
        calibrated=series.calibrated or assessed.basis == "cuff",
        revised=revision is not None,
        readings=len(table),
        uncalibrated_readings=int((table["calibrated"] == 0).sum()),
        why_no_readings=None if len(table) else why_no_readings(quality, events),
        unknown_runs=[run.number for run in clock.timeline.unknown] if clock.timeline else [],
        next_cuff=next_cuff(assessed, series, errors, sleep, clock),
        sleep=sleep,
        days=[d for d in days if d.overall or len(within(table, [(d.t_start, d.t_end)]))],
        hours=[
            Hour(*hour, clock.shown_at(hour[0]), sleep.covers(sum(hour) / 2), series.means([hour]))
            for hour in clock.hours(whole)
        ],
        marks=[mark for mark in marks if 0 <= mark.t <= clock.duration_s],
        phases=measure_phases(recording, revised, marks, heartbeats),
        edits=list(given.edits),
        cuff_checks=cuffs,
        cuff_agreement=live_agreement(cuffs),
        revised_agreement=revision.agreement if revision else None,
        track_record=track_record(header, calibrated=series.calibrated, revision=revision),
        quality=quality,
        hrv=by_period(hrv, sleep) if hrv else None,
        rhythm=RhythmResult(
            **asdict(rhythm),
            irregular_percent=None if rhythm.share is None else round(100 * rhythm.share, 2),
        ),
        activity=summarise_activity(activity, sleep, events) if activity else None,
        notes=[*given.notes, *_clock_notes(given, sleep), *_notes(recording, events, given, sleep)],
    )
    return AmbulatoryStudy(
        results,
        header,
        clock,
        table,
        every_s,
        strips=choose_strips(recording, events, table, sleep, quality.rejected),
        rhythm_strip=rhythm.strip and read_strip(recording, events, "Irregular", rhythm.strip),
        hrv=hrv,
        activity=activity,
        excluded=recording.excluded(),
        setting=revision.setting if revision else None,
        anonymous=given.anonymous,
    )


def _variability(heartbeats: Table, clock: TimeLabels) -> HrvSummary | None:
    """None if the recording is too short for windows, or has too few normal beats."""
    found = summarise(heartbeats, clock.duration_s, order=None)
    return found if found.windows and found.rr.count >= LEAST_INTERVALS else None


def _days(clock: TimeLabels) -> list[Span]:
    """Each 24 h from the start. A last part of under an hour goes with the day before."""
    length_s = clock.elapsed_s(clock.duration_s)
    if length_s <= LONGEST_DAY_S:
        return []
    starts = [day * DAY_S for day in range(ceil((length_s - HOUR_S) / DAY_S))]
    edges = [*map(clock.t_after if clock.is_known else float, starts), clock.duration_s]
    return [(start, end) for start, end in pairwise(edges) if end > start]


def _marks(events: Sequence[Event], given: Circumstances) -> list[Event]:
    """The marks in order. If anonymous, typed words are left out and phases are numbered."""
    marks = dict.fromkeys(event for event in (*events, *given.diary) if event.kind in MARKS)
    ordered = sorted(marks, key=lambda mark: mark.t)
    if not given.anonymous:
        return ordered
    phases = phase_spans(ordered, given.clock.duration_s)
    labels = {start: f"phase {number}" for number, (_, start, _) in enumerate(phases, 1)}
    return [
        replace(mark, detail=labels.get(max(mark.t, 0), "") * (mark.kind == PHASE_MARK))
        for mark in ordered
    ]


def _clock_notes(given: Circumstances, sleep: Sleep) -> list[str]:
    clock = given.clock
    notes = clock.timeline.warnings() if clock.timeline else []
    if given.sleep_hours and sleep.origin != "given":
        lack = "while a clock is unknown" if clock.timeline else "without a start date"
        notes.append(f"The hours given with --sleep cannot be placed {lack}.")
    notes += [
        f"The recorder was off for {format_duration(lost_s)} before {clock.when(t)}. "
        "Charts leave that time out."
        for t in clock.breaks()
        if (lost_s := clock.lost_s((t - 1e-3, t)))
    ]
    # The day on which the clocks change would give the date away.
    return notes + [
        f"The clocks went {'forward' if by_s > 0 else 'back'} to {clock.when(t)}. "
        "Means are over the time that really passed."
        for t, by_s in (() if given.anonymous else clock.changes())
    ]


def _notes(
    recording: RecordingReader, events: Sequence[Event], given: Circumstances, sleep: Sleep
) -> list[str]:
    clock = given.clock
    notes = [*[SLEEP_NOTE] * (sleep.origin == "estimated"), *sleep.guesses]
    if outside := sum(not 0 <= entry.t <= clock.duration_s for entry in given.diary):
        notes.append(f"Of the diary's entries, {outside} fell outside the recording.")
    if due := [event for event in events if event.kind == "cuff_due"]:
        times = f" {len(due)} times, first" * (len(due) > 1)
        notes.append(f"A new cuff reading was asked for{times} at {clock.when(due[0].t)}.")
    segments = recording.segments()
    if segments and not segments[-1].finished:
        notes.append("The recording was cut off, or is still being made.")
    return notes
