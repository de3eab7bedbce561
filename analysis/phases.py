"""The pressure, PTT, heart rate and HRV of each marked phase, and the change from the first."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.analysis.hrv import Measures, measure_stretch, stored_heartbeats
from cuffless.analysis.hrv.series import IntervalKind, intervals_ms
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import PHASE_MARK, Event
from cuffless.messages.pressure import mean_pressure
from cuffless.messages.revision import RevisedReadings
from cuffless.storage.recording import RecordingReader

FEWEST_BEATS = 5
"""A phase with fewer beats has no PTT or heart rate."""
PTT_CHOICES = ("ptt2_ms", "ptt3_ms", "ptt1_ms", "ptt4_ms")
"""The first of these that the recording has is the PTT."""
_TIMED = IntervalKind.NORMAL, IntervalKind.ECTOPIC, IntervalKind.IRREGULAR
_MEASURES = ("ptt_ms", "hr", "sdnn_ms", "rmssd_ms")


class PhaseFigures(Struct, frozen=True):
    """The means of a phase, or their changes. A figure that the data cannot give is None.

    Pressures are in mmHg, and `*_low` to `*_high` is the 90% interval. `hr` is in beats a minute.
    """

    sbp: float | None = None
    dbp: float | None = None
    map: float | None = None
    sbp_low: float | None = None
    sbp_high: float | None = None
    dbp_low: float | None = None
    dbp_high: float | None = None
    ptt_ms: float | None = None
    hr: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None


class Phase(PhaseFigures, frozen=True, kw_only=True):
    """The time from one mark to the next. `number` counts from 1.

    `change` is this phase less the first, and is None for the first. `beats` counts the accepted
    beats behind `ptt_ms`, and `ptt_field` names that PTT. `hrv` has every measure of variability.
    """

    number: int
    label: str
    t_start: float
    t_end: float
    readings: int
    calibrated: bool
    beats: int
    ptt_field: str
    hrv: Measures
    change: PhaseFigures | None


def phase_spans(marks: Sequence[Event], duration_s: float) -> list[tuple[str, float, float]]:
    """Each phase's label, start and end. Sleep, symptoms and medicines do not end a phase."""
    starts = sorted(
        (mark for mark in dict.fromkeys(marks) if mark.kind == PHASE_MARK), key=lambda m: m.t
    )
    ends = [*(mark.t for mark in starts[1:]), duration_s]
    spans = (
        (mark.detail, max(mark.t, 0.0), min(end, duration_s))
        for mark, end in zip(starts, ends, strict=False)
    )
    return [(label, start, end) for label, start, end in spans if end > start]


def measure_phases(
    recording: RecordingReader,
    revised: RevisedReadings,
    marks: Sequence[Event] | None = None,
    heartbeats: Table | None = None,
) -> list[Phase]:
    """The figures of each phase, following the recording's edits.

    `marks` are the recording's own unless given. Pass `heartbeats` if `stored_heartbeats` has
    already been called.
    """
    spans = phase_spans(recording.events() if marks is None else marks, recording.duration_s())
    if not spans:
        return []
    heartbeats = stored_heartbeats(recording) if heartbeats is None else heartbeats
    timed = np.isin(heartbeats["kind"], _TIMED)
    beat_t, rr_ms = heartbeats["t"][timed], intervals_ms(heartbeats)[timed]
    ptt_field, ptt_t, ptt_ms = _accepted_ptts(recording)
    calibrated = any(reading.calibrated for reading in revised.readings)
    rows = [
        (r.t_start, r.t_end, r.calibrated == calibrated, r.sbp, r.dbp) for r in revised.readings
    ]
    t_start, t_end, usable, *mmhg = np.array(rows, float).reshape(-1, 5).T
    middle, pressures = (t_start + t_end) / 2, np.array(mmhg)
    phases: list[Phase] = []
    for number, (label, start, end) in enumerate(spans, 1):
        inside = (middle >= start) & (middle < end) & (usable > 0)
        weights = inside * np.maximum(np.minimum(t_end, end) - np.maximum(t_start, start), 1e-3)
        weights /= weights.sum() or 1
        own_ptt = ptt_ms[slice(*np.searchsorted(ptt_t, (start, end)))]
        own_rr = rr_ms[slice(*np.searchsorted(beat_t, (start, end)))]
        hrv = measure_stretch(heartbeats, start, end)
        figures = _pressures(revised, pressures, weights) if inside.any() else {}
        figures |= {
            "ptt_ms": _rounded(own_ptt.mean()) if len(own_ptt) >= FEWEST_BEATS else None,
            "hr": _rounded(60_000 / own_rr.mean()) if len(own_rr) >= FEWEST_BEATS else None,
            "sdnn_ms": hrv.sd_ms,
            "rmssd_ms": hrv.rmssd_ms,
        }
        if not phases:
            first, first_weights, change = figures, weights, None
        else:
            has_both = inside.any() and first_weights.any()
            changes = _pressures(revised, pressures, weights - first_weights) if has_both else {}
            changes |= {name: _difference(figures[name], first[name]) for name in _MEASURES}
            change = PhaseFigures(**changes)
        phases.append(
            Phase(
                **figures,
                number=number,
                label=label,
                t_start=start,
                t_end=end,
                readings=int(inside.sum()),
                calibrated=calibrated,
                beats=len(own_ptt),
                ptt_field=ptt_field,
                hrv=hrv,
                change=change,
            )
        )
    return phases


def _accepted_ptts(recording: RecordingReader) -> tuple[str, Floats, Floats]:
    """The name of the PTT, and the time and PTT of each accepted beat."""
    for name in PTT_CHOICES:
        sql = f"SELECT t, {name} FROM beats WHERE rejected IS NULL AND {name} NOT NULL"
        if rows := recording.query(sql):
            t, ptt_ms = np.array(rows).T
            return name, t, ptt_ms
    return PTT_CHOICES[0], np.empty(0), np.empty(0)


def _pressures(
    revised: RevisedReadings, pressures: Floats, weights: Floats
) -> dict[str, float | None]:
    """A weighted sum of the readings, with its interval."""
    (sbp, dbp), (sbp_margin, dbp_margin) = pressures @ weights, revised.margins(weights)
    figures = {"sbp": sbp, "dbp": dbp, "map": mean_pressure(sbp, dbp)}
    figures |= {"sbp_low": sbp - sbp_margin, "sbp_high": sbp + sbp_margin}
    figures |= {"dbp_low": dbp - dbp_margin, "dbp_high": dbp + dbp_margin}
    return {name: _rounded(value) for name, value in figures.items()}


def _difference(value: float | None, first: float | None) -> float | None:
    return None if value is None or first is None else _rounded(value - first)


def _rounded(value: float) -> float:
    return round(float(value), 2)
