"""A recording at a glance."""

from datetime import datetime

from msgspec import Struct

from cuffless.messages.findings import Findings
from cuffless.messages.journal import ModelIdentity, Segment
from cuffless.storage.lock import is_being_written
from cuffless.storage.recording import Recording


class ChannelSummary(Struct, frozen=True):
    label: str
    rate_hz: float
    unit: str
    samples: int


class Spread(Struct, frozen=True):
    mean: float
    low: float
    high: float


class Summary(Struct, frozen=True):
    """`state` is `finished`, `recording` or `interrupted`. `sbp`, `dbp` and `hr` are over the
    calibrated readings if there are any, and else over all."""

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


def summarise(recording: Recording) -> Summary:
    header, segments, timeline = recording.header, recording.segments(), recording.timeline()
    [(accepted, ptt2_ms)] = recording.query(
        "SELECT count(*), avg(ptt2_ms) FROM beats WHERE rejected IS NULL"
    )
    reasons = recording.query(
        "SELECT rejected, count(*) FROM beats WHERE rejected NOT NULL GROUP BY 1 ORDER BY 2 DESC"
    )
    [(readings, calibrated, covered_s)] = recording.query(
        "SELECT count(*), total(calibrated), total(t_end - t_start) FROM reading_log"
    )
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
        findings=Findings().after(recording.events()),
        events=dict(recording.query("SELECT kind, count(*) FROM events GROUP BY 1 ORDER BY 1")),
        model=header.model,
        settings=header.settings,
    )


def _channels(recording: Recording) -> dict[str, ChannelSummary]:
    samples = dict(recording.query("SELECT channel, sum(n_samples) FROM chunks GROUP BY +channel"))
    return {
        name: ChannelSummary(channel.label, channel.rate_hz, channel.unit, samples.get(name, 0))
        for name, channel in recording.channels.items()
    }


def _spread(recording: Recording, column: str) -> Spread | None:
    [row] = recording.query(
        f"SELECT round(avg({column}), 1), min({column}), max({column}) FROM reading_log "
        "WHERE calibrated = (SELECT max(calibrated) FROM reading_log)"
    )
    return None if row[0] is None else Spread(*row)
