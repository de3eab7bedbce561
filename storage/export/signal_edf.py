"""Signals as continuous EDF+ (Kemp and Olivan 2003), with beats, gaps and marks as annotations.

It is written a few minutes at a time, which edfio cannot do.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from cuffless.storage.export.edf_format import ANNOTATIONS, BLOCK_BYTES, EQUIPMENT, SIGNAL_FIELDS
from cuffless.storage.export.edf_scale import EdfScale, fit_record_s, fit_scale
from cuffless.storage.export.excerpt import Advance, Excerpt
from cuffless.storage.export.labels import SIMULATED, ascii_text, signal_label
from cuffless.storage.export.survey import Survey, grid_start_t, on_grid, portions

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NO_DATE = datetime(1985, 1, 1)
_MAX_NOTE_CHARS = 60

Annotation = tuple[float, float, str]
"""A time, a duration or 0, and a text."""


def write_edf(
    path: Path, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None, advance: Advance
) -> dict[str, float]:
    """Write the file, and return the rate at which each channel was written."""
    layout = _RecordLayout(excerpt, surveys, rate_hz)
    scales = [fit_scale(survey) for survey in surveys]
    note_samples = max(len(notes) for notes in layout.notes_by_record()) // 2 + 1
    notes = layout.notes_by_record()
    fastest_hz = max(survey.grid_hz for survey in surveys)
    with path.open("wb") as file:
        file.write(_main_header(excerpt, layout, len(surveys) + 1))
        file.write(_signal_headers(surveys, scales, [*layout.samples, note_samples]))
        for records in portions(layout.records, max(*layout.samples, fastest_hz * layout.record_s)):
            parts = []
            for survey, scale, samples in zip(surveys, scales, layout.samples, strict=True):
                steps = np.arange(records.start * samples, records.stop * samples)
                values = on_grid(
                    excerpt, survey, layout.start_t + steps * layout.record_s / samples
                )
                parts.append(scale.counts(values).reshape(-1, samples))
            text = b"".join(next(notes).ljust(2 * note_samples, b"\0") for _ in records)
            parts.append(np.frombuffer(text, "<i2").reshape(len(records), -1))
            file.write(np.hstack(parts).tobytes())
            advance(records.stop * layout.record_s)
    written = zip(surveys, layout.samples, strict=True)
    return {survey.channel.name: samples / layout.record_s for survey, samples in written}


class _RecordLayout:
    """How the excerpt is divided into data records, and the annotations of each."""

    def __init__(self, excerpt: Excerpt, surveys: list[Survey], rate_hz: float | None) -> None:
        self._excerpt, self._surveys = excerpt, surveys
        rates_hz = [rate_hz or survey.grid_hz for survey in surveys]
        self.record_s = fit_record_s(rates_hz)
        self.samples = [max(1, round(rate * self.record_s)) for rate in rates_hz]
        self.start_t = grid_start_t(excerpt, surveys)
        length_s = excerpt.end_t - self.start_t - 1e-3 / max(rates_hz)
        self.records = max(1, math.ceil(length_s / self.record_s))
        start = excerpt.signal_start(self.start_t)
        self.start = start if start and 1985 <= start.year <= 2084 else None
        # The header's time is in whole seconds; the annotations carry the rest.
        self._fraction_s = self.start.microsecond / 1e6 if self.start else 0.0

    def notes_by_record(self) -> Iterator[bytes]:
        """For each record, its own time and then the annotations that begin in it."""
        groups = groupby(self._annotations(), lambda note: self._record_of(note[0]))
        next_noted, notes = next(groups, (-1, iter(())))
        for record in range(self.records):
            text = f"+{_decimal(record * self.record_s + self._fraction_s)}\x14\x14\0"
            if record == next_noted:
                text += "".join(map(self._encoded, notes))
                next_noted, notes = next(groups, (-1, iter(())))
            yield text.encode(errors="replace")

    def _record_of(self, t: float) -> int:
        return min(max(0, int((t - self.start_t) / self.record_s)), self.records - 1)

    def _encoded(self, note: Annotation) -> str:
        t, duration_s, text = note
        onset = _decimal(max(0.0, t - self.start_t) + self._fraction_s)
        duration = f"\x15{_decimal(duration_s)}" if duration_s else ""
        printable = "".join(c if c.isprintable() else " " for c in text[:_MAX_NOTE_CHARS])
        return f"+{onset}{duration}\x14{printable}\x14\0"

    def _annotations(self) -> Iterator[Annotation]:
        excerpt = self._excerpt
        others = [
            (first, last - first, f"Gap {signal_label(survey.channel)}")
            for survey in self._surveys
            for first, last in survey.gaps
        ]
        others += [(c.t, 0.0, f"Cuff {c.sbp:.0f}/{c.dbp:.0f} mmHg") for c in excerpt.cuffs()]
        others += [(t, 0.0, text) for t, text in excerpt.mark_texts()]
        others = [note for note in others if note[0] >= excerpt.start_t - 1e-6]
        padding_s = self.start_t + self.records * self.record_s - excerpt.end_t
        if padding_s * max(self.samples) / self.record_s > 0.5:
            others.append((excerpt.end_t, padding_s, "Recording ends"))
        beats = ((t, 0.0, "R") for page in excerpt.beat_pages() for t in page["t"].tolist())
        return heapq.merge(beats, sorted(others))


def _decimal(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _field(value: object, width: int) -> bytes:
    return str(value).encode("ascii")[:width].ljust(width)


def _main_header(excerpt: Excerpt, layout: _RecordLayout, signals: int) -> bytes:
    start, header = layout.start or _NO_DATE, excerpt.header
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if layout.start else "X"
    name, code = (ascii_text(text or "X").replace(" ", "_") for text in (excerpt.name, header.id))
    fields = (
        ("0", 8),
        (f"X X X {name}", 80),
        (f"Startdate {date} {code[:36]} X {EQUIPMENT} {SIMULATED * header.simulated}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (BLOCK_BYTES * (signals + 1), 8),
        ("EDF+C", 44),
        (layout.records, 8),
        (_decimal(layout.record_s), 8),
        (signals, 4),
    )
    return b"".join(_field(*field) for field in fields)


def _signal_headers(
    surveys: Sequence[Survey], scales: Sequence[EdfScale], samples: Sequence[int]
) -> bytes:
    every = [*scales, EdfScale("-1", "1", -32768, 32767)]
    fields: dict[str, Sequence[object]] = {
        "label": [*(signal_label(survey.channel) for survey in surveys), ANNOTATIONS],
        "unit": [*(ascii_text(survey.channel.unit) for survey in surveys), ""],
        "samples": samples,
        **{name: [getattr(scale, name) for scale in every] for name in EdfScale.__struct_fields__},
    }
    return b"".join(
        _field(value, width)
        for name, width in SIGNAL_FIELDS
        for value in fields.get(name, [""] * len(every))
    )
