"""The default estimator: a cuff reading, moved by what has changed in the pulse since."""

import numpy as np
from msgspec import Struct

from cuffless.config.durations import format_duration
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event
from cuffless.messages.journal import ModelIdentity
from cuffless.messages.pressure import CuffReading
from cuffless.models.pressure.belief import Z90, Belief
from cuffless.models.pressure.change import ChangeModel, Footing
from cuffless.models.pressure.estimator import Pressure, calibrated_event
from cuffless.models.pressure.features import State, States
from cuffless.models.pressure.level import LevelModel, Scaler
from cuffless.models.pressure.parameters import DefaultParameters

WILD_SD = 3.5
"""A cuff reading this far from the estimate is questioned, and waits for a second opinion."""
DUE_MARGIN_MMHG = 30.0
DUE_AFTER_S = 24 * 3600.0
HANDOVER = 0.5
"""The physiological slope has taken over when a stretch is this much longer than any seen."""
FOREIGN_LEVEL_SHARE = 0.5
FOREIGN_WIDENING = 1.3
"""With no cuff, on equipment unlike the training set's, the pulse counts for less."""


class _Anchor(Struct, frozen=True, eq=False):
    """What was believed at a cuff reading. `from_monitor` holds if it ever has."""

    state: State
    belief: Belief
    from_monitor: bool


class DefaultModel:
    def __init__(
        self, identity: ModelIdentity, parameters: DefaultParameters, slopes: str | None = None
    ) -> None:
        self.identity, self._parameters = identity, parameters
        self._population = np.array(parameters.population[:2])
        self._scaler = Scaler(parameters.scale)
        self._level = LevelModel(parameters.level, self._scaler)
        self._change = ChangeModel(parameters.change, self._scaler, self._population)
        self._opening = Belief.before_any_cuff(slopes)
        self._anchor: _Anchor | None = None
        self._questioned: _Anchor | None = None
        self._learnt = False
        self._windows, self._arrivals_ms = 0, 0.0

    def calibrate(self, cuff: CuffReading, state: State) -> list[Event]:
        mmhg = np.array([cuff.sbp, cuff.dbp])
        if self._anchor is None:
            self._anchor = _Anchor(state, self._opening.set_to(mmhg), state.from_monitor)
            return [calibrated_event(cuff)]
        expected = self._carried(self._anchor, state)
        for anchor in filter(None, (self._anchor, self._questioned)):
            carried = self._carried(anchor, state)
            if carried.belief.surprise(mmhg) <= WILD_SD:
                self._anchor = _Anchor(state, carried.belief.updated(mmhg), carried.from_monitor)
                self._questioned, self._learnt = None, True
                return [calibrated_event(cuff)]
        self._questioned = _Anchor(state, expected.belief.set_to(mmhg), expected.from_monitor)
        sbp, dbp = expected.belief.level
        detail = (
            f"The cuff reading {cuff.sbp:.0f}/{cuff.dbp:.0f} is far from the {sbp:.0f}/{dbp:.0f} "
            "expected, so it is set aside. Take another: if the two agree, they will be used."
        )
        return [Event(cuff.t, "cuff_questioned", detail)]

    def estimate(self, state: State) -> Pressure:
        if self._anchor is None:
            return self._uncalibrated(state)
        belief = self._carried(self._anchor, state).belief
        margins = Z90 * np.sqrt(belief.variance) * self._scaler.widening(state.pulse)
        due = _reason_for_a_cuff(state.t - self._anchor.state.t, float(margins[0]))
        if self._questioned:
            # The reading that was set aside may yet be right.
            other = self._carried(self._questioned, state).belief
            margins = np.hypot(margins, (other.level - belief.level) / 2)
        return _pressure(belief.level, margins, calibrated=True, due=due)

    def remember(self, state: State) -> None:
        self._windows += 1
        self._arrivals_ms += state.arrival_ms

    def slopes(self) -> str | None:
        return self._anchor.belief.slopes() if self._anchor and self._learnt else None

    def _uncalibrated(self, state: State) -> Pressure:
        """The level is the pulse's. Arrival counts only against its mean so far."""
        mmhg = self._level(state.pulse[None])[0]
        margins = np.array(self._parameters.level.margins) * self._scaler.widening(state.pulse)
        if (footing := self._footing(state, state.from_monitor)).foreign:
            mmhg = self._population + FOREIGN_LEVEL_SHARE * (mmhg - self._population)
            margins *= FOREIGN_WIDENING
        usual_ms = (self._arrivals_ms + state.arrival_ms) / (self._windows + 1)
        mmhg = mmhg + self._change.by_arrival(state.arrival_ms - usual_ms, footing)
        return _pressure(mmhg, margins, calibrated=False)

    def _carried(self, anchor: _Anchor, state: State) -> _Anchor:
        from_monitor = anchor.from_monitor or state.from_monitor
        then, now = States.of([anchor.state]), States.of([state])
        move = self._change(then, now, anchor.belief.level, self._footing(state, from_monitor))
        return _Anchor(state, anchor.belief.moved(*move), from_monitor)

    def _footing(self, state: State, from_monitor: bool) -> Footing:
        """A slope fitted on monitors' records in short pieces is flattened by the timing faults
        between the pieces. It gives way as a recording runs unbroken for longer than they did."""
        if from_monitor != self._parameters.from_monitor:
            return Footing(prior_share=1.0, foreign=True)
        beyond = state.unbroken_s / self._parameters.unbroken_s - 1
        return Footing(min(max(beyond / HANDOVER, 0.0), 1.0) * from_monitor)


def _pressure(mmhg: Floats, margins: Floats, *, calibrated: bool, due: str = "") -> Pressure:
    (sbp, dbp), (sbp_margin, dbp_margin) = mmhg.tolist(), margins.tolist()
    return Pressure(sbp, dbp, sbp_margin, dbp_margin, calibrated, cuff_due=due)


def _reason_for_a_cuff(age_s: float, sbp_margin: float) -> str:
    if age_s >= DUE_AFTER_S:
        return f"the last was {format_duration(age_s)} ago"
    return f"SBP is now uncertain by ±{sbp_margin:.0f} mmHg" if sbp_margin > DUE_MARGIN_MMHG else ""
