"""The plainest estimator: the last cuff reading, plus a slope times the change in PTT2."""

import hashlib

import numpy as np

from messages.arrays import Table
from messages.events import Event
from messages.journal import ModelIdentity
from messages.pressure import CuffReading
from models.estimator import Pressure

SLOPES_MMHG_PER_MS = np.array([-0.6, -0.3])
POPULATION_MMHG = np.array([130.0, 65.0])
MARGINS_MMHG = {True: (22.0, 12.0), False: (38.0, 19.0)}


class PttModel:
    identity = ModelIdentity("ptt", hashlib.sha256(SLOPES_MMHG_PER_MS.tobytes()).hexdigest())

    def __init__(self) -> None:
        self._cuff: CuffReading | None = None
        self._arrival_ms = 0.0

    def calibrate(self, cuff: CuffReading, beats: Table) -> list[Event]:
        self._cuff, self._arrival_ms = cuff, _arrival_ms(beats)
        return [Event(cuff.t, "calibrated", f"Calibrated to {cuff.sbp:.0f}/{cuff.dbp:.0f}.")]

    def estimate(self, beats: Table) -> Pressure:
        if self._cuff is None:
            return Pressure(*POPULATION_MMHG.tolist(), *MARGINS_MMHG[False], calibrated=False)
        change = SLOPES_MMHG_PER_MS * (_arrival_ms(beats) - self._arrival_ms)
        sbp, dbp = (change + (self._cuff.sbp, self._cuff.dbp)).tolist()
        return Pressure(sbp, dbp, *MARGINS_MMHG[True], calibrated=True)

    def slopes(self) -> str | None:
        return None


def _arrival_ms(beats: Table) -> float:
    return float(np.mean(beats["ptt2_ms"] + beats["delay_ms"]))
