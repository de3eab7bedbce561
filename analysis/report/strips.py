"""A few seconds of signal, chosen by rule so that they are typical and not the best."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec import Struct

from cuffless.analysis.report.clock import Span
from cuffless.analysis.report.quality import beats_table
from cuffless.analysis.report.series import within
from cuffless.analysis.report.sleep import Sleep
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import Event
from cuffless.messages.findings import Findings
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.recording import RecordingReader

STRIP_S = 6.0
_LEAD_S = 1.0


class SampleStrip(Struct, frozen=True, eq=False):
    """`signals` are times and raw values, the right way up. `beats` are rows of `BEAT`."""

    title: str
    t_start: float
    signals: dict[str, tuple[Floats, Floats]]
    beats: Table


def choose_strips(
    recording: RecordingReader,
    events: Sequence[Event],
    readings: Table,
    sleep: Sleep,
    rules: Iterable[str],
) -> list[SampleStrip]:
    """The middle reading awake and asleep, and the middle beat that the first rule rejected."""
    if not recording.channels:
        return []
    duration_s = recording.duration_s()
    picks = list(_typical(readings, sleep, (0, duration_s)))
    if rule := next((rule for rule in rules if rule != "excluded"), None):
        times = recording.query(f"SELECT t FROM {beats_table(recording)} WHERE rejected = ?", rule)
        picks.append((f"Rejected as {rule}", times[len(times) // 2][0] - _LEAD_S))
    starts = (
        (title, max(0.0, min(t, duration_s - STRIP_S)))
        for title, t in picks or [("Midway", duration_s / 2)]
    )
    strips = (read_strip(recording, events, title, (t, t + STRIP_S)) for title, t in starts)
    return [strip for strip in strips if strip.signals]


def read_strip(
    recording: RecordingReader, events: Sequence[Event], title: str, span: Span
) -> SampleStrip:
    """The signals and beats in `span`. A signal with no samples there is left out."""
    start, end = span
    found = Findings().after(event for event in events if event.t <= end)
    signals = {}
    for name, sign in ((ECG, found.ecg_sign), (PPG, found.ppg_sign)):
        if name in recording.channels:
            times, values = recording.signal(name, start, end)
            if np.isfinite(values).any():
                signals[name] = times, values * (sign or 1)
    return SampleStrip(title, start, signals, recording.beats(start - 3, end))


def _typical(readings: Table, sleep: Sleep, span: Span) -> Iterator[tuple[str, float]]:
    periods: dict[str, Sequence[Span]] = {"During a reading": [span]}
    if sleep.spans:
        periods = {"Awake": sleep.awake(span), "Asleep": sleep.asleep(span)}
    for title, spans in periods.items():
        if len(rows := within(readings, spans)):
            yield title, float(rows["t"][len(rows) // 2])
