"""What every estimator of pressure offers."""

from typing import Protocol

from msgspec import Struct

from messages.arrays import Table
from messages.events import Event
from messages.journal import ModelIdentity
from messages.pressure import CuffReading


class Pressure(Struct, frozen=True):
    """mmHg, each with half the width of its 90% interval."""

    sbp: float
    dbp: float
    sbp_margin: float
    dbp_margin: float
    calibrated: bool


class PressureModel(Protocol):
    """One person's estimator, for one recording. It sees accepted beats and cuff readings, in time
    order, and nothing else."""

    @property
    def identity(self) -> ModelIdentity: ...

    def calibrate(self, cuff: CuffReading, beats: Table) -> list[Event]:
        """Learn from a cuff reading and the accepted beats of the 90 s before it."""

    def estimate(self, beats: Table) -> Pressure:
        """The mean pressure over these accepted beats. This changes nothing in the model."""

    def slopes(self) -> str | None:
        """What calibration has learnt that should carry to the person's next recording."""
