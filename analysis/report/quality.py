"""How good the signals were, and when."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.beats import REJECTIONS
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.recording import RecordingReader

BINS = 192
SHORTEST_BIN_S = 10.0
LONGEST_BEAT_MS = 2500.0
"""The rest of a longer interval is time in which no heartbeat was found."""
_TROUBLES = {
    *(f"{name}_{state}" for name in (ECG, PPG) for state in ("flat", "clipped", "square", "noise")),
    *("ecg_gap", "ppg_gap", "ecg_inverted", "ppg_inverted", "lead_off", "mismatch", "mains_hum"),
    *("gap", "adc_fault", "samples_lost", "clock_jump", "no_ppg", "too_short", "cuff_refused"),
}


class EventCount(Struct, frozen=True):
    """One kind of event: how often it came, and the time and the words of the first."""

    kind: str
    count: int
    t: float
    detail: str


class QualitySummary(Struct, frozen=True):
    """Counts of beats, the commonest rejection first, and their shares of each bin's time."""

    beats: int
    accepted: int
    rejected: dict[str, int]
    bin_s: float
    accepted_share: list[float]
    rejected_share: list[float]
    troubles: list[EventCount]


def summarise_quality(recording: RecordingReader, events: Sequence[Event]) -> QualitySummary:
    """The accepted and rejected beats over time, following the edits."""
    duration_s = max(recording.duration_s(), 1.0)
    bins = int(np.clip(duration_s // SHORTEST_BIN_S, 1, BINS))
    bin_s = duration_s / bins
    rows = recording.query(
        "SELECT CAST(t / ?1 AS INTEGER), rejected, count(*), total(min(rr_ms, ?2)) / 1000 "
        f"FROM {beats_table(recording)} GROUP BY 1, 2",
        *(bin_s, LONGEST_BEAT_MS),
    )
    counts: Counter[str] = Counter()
    shares = np.zeros((2, bins))
    for place, rule, count, seconds in rows:
        counts[rule or ""] += count
        shares[int(bool(rule)), min(max(place, 0), bins - 1)] += seconds / bin_s
    shares /= np.maximum(shares.sum(axis=0), 1)
    return QualitySummary(
        beats=counts.total(),
        accepted=counts[""],
        rejected={rule: count for rule, count in counts.most_common() if rule},
        bin_s=bin_s,
        accepted_share=shares[0].round(3).tolist(),
        rejected_share=shares[1].round(3).tolist(),
        troubles=_troubles(events),
    )


def beats_table(recording: RecordingReader) -> str:
    """Where to query beats. The view that marks excluded ones is slower than the log."""
    return "beats" if recording.excluded() else "beat_log"


def why_no_readings(quality: QualitySummary, events: Sequence[Event]) -> str:
    """The most likely cause, in a sentence or two."""
    first = {event.kind: event.detail for event in reversed(events)}
    if cause := first.get("no_ppg") or first.get("too_short"):
        return cause
    faults = [t.detail for t in quality.troubles if not t.kind.endswith(("_inverted", "_hum"))]
    if not quality.beats:
        cause = "No heartbeat was found in the ECG."
    elif quality.accepted < quality.beats / 2:
        rule = next(iter(quality.rejected))
        cause = (
            f"{quality.beats - quality.accepted:,} of {quality.beats:,} beats were rejected, "
            f"most often because {REJECTIONS.get(rule, rule)}."
        )
    else:
        cause = first.get("no_reading", "Good beats never ran long enough for a reading.")
    return " ".join([cause, *faults[:2]])


def _troubles(events: Sequence[Event]) -> list[EventCount]:
    own = [event for event in events if event.kind in _TROUBLES]
    first = {event.kind: event for event in reversed(own)}
    counts = Counter(event.kind for event in own)
    return [EventCount(kind, n, first[kind].t, first[kind].detail) for kind, n in counts.items()]
