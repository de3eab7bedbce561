"""Every figure in a report, as `--json` prints it."""

from datetime import datetime

from msgspec import Struct

from cuffless.analysis.phases import Phase
from cuffless.analysis.report.assessment import Assessed
from cuffless.analysis.report.cuff_checks import CheckedCuff, LiveAgreement
from cuffless.analysis.report.heart import HeartVariability
from cuffless.analysis.report.movement import ActivitySummary
from cuffless.analysis.report.next_cuff import NextCuff
from cuffless.analysis.report.quality import QualitySummary
from cuffless.analysis.report.series import Means
from cuffless.analysis.report.sleep import Sleep
from cuffless.analysis.report.track_record import TrackRecord
from cuffless.analysis.rhythm import RhythmSummary
from cuffless.messages.events import Event
from cuffless.messages.patient import Patient
from cuffless.messages.revision import CuffAgreement


class Hour(Struct, frozen=True):
    """One hour of the clock. `start` is None if the clock is unknown, or dates are hidden."""

    t_start: float
    t_end: float
    start: datetime | None
    asleep: bool
    means: Means | None


class ListedEdit(Struct, frozen=True):
    """One edit in force, in words. `made` is its ISO 8601 time, or None if dates are hidden."""

    number: int
    made: str | None
    action: str
    text: str


class RhythmResult(RhythmSummary, frozen=True):
    """The irregular rhythm, and its share of the time with beats."""

    irregular_percent: float | None


class Results(Assessed, frozen=True, kw_only=True):
    """The figures of a whole recording.

    `revised` says whether the readings are the revised ones. `cuff_agreement` is of the live
    estimates, and `revised_agreement` of each cuff reading predicted without it. `unknown_runs`
    numbers the runs whose clock is unknown.
    """

    recording: str
    simulated: bool
    patient: Patient | None
    start: datetime | None
    duration_s: float
    spacing_s: float
    calibrated: bool
    revised: bool
    readings: int
    uncalibrated_readings: int
    why_no_readings: str | None
    unknown_runs: list[int]
    next_cuff: NextCuff | None
    sleep: Sleep
    days: list[Assessed]
    hours: list[Hour]
    marks: list[Event]
    phases: list[Phase]
    edits: list[ListedEdit]
    cuff_checks: list[CheckedCuff]
    cuff_agreement: LiveAgreement | None
    revised_agreement: CuffAgreement | None
    track_record: TrackRecord | None
    quality: QualitySummary
    hrv: HeartVariability | None
    rhythm: RhythmResult
    activity: ActivitySummary | None
    notes: list[str]
