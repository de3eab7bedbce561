"""The part of the status that follows from the recording's events and edits."""

from statistics import median

from msgspec import Struct
from msgspec.structs import replace

from cuffless.drivers.network.server.redactor import Redactor
from cuffless.dsp.motion import MOVEMENT_END, MOVEMENT_START
from cuffless.messages.events import (
    IRREGULAR_RHYTHM,
    PHASE_MARK,
    REGULAR_RHYTHM,
    SLOPES_LEARNT,
    Event,
)
from cuffless.messages.pressure import CUFF_SPAN_S
from cuffless.messages.samples import ACCELERATION
from cuffless.messages.wire import Calibration, TakenBack
from cuffless.storage.recording import RecordingReader

MOST_TAKEN_BACK = 50
MOST_CUFF_BEATS = 500
"""More than the fastest heart gives in the stretch that a cuff reading describes."""
_KINDS = (
    *(PHASE_MARK, "calibrated", SLOPES_LEARNT),
    *(IRREGULAR_RHYTHM, REGULAR_RHYTHM, MOVEMENT_START, MOVEMENT_END),
)


class StoredState(Struct, frozen=True):
    """These are fields of `Status`. A client that joins after days could not work them out."""

    phase: Event | None = None
    calibration: Calibration | None = None
    slopes_learnt: bool = False
    irregular_rhythm: bool = False
    moving: bool | None = None
    taken_back: tuple[TakenBack, ...] = ()


def state_version(recording: RecordingReader) -> object:
    """A value that changes whenever the state may have. It is quick to read."""
    return recording.query(
        "SELECT (SELECT max(seq) FROM event_log), (SELECT max(seq) FROM edit_log)"
    )


def read_state(recording: RecordingReader, redactor: Redactor) -> StoredState:
    """The state at the end of what is committed."""
    taken_back = [
        TakenBack("cuff" if edit.action == "drop_cuff" else "mark", edit.t)
        for edit in recording.edits()
        if edit.action in ("drop_cuff", "drop_mark") and edit.t is not None
    ]
    cuffs = {cuff.t: cuff for cuff in recording.cuffs()}
    dropped_t = {entry.t for entry in taken_back if entry.kind == "cuff"} - cuffs.keys()
    sql = f"SELECT * FROM edited_events WHERE kind IN ({', '.join('?' * len(_KINDS))})"
    events = [Event(*row) for row in recording.query(sql, *_KINDS)]

    def last(*kinds: str) -> Event | None:
        return next((event for event in reversed(events) if event.kind in kinds), None)

    phase, rhythm = last(PHASE_MARK), last(IRREGULAR_RHYTHM, REGULAR_RHYTHM)
    used = [cuffs[event.t] for event in events if event.kind == "calibrated" and event.t in cuffs]
    movement, run_start_t = last(MOVEMENT_START, MOVEMENT_END), recording.segments()[-1].t_start
    moving = movement is not None and movement.kind == MOVEMENT_START and movement.t >= run_start_t
    return StoredState(
        phase=phase and replace(phase, detail=redactor.detail(phase.kind, phase.detail)),
        calibration=Calibration(used[-1], _ptt_before(recording, used[-1].t)) if used else None,
        slopes_learnt=any(e.kind == SLOPES_LEARNT and e.t not in dropped_t for e in events),
        irregular_rhythm=rhythm is not None and rhythm.kind == IRREGULAR_RHYTHM,
        moving=moving if recording.channels.keys() & set(ACCELERATION) else None,
        taken_back=tuple(taken_back[-MOST_TAKEN_BACK:]),
    )


def _ptt_before(recording: RecordingReader, t: float) -> float | None:
    """The median PTT2 of the accepted beats that a cuff reading at `t` describes."""
    # Read from the end, the query stops early, however long the recording is.
    rows = recording.query(
        "SELECT t, ptt2_ms, rejected FROM beat_log WHERE t < ? ORDER BY seq DESC LIMIT ?",
        *(t, MOST_CUFF_BEATS),
    )
    ptts_ms = [
        ptt_ms
        for beat_t, ptt_ms, rejected in rows
        if beat_t >= t - CUFF_SPAN_S and ptt_ms is not None and not rejected
    ]
    return round(median(ptts_ms), 1) if ptts_ms else None
