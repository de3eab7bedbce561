"""Things that happened, for the `events` view."""

from msgspec import Struct


class Event(Struct, frozen=True):
    """`kind` is a word for programs and `detail` a sentence for people.

    A finding (polarity, hum, delay) also gives its `value`, so that a later run can take it up.
    """

    t: float
    kind: str
    detail: str
    value: float | None = None


DIARY_MARKS = ("sleep", "wake", "symptom", "medicine")
"""The marks that have a meaning of their own. The event's detail is a free note."""
PHASE_MARK = "mark"
"""Any other mark. Its detail is its label, and a phase runs from it to the next."""
MARKS = (*DIARY_MARKS, PHASE_MARK)
"""The kinds of event that a person enters."""

IRREGULAR_RHYTHM, REGULAR_RHYTHM = "irregular_rhythm", "regular_rhythm"
ORIENTATION = "orientation"
"""The accelerometer has come to rest at a new angle. The event's value is the turn, in degrees."""
CUFF_OUTCOMES = ("calibrated", "cuff_questioned", "cuff_unused")
"""Each cuff reading gets one of these, at its own time: used, set aside, or too few good beats."""
SLOPES_LEARNT = "slopes_learnt"
"""Cuff readings at different pressures have shown how this person's pressure follows the pulse."""


def mark_event(t: float, label: str, note: str = "") -> Event:
    """The event for a mark as a person words it: `sleep`, `symptom` with a note, or any label."""
    if label.strip().lower() in DIARY_MARKS:
        return Event(t, label.strip().lower(), note)
    return Event(t, PHASE_MARK, f"{label} {note}".strip())
