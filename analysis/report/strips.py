"""A few seconds of signal, chosen by rule so that they are typical and not the best."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.course import within
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.findings import Findings
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.recording import Recording

STRIP_S = 6.0
_LEAD_S = 1.0


class SampleStrip(Struct, frozen=True, eq=False):
    """`signals` are times and raw values, the right way up. `beats` are rows of `BEAT`."""

    title: str
    t_start: float
    signals: dict[str, tuple[Floats, Floats]]
    beats: Table


def choose_strips(
    recording: Recording, readings: Table, sleep: Sleep, rule: str
) -> list[SampleStrip]:
    """The middle reading awake and asleep, and the middle beat of those that `rule` rejected."""
    duration_s, events = recording.duration_s(), recording.events()
    picks = list(_typical(readings, sleep, (0, duration_s)))
    if rule:
        [(t,)] = recording.query(
            "SELECT t FROM beat_log WHERE rejected = ?1 ORDER BY seq LIMIT 1 "
            "OFFSET (SELECT count(*) / 2 FROM beat_log WHERE rejected = ?1)",
            rule,
        )
        picks.append((f"Rejected as {rule}", t - _LEAD_S))
    strips = []
    for title, t in picks or [("Midway", duration_s / 2)]:
        start = max(0.0, min(t, duration_s - STRIP_S))
        found = Findings().after(event for event in events if event.t <= start + STRIP_S)
        signals = {}
        for name, sign in ((ECG, found.ecg_sign), (PPG, found.ppg_sign)):
            if name in recording.channels:
                times, values = recording.signal(name, start, start + STRIP_S)
                if np.isfinite(values).any():
                    signals[name] = times, values * (sign or 1)
        if signals:
            strips.append(
                SampleStrip(title, start, signals, recording.beats(start - 3, start + STRIP_S))
            )
    return strips


def _typical(readings: Table, sleep: Sleep, span: Span) -> Iterator[tuple[str, float]]:
    periods: dict[str, Sequence[Span]] = {"During a reading": [span]}
    if sleep.spans:
        periods = {"Awake": sleep.awake(span), "Asleep": sleep.asleep(span)}
    for title, spans in periods.items():
        if len(rows := within(readings, spans)):
            yield title, float(rows["t"][len(rows) // 2])
