"""The thesis's device: k-NN on PTT1 for SBP, a forest on PTT3 for DBP, AdaBoost on PTT3 for MAP.

Each is a function of one number, so it is kept as a table and needs no scikit-learn to run. The
thesis has no calibration: here a cuff reading shifts all three to agree with it.
"""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.messages.journal import ModelIdentity
from cuffless.messages.pressure import CuffReading, mean_pressure
from cuffless.models.pressure.estimator import Pressure, calibrated_event
from cuffless.models.pressure.features import State
from cuffless.models.pressure.level import WIDEST
from cuffless.models.pressure.parameters import Curve, ThesisParameters


def look_up(curves: Sequence[Curve], ptts_ms: Floats) -> tuple[Floats, bool]:
    """Each curve's value, and whether every PTT was within the range seen."""
    values, seen = [], True
    for curve in curves:
        step = round((float(ptts_ms[curve.ptt - 1]) - curve.first_ms) / curve.step_ms)
        seen &= 0 <= step < len(curve.mmhg)
        values.append(curve.mmhg[min(max(step, 0), len(curve.mmhg) - 1)])
    return np.array(values), seen


class ThesisModel:
    def __init__(self, identity: ModelIdentity, parameters: ThesisParameters) -> None:
        self.identity, self._parameters = identity, parameters
        self._shift: Floats | None = None

    def calibrate(self, cuff: CuffReading, state: State) -> list[Event]:
        mmhg = np.array([cuff.sbp, cuff.dbp, mean_pressure(cuff.sbp, cuff.dbp)])
        self._shift = mmhg - look_up(self._parameters.curves, state.ptts_ms)[0]
        return [calibrated_event(cuff)]

    def estimate(self, state: State) -> Pressure:
        mmhg, seen = look_up(self._parameters.curves, state.ptts_ms)
        margins = self._parameters.margins
        if self._shift is not None:
            mmhg, margins = mmhg + self._shift, self._parameters.calibrated_margins
        sbp, dbp, mean = mmhg.tolist()
        sbp_margin, dbp_margin = (margin * (1 if seen else WIDEST) for margin in margins)
        # The three regressors know nothing of one another.
        mean = min(max(mean, dbp), sbp)
        return Pressure(sbp, dbp, sbp_margin, dbp_margin, self._shift is not None, mean)

    def remember(self, state: State) -> None:
        """Each window is judged alone."""

    def slopes(self) -> str | None:
        return None
