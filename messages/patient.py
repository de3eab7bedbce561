"""A person in the register, and what has been measured on them."""

from datetime import datetime
from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import UsageError
from cuffless.messages.pressure import Reading

MAX_TEXT = 200
_RANGES = {
    "age": (0, 130, "whole years"),
    "weight_kg": (1, 500, "kilograms"),
    "height_cm": (30, 280, "centimetres"),
}


class Patient(Struct, frozen=True):
    """A person. `id` is random, and is never given to another. None means not known."""

    id: str
    name: str
    age: int | None = None
    weight_kg: float | None = None
    height_cm: float | None = None
    illnesses: tuple[str, ...] = ()
    smoker: bool | None = None

    @property
    def bmi(self) -> float | None:
        if self.weight_kg is None or self.height_cm is None:
            return None
        return self.weight_kg / (self.height_cm / 100) ** 2

    def check(self) -> None:
        """Raise `UsageError` for a value that no person could have."""
        for text in (self.name, *self.illnesses):
            if not 0 < len(text) <= MAX_TEXT:
                raise UsageError(f"A name or an illness takes 1 to {MAX_TEXT} characters.")
            if text.encode(errors="ignore").decode() != text:
                raise UsageError(f"{text!r} is not valid text. Set the terminal to UTF-8.")
        for key, (low, high, unit) in _RANGES.items():
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                what = key.partition("_")[0]
                raise UsageError(f"{value} is not a possible {what}. Give {low}–{high} {unit}.")


class PatientRecording(Struct, frozen=True):
    """A recording in a patient's list. `path` is where the file was last seen.

    Copies of the same samples share a `visit` number. It has been `moved` if another recording
    has since been made at its path.
    """

    id: str
    path: str
    started: datetime | None
    visit: int
    moved: bool = False

    @property
    def exists(self) -> bool:
        return not self.moved and Path(self.path).exists()


class Visit(Struct, frozen=True):
    """Whose recording it is, and which of their visits, counted from 1 in order of start.

    `name` and `number` are None where this computer's register does not have them.
    """

    patient_id: str
    name: str | None = None
    number: int | None = None


class PatientReading(Struct, frozen=True):
    """A spot reading in a patient's history."""

    when: datetime
    reading: Reading
    simulated: bool
