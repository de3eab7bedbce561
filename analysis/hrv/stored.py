"""Variability from the beats of a recording or a beat table, without reading any samples."""

from collections.abc import Iterator

import numpy as np

from cuffless.analysis.hrv.series import HEARTBEAT, classify
from cuffless.analysis.hrv.summary import HrvSummary, summarise
from cuffless.dsp.rhythm import irregular_episodes
from cuffless.messages.arrays import Table
from cuffless.storage.recording import RecordingReader

UNTRUSTED = ("noise", "gap", "lead_off", "movement", "flagged")
"""The rejections that may be due to the ECG. A beat that only lacks its pulse has a good time."""
LEAST_INTERVALS = 30
_PAGE = 20_000
_ROW = np.dtype([("seq", "i8"), ("t", "f8"), ("after_gap", "?"), ("noisy", "?")])
_QUERY = (
    "SELECT seq, t, rr_ms IS NULL, ifnull(rejected IN (?, ?, ?, ?, ?), 0) FROM beat_log "
    "WHERE seq > ? ORDER BY seq LIMIT ?"
)


def stored_heartbeats(recording: RecordingReader) -> Table:
    """A recording's beats as classified rows of `HEARTBEAT`, following its edits.

    Ectopic beats are found by their timing alone, and there is no PR.
    """
    return classify(_pages(recording), recording.excluded(), irregular_episodes(recording.events()))


def table_heartbeats(beats: Table) -> Table:
    """Rows of `BEAT` as classified rows of `HEARTBEAT`."""
    page = np.zeros(len(beats), HEARTBEAT)
    page["t"], page["pr_ms"], page["after_gap"] = beats["t"], np.nan, np.isnan(beats["rr_ms"])
    page["noisy"] = np.isin(beats["rejected"], (*UNTRUSTED, "excluded"))
    page["unlike"] = beats["rejected"] == "ectopic"
    return classify([page])


def summarise_recording(recording: RecordingReader) -> HrvSummary | None:
    """The variability of a recording's stored beats, or None if too few are normal."""
    summary = summarise(stored_heartbeats(recording), recording.duration_s())
    usable = summary.rr.count >= LEAST_INTERVALS and summary.rr.mean_ms is not None
    return summary if usable else None


def _pages(recording: RecordingReader) -> Iterator[Table]:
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
