"""A recording at a glance."""

from datetime import datetime

from msgspec import Struct

from cuffless.messages.findings import Findings
from cuffless.messages.journal import ModelIdentity, Segment
from cuffless.messages.revision import CuffAgreement, CuffCheck
from cuffless.storage.lock import is_being_written
from cuffless.storage.recording import RecordingReader
from cuffless.storage.timeline import RunClock


class ChannelSummary(Struct, frozen=True):
    label: str
    rate_hz: float
    unit: str
    samples: int


class Spread(Struct, frozen=True):
    mean: float
    low: float
    high: float


class RevisedSummary(Struct, frozen=True):
    """`sbp_margin` is the mean half-width of the readings' 90% intervals."""

    readings: int
    calibrated: bool
    sbp: Spread | None
    dbp: Spread | None
    sbp_margin: float | None


class Summary(Struct, frozen=True):
    """`state` is `finished`, `recording` or `interrupted`. `sbp`, `dbp` and `hr` are over the
    calibrated readings if there are any, and else over all. Those are the live readings.

    `cuff_checks` says what became of each cuff reading in the revision, and `cuff_agreement` how
    well each is predicted without it.
    """

    path: str
    id: str
    format_version: int
    state: str
    source: str
    simulated: bool
    start: datetime | None
    time_zone: str | None
    patient: str | None
    duration_s: float
    channels: dict[str, ChannelSummary]
    segments: list[Segment]
    beats: int
    accepted: int
    rejected: dict[str, int]
    ptt2_ms: float | None
    readings: int
    calibrated_readings: int
    covered_s: float
    sbp: Spread | None
    dbp: Spread | None
    hr: Spread | None
    cuff_readings: int
    findings: Findings
    events: dict[str, int]
    model: ModelIdentity
    settings: dict[str, object]
    setting: str | None
    revised: RevisedSummary | None
    cuff_checks: list[CuffCheck]
    cuff_agreement: CuffAgreement | None
    edits: int
    clocks: list[RunClock]
    warnings: list[str]


def summarise(recording: RecordingReader) -> Summary:
    header, segments, timeline = recording.header, recording.segments(), recording.timeline()
    [(accepted, ptt2_ms)] = recording.query(
        "SELECT count(*), avg(ptt2_ms) FROM beats WHERE rejected IS NULL"
    )
    reasons = recording.query(
        "SELECT rejected, count(*) FROM beats WHERE rejected NOT NULL GROUP BY 1 ORDER BY 2 DESC"
    )
    [(readings, calibrated, covered_s)] = recording.query(
        "SELECT count(*), total(calibrated), min(total(t_end - t_start), ?) FROM reading_log",
        # The last window may end after the last sample.
        recording.duration_s(),
    )
    revision, events = recording.revision(), recording.events()
    chosen = (e.kind.removeprefix("setting_") for e in events if e.kind.startswith("setting_"))
    finished = bool(segments) and segments[-1].finished
    unfinished = "recording" if is_being_written(recording.path) else "interrupted"
    return Summary(
        path=str(recording.path),
        id=header.id,
        format_version=recording.query("PRAGMA user_version")[0][0],
        state="finished" if finished else unfinished,
        source=header.source,
        simulated=header.simulated,
        start=timeline.at(0) if timeline else None,
        time_zone=header.time_zone,
        patient=header.patient,
        duration_s=recording.duration_s(),
        channels=_channels(recording),
        segments=segments,
        beats=accepted + sum(count for _, count in reasons),
        accepted=accepted,
        rejected=dict(reasons),
        ptt2_ms=ptt2_ms and round(ptt2_ms, 1),
        readings=readings,
        calibrated_readings=int(calibrated),
        covered_s=round(covered_s, 1),
        sbp=_spread(recording, "sbp"),
        dbp=_spread(recording, "dbp"),
        hr=_spread(recording, "hr"),
        cuff_readings=len(recording.cuffs()),
        findings=Findings().after(events),
        events=dict(recording.query("SELECT kind, count(*) FROM events GROUP BY 1 ORDER BY 1")),
        model=header.model,
        settings=header.settings,
        setting=revision.setting if revision else next(chosen, None),
        revised=_revised(recording) if revision else None,
        cuff_checks=revision.cuffs if revision else [],
        cuff_agreement=revision.agreement if revision else None,
        edits=len(recording.edits()),
        clocks=timeline.runs if timeline else [],
        warnings=timeline.warnings() if timeline else [],
    )


def _channels(recording: RecordingReader) -> dict[str, ChannelSummary]:
    samples = dict(recording.query("SELECT channel, sum(n_samples) FROM chunks GROUP BY +channel"))
    return {
        name: ChannelSummary(channel.label, channel.rate_hz, channel.unit, samples.get(name, 0))
        for name, channel in recording.channels.items()
    }


def _revised(recording: RecordingReader) -> RevisedSummary:
    [(count, calibrated, margin)] = recording.query(
        "SELECT count(*), max(calibrated), round(avg(sbp_high - sbp_low) / 2, 1) FROM revised_log"
    )
    sbp, dbp = (_spread(recording, column, "revised_log") for column in ("sbp", "dbp"))
    return RevisedSummary(count, bool(calibrated), sbp, dbp, margin)


def _spread(recording: RecordingReader, column: str, table: str = "reading_log") -> Spread | None:
    [row] = recording.query(
        f"SELECT round(avg({column}), 1), min({column}), max({column}) FROM {table} "
        f"WHERE calibrated = (SELECT max(calibrated) FROM {table})"
    )
    return None if row[0] is None else Spread(*row)
