"""The thesis's device: k-NN on PTT1 for SBP, a forest on PTT3 for DBP, AdaBoost on PTT3 for MAP.

Each is a function of one number, so it is kept as a table and needs no scikit-learn to run. The
thesis has no calibration: here a cuff reading shifts all three to agree with it.
"""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.pressure import Z90, CuffReading, mean_pressure
from cuffless.messages.revision import CuffCheck, Revision
from cuffless.models.pressure.estimator import DRAWS, Pressure, calibrated_event
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.parameters import Curve, ThesisParameters
from cuffless.models.pressure.smoothing import cuff_checks
from cuffless.models.pressure.windows import CuffWindow

UNSEEN_WIDENING = 1.5
"""For a PTT outside the range of the training set."""


def look_up(curves: Sequence[Curve], ptts_ms: Floats) -> tuple[Floats, bool]:
    """Each curve's value, and whether every PTT was within the range seen."""
    values, seen = [], True
    for curve in curves:
        if np.isnan(ptt_ms := float(ptts_ms[curve.ptt - 1])):
            raise InputError(
                f"The thesis's model needs PTT{curve.ptt}, which these beats lack. "
                "Use the default model."
            )
        step = round((ptt_ms - curve.first_ms) / curve.step_ms)
        seen &= 0 <= step < len(curve.mmhg)
        values.append(curve.mmhg[min(max(step, 0), len(curve.mmhg) - 1)])
    return np.array(values), seen


class ThesisModel:
    def __init__(self, parameters: ThesisParameters) -> None:
        self.population, self._parameters = parameters.population, parameters
        self.setting: str | None = None
        self._shift: Floats | None = None

    def calibrate(self, cuff: CuffReading, pulse: PulseSummary) -> list[Event]:
        self._shift = self._shift_at(cuff, pulse)
        return [calibrated_event(cuff)]

    def estimate(self, pulse: PulseSummary) -> Pressure:
        return self._shifted(pulse, self._shift)

    def follow(self, pulse: PulseSummary) -> tuple[Pressure, list[Event]]:
        return self.estimate(pulse), []

    def revise(
        self, items: Sequence[PulseSummary | CuffWindow]
    ) -> tuple[list[Pressure], Floats, Revision]:
        """The shift follows a straight line between cuff readings. All errors move together."""
        pulses = [item for item in items if isinstance(item, PulseSummary)]
        given = [item for item in items if isinstance(item, CuffWindow)]
        usable = {one.cuff: one.pulse for one in given if isinstance(one.pulse, PulseSummary)}
        t = np.array([cuff.t for cuff in usable])
        shifts = np.reshape([self._shift_at(*pair) for pair in usable.items()], (-1, 3)).T
        pressures = [
            self._shifted(pulse, _line(pulse.t, t, shifts) if usable else None) for pulse in pulses
        ]
        margins = np.array([(one.sbp_margin, one.dbp_margin) for one in pressures])
        errors = margins[:, :, None] / Z90 * np.random.default_rng(0).standard_normal(DRAWS)
        checks = {}
        if usable:
            mmhg = np.array([(cuff.sbp, cuff.dbp) for cuff in usable]).T
            every = np.ones(len(t), bool)
            misses = _left_out(t, shifts[:2]), _left_out(t, mmhg)
            checks = dict(
                zip(usable, cuff_checks(list(usable), every, every, *misses), strict=True)
            )
        cuffs = (one.cuff for one in given)
        listed = [checks.get(c) or CuffCheck(c.t, c.sbp, c.dbp, "unused") for c in cuffs]
        return pressures, errors, Revision(None, listed)

    def _shift_at(self, cuff: CuffReading, pulse: PulseSummary) -> Floats:
        mmhg = np.array([cuff.sbp, cuff.dbp, mean_pressure(cuff.sbp, cuff.dbp)])
        return np.asarray(mmhg - look_up(self._parameters.curves, pulse.ptts_ms)[0])

    def _shifted(self, pulse: PulseSummary, shift: Floats | None) -> Pressure:
        mmhg, seen = look_up(self._parameters.curves, pulse.ptts_ms)
        margins = self._parameters.margins
        if shift is not None:
            mmhg, margins = mmhg + shift, self._parameters.calibrated_margins
        sbp, dbp, mean = mmhg.tolist()
        sbp_margin, dbp_margin = (margin * (1 if seen else UNSEEN_WIDENING) for margin in margins)
        # The three regressors are independent, so MAP may fall outside the other two.
        mean = min(max(mean, dbp), sbp)
        return Pressure(sbp, dbp, sbp_margin, dbp_margin, shift is not None, mean)


def _line(at_t: float, t: Floats, rows: Floats) -> Floats:
    return np.array([np.interp(at_t, t, row) for row in rows])


def _left_out(t: Floats, rows: Floats) -> Floats:
    """How far each column is above the straight line between the others."""
    if len(t) < 2:
        return 0 * rows
    lines = [_line(t[n], np.delete(t, n), np.delete(rows, n, axis=1)) for n in range(len(t))]
    return np.asarray(rows - np.transpose(lines))
