"""What every estimator of pressure offers."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading, Reading, check_possible, mean_pressure
from cuffless.messages.revision import Revision
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.windows import CuffWindow

DRAWS = 200
"""Random draws of the revised readings' errors. An SD taken from them is good to 5%."""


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

    def reading(self, pulse: PulseSummary) -> Reading | None:
        """The reading of that window. None if no person could have this pressure."""
        sbp, dbp = self.sbp, self.dbp
        try:
            check_possible(sbp, dbp)
        except InputError:
            return None
        return Reading(
            t_start=pulse.start_t,
            t_end=pulse.t,
            sbp=round(sbp, 1),
            dbp=round(dbp, 1),
            map=round(self.map or mean_pressure(sbp, dbp), 1),
            hr=round(pulse.hr, 1),
            sbp_low=round(sbp - self.sbp_margin, 1),
            sbp_high=round(sbp + self.sbp_margin, 1),
            dbp_low=round(dbp - self.dbp_margin, 1),
            dbp_high=round(dbp + self.dbp_margin, 1),
            n_beats=pulse.n_beats,
            calibrated=self.calibrated,
        )


class PressureModel(Protocol):
    """One person's estimator, for one recording. It sees summaries of accepted beats, and cuff
    readings, in time order, and nothing else."""

    @property
    def population(self) -> tuple[float, float, float]:
        """The mean SBP, DBP and MAP of the people that it is meant for."""

    @property
    def setting(self) -> str | None:
        """Whose priors it uses, once it has chosen. None for a model that has no settings."""

    def calibrate(self, cuff: CuffReading, pulse: PulseSummary) -> list[Event]:
        """Learn from a cuff reading and the beats before it, and say what became of it."""

    def estimate(self, pulse: PulseSummary) -> Pressure:
        """The mean pressure in this window. This changes nothing in the model."""

    def follow(self, pulse: PulseSummary) -> tuple[Pressure, list[Event]]:
        """Like `estimate`, for the next window of the recording, which the model remembers."""

    def revise(
        self, items: Sequence[PulseSummary | CuffWindow]
    ) -> tuple[list[Pressure], Floats, Revision]:
        """Estimate each window from a whole recording. Call it on an estimator that is still new.

        There is at least one window. The array has `DRAWS` errors of SBP and of DBP for each.
        """


def calibrated_event(cuff: CuffReading) -> Event:
    return Event(cuff.t, "calibrated", f"Calibrated to {cuff.sbp:.0f}/{cuff.dbp:.0f}.")
