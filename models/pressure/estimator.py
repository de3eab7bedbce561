"""What every estimator of pressure offers."""

from typing import Protocol

from msgspec import Struct

from cuffless.messages.events import Event
from cuffless.messages.journal import ModelIdentity
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.features import State


class Pressure(Struct, frozen=True):
    """mmHg, each with half the width of its 90% interval.

    Without a `map`, it follows from the other two. `cuff_due` says why another cuff reading is
    needed, if one is.
    """

    sbp: float
    dbp: float
    sbp_margin: float
    dbp_margin: float
    calibrated: bool
    map: float | None = None
    cuff_due: str = ""


class PressureModel(Protocol):
    """One person's estimator, for one recording. It sees summaries of accepted beats, and cuff
    readings, in time order, and nothing else."""

    @property
    def identity(self) -> ModelIdentity: ...

    def calibrate(self, cuff: CuffReading, state: State) -> list[Event]:
        """Learn from a cuff reading and the state over the 90 s before it."""

    def estimate(self, state: State) -> Pressure:
        """The mean pressure in this state. This changes nothing in the model."""

    def remember(self, state: State) -> None:
        """Told of each window that gave a reading, after its estimate."""

    def slopes(self) -> str | None:
        """What calibration has learnt that should carry to the person's next recording."""


def calibrated_event(cuff: CuffReading) -> Event:
    return Event(cuff.t, "calibrated", f"Calibrated to {cuff.sbp:.0f}/{cuff.dbp:.0f}.")
