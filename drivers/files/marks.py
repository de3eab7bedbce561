"""The markers and comments of a file, as marks."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

import numpy as np
from msgspec.structs import replace

from cuffless.config.plurals import counted
from cuffless.drivers.files import limits
from cuffless.messages.arrays import Values
from cuffless.messages.events import Event, mark_event
from cuffless.messages.samples import Batch

Marker = tuple[float, str]
"""A time on the file's own clock, and a label."""
_MAX_LABEL_CHARS = 200
_EDGE_S = 5.0
"""A marker this close before the first sample, or after the last, is moved onto the signal."""


def as_marks(
    markers: Sequence[Marker], first_t: float, duration_s: float | None
) -> tuple[list[Event], tuple[str, ...]]:
    """Marks timed from the first sample, and a note that says how many were taken."""
    end_t = duration_s or inf
    inside = [
        (t - first_t, label) for t, label in markers if -_EDGE_S <= t - first_t < end_t + _EDGE_S
    ]
    timed = sorted(dict.fromkeys(inside), key=lambda marker: marker[0])
    marks = [
        _mark(round(min(max(float(t), 0.0), end_t), 6), _printable(label))
        for t, label in timed[: limits.MAX_MARKS]
    ]
    notes = [f"Took {counted(len(marks), 'marker')} as marks."] if marks else []
    if outside := len(markers) - len(inside):
        notes.append(f"Left out {counted(outside, 'marker')} from outside the signal's time.")
    if len(timed) > len(marks):
        notes.append(f"The limit is {limits.MAX_MARKS:,} markers, so the later ones were left out.")
    return marks, tuple(notes)


def with_events(batches: Iterable[Batch], events: Sequence[Event]) -> Iterator[Batch]:
    """Add each event to the first batch that reaches its time."""
    waiting = sorted(events, key=lambda event: event.t)
    for batch in batches:
        due = tuple(event for event in waiting if event.t <= batch.until_t)
        del waiting[: len(due)]
        yield replace(batch, events=batch.events + due) if due else batch


class MarkerColumn:
    """A column of codes, such as a button's. Each change to a code above idle is a marker."""

    def __init__(self, name: str, opening: Values) -> None:
        codes, counts = np.unique(opening[np.isfinite(opening)], return_counts=True)
        usual = float(codes[np.argmax(counts)]) if len(codes) else 0.0
        self._name = name
        self._idle = self._last = usual if usual <= 1 else 0.0
        self._left = limits.MAX_MARKS

    def marks(self, t: Values, codes: Values) -> list[Event]:
        """The marks in the next samples."""
        changed = np.diff(codes, prepend=self._last) != 0
        rows = np.flatnonzero(changed & (codes != self._idle) & (codes >= 0))[: self._left]
        self._left -= len(rows)
        self._last = codes[-1] if len(codes) else self._last
        return [mark_event(max(0.0, float(t[r])), f"{self._name} {codes[r]:g}") for r in rows]


def _mark(t: float, label: str) -> Event:
    """`Symptom dizzy` is a symptom with a note. `Sleep stage W` is only a label."""
    kind, _, note = label.partition(" ")
    has_note = kind.lower() in ("symptom", "medicine")
    return mark_event(t, kind, note) if has_note else mark_event(t, label)


def _printable(label: str) -> str:
    plain = "".join(letter if letter.isprintable() else " " for letter in label[:1000])
    return " ".join(plain.split())[:_MAX_LABEL_CHARS] or "marker"
