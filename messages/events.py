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


MARKS = ("sleep", "wake", "symptom", "medicine")
"""The kinds of event that a person enters."""
