"""What the page shows of a whole recording, apart from its curves."""

from collections.abc import Sequence
from datetime import UTC
from itertools import groupby

from msgspec import Struct

from cuffless.analysis.report.clock import DAY_S, TimeLabels
from cuffless.analysis.report.sleep import Sleep
from cuffless.config.durations import format_duration
from cuffless.messages.errors import InputError
from cuffless.messages.events import CUFF_OUTCOMES, PHASE_MARK, Event
from cuffless.messages.pressure import Reading
from cuffless.messages.revision import Revision
from cuffless.storage.recording import RecordingReader
from cuffless.viewer.bins import Span
from cuffless.workflows.patient_link import visit_of

_LIVE_STATUS = dict(zip(CUFF_OUTCOMES, ("used", "set_aside", "unused"), strict=True))


class Heading(Struct, frozen=True):
    """A recording's line in a list, and the heading of its page."""

    name: str
    patient: str | None
    visit: int | None
    start: str | None
    length: str
    duration_s: float
    cuffs: int
    edits: int
    simulated: bool
    being_written: bool


class ShownCuff(Struct, frozen=True):
    """`status` is that of a `CuffCheck`, or `waiting`. `predicted` is the estimate without it."""

    t: float
    sbp: float
    dbp: float
    status: str
    predicted: tuple[float, float] | None = None


class ShownMark(Struct, frozen=True):
    """`label` is worded as a person would enter it."""

    t: float
    label: str
    starts_phase: bool

    @classmethod
    def of(cls, event: Event) -> "ShownMark":
        if event.kind == PHASE_MARK:
            return cls(event.t, event.detail, starts_phase=True)
        label = f"{event.kind}: {event.detail}" if event.detail else event.kind
        return cls(event.t, label, starts_phase=False)


class Doubt(Struct, frozen=True, order=True):
    """A stretch that a reviewer should look at."""

    start: float
    end: float
    why: str


class ShownReadings(Struct, frozen=True):
    """The readings, and the revision that they belong to. It is None for the live readings."""

    readings: list[Reading]
    revision: Revision | None


class Overview(Struct, frozen=True, kw_only=True):
    """All that the page needs to open. It asks again when the recording's `version` changes.

    Each row of `readings` has the fields of a `Reading`, in order. Each of `clock` is a signal
    time, and what to add from then on to get local time as seconds since 1970; None if unknown.
    """

    version: str
    summary: Heading
    notes: list[str]
    clock: list[tuple[float, float | None]]
    channels: dict[str, str]
    ptt_field: str | None
    has_activity: bool
    revised: bool
    readings: list[tuple[float, ...]]
    agreement: str | None
    cuffs: list[ShownCuff]
    marks: list[ShownMark]
    sleep: Sleep
    excluded: list[tuple[float, float]]
    irregular: list[tuple[float, float]]
    doubts: list[Doubt]
    edits: list[str]
    rejections: dict[str, str]


def summarise(recording: RecordingReader, name: str, *, being_written: bool) -> Heading:
    timeline, duration_s = recording.timeline(), recording.duration_s()
    start = timeline.at(0) if timeline else None
    try:
        visit = visit_of(recording)
    except InputError:
        visit = None
    return Heading(
        name=name,
        patient=(visit and visit.name) or recording.header.patient,
        visit=visit.number if visit else None,
        start=f"{start:%Y-%m-%d %H:%M}" if start else None,
        length=format_duration(duration_s),
        duration_s=duration_s,
        cuffs=len(recording.cuffs()),
        edits=len({edit.number for edit in recording.edits()}),
        simulated=recording.header.simulated,
        being_written=being_written,
    )


def clock_offsets(clock: TimeLabels) -> list[tuple[float, float | None]]:
    """The offset to local time from the start, from each later run, and from each clock change."""
    runs = clock.timeline.runs[1:] if clock.timeline else []
    offsets: list[tuple[float, float | None]] = []
    for t in sorted({0.0, *(run.t_start for run in runs), *(t for t, _ in clock.changes())}):
        moment = clock.at(inside := t + 1e-3)
        offsets.append((t, moment.replace(tzinfo=UTC).timestamp() - inside if moment else None))
    return offsets


def cuffs_of(
    recording: RecordingReader, revision: Revision | None, events: Sequence[Event]
) -> list[ShownCuff]:
    """Each cuff reading, and what the revision did with it; without one, what the recorder did."""
    checks = {(one.t, one.sbp, one.dbp): one for one in (revision.cuffs if revision else ())}
    live = {event.t: _LIVE_STATUS[event.kind] for event in events if event.kind in _LIVE_STATUS}
    cuffs = []
    for cuff in recording.cuffs():
        key = cuff.t, cuff.sbp, cuff.dbp
        if check := checks.get(key):
            cuffs.append(ShownCuff(*key, check.status, check.predicted))
        else:
            cuffs.append(ShownCuff(*key, live.get(cuff.t, "waiting")))
    return cuffs


def doubts_of(
    poor: Sequence[Span],
    irregular: Sequence[tuple[float, float]],
    cuffs: Sequence[ShownCuff],
    excluded: Sequence[tuple[float, float]],
) -> list[Doubt]:
    """In order of time. A stretch that has been excluded whole is no longer in doubt."""
    stretches = [Doubt(*span, "few good beats") for span in poor]
    stretches += [Doubt(*span, "irregular rhythm") for span in irregular]
    doubts = [d for d in stretches if not any(a <= d.start and d.end <= b for a, b in excluded)]
    doubts += [
        Doubt(cuff.t, cuff.t, "a cuff reading that was not used")
        for cuff in cuffs
        if cuff.status in ("set_aside", "unused")
    ]
    return sorted(doubts)


def edits_of(recording: RecordingReader, clock: TimeLabels) -> list[str]:
    """The text of each edit that still holds, oldest first. Each change has its own line."""
    if not (edits := recording.edits()):
        return []
    from cuffless.workflows.edit import describe_edit

    def when(t: float) -> str:
        day = clock.day(t) if clock.duration_s > DAY_S else ""
        return f"{day} {clock.time(t, seconds=True)}".strip()

    return [
        "\n".join(describe_edit(edit, when) for edit in changes)
        for _, changes in groupby(edits, key=lambda edit: edit.number)
    ]
