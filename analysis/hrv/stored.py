"""Variability from the beats that a recording already holds, without reading its samples."""

from collections.abc import Iterator

import numpy as np

from cuffless.analysis.hrv.series import HEARTBEAT, classify
from cuffless.analysis.hrv.summary import HrvSummary, summarise
from cuffless.messages.arrays import Table
from cuffless.storage.recording import Recording

UNTRUSTED = ("noise", "gap", "lead_off")
"""The rejections that may be the ECG's own. A beat that only lacks its pulse still has its time."""
LEAST_INTERVALS = 30
_PAGE = 20_000
_ROW = np.dtype([("seq", "i8"), ("t", "f8"), ("after_gap", "?"), ("noisy", "?")])
_QUERY = (
    "SELECT seq, t, rr_ms IS NULL, ifnull(rejected IN (?, ?, ?), 0) FROM beat_log "
    "WHERE seq > ? ORDER BY seq LIMIT ?"
)


def summarise_recording(recording: Recording) -> HrvSummary | None:
    """None with too few normal beats. Ectopic beats are told by timing alone, and PR is empty."""
    summary = summarise(classify(_pages(recording)), recording.duration_s())
    usable = summary.rr.count >= LEAST_INTERVALS and summary.rr.mean_ms is not None
    return summary if usable else None


def _pages(recording: Recording) -> Iterator[Table]:
    gaps = [event.t for event in recording.events() if event.kind == "ecg_gap"]
    breaks = np.sort([*gaps, *(segment.t_start for segment in recording.segments())])
    seq, last_t = -1, -np.inf
    while len(rows := np.array(recording.query(_QUERY, *UNTRUSTED, seq, _PAGE), _ROW)):
        page = np.zeros(len(rows), HEARTBEAT)
        page["t"], page["noisy"], page["pr_ms"] = rows["t"], rows["noisy"], np.nan
        broken = np.diff(np.searchsorted(breaks, np.append(last_t, rows["t"]))) > 0
        page["after_gap"] = rows["after_gap"] | broken
        seq, last_t = int(rows["seq"][-1]), rows["t"][-1]
        yield page
