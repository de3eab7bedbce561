"""The default estimator: chooses the priors, and gives the live readings."""

from collections.abc import Mapping, Sequence

import numpy as np

from cuffless.config.durations import format_duration
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.events import SLOPES_LEARNT, Event
from cuffless.messages.pressure import Z90, CuffReading
from cuffless.messages.revision import Revision
from cuffless.models.pressure.estimator import Pressure, calibrated_event
from cuffless.models.pressure.features import PulseSummary
from cuffless.models.pressure.inputs import INPUT, InputTracker
from cuffless.models.pressure.parameters import DefaultParameters
from cuffless.models.pressure.posterior import Posterior, Process, Slopes, given_cuffs
from cuffless.models.pressure.slopes import with_evidence
from cuffless.models.pressure.smoothing import smooth
from cuffless.models.pressure.windows import CuffWindow

DUE_MARGIN_MMHG = 30.0
DUE_AFTER_S = 24 * 3600.0
LIVE_CUFFS = 100
"""Live readings rest on at most this many of the latest cuff readings."""
LEARNT_SHARE = 2 / 3
"""The slopes count as learnt once this share of their variance is left."""
_LEARNT = "The cuff readings have shown how this person's pressure follows the pulse."
_SETTINGS = {
    "awake": "Using the priors for awake people.",
    "bedside": "Using the priors for patients on a bedside monitor.",
}
_REASONS = {
    True: " The PPG is delayed, as a monitor's is. If this person is awake, pass --setting awake.",
    False: " The PPG is not delayed, so it is not from a bedside monitor.",
}


class DefaultModel:
    """`choices` has the parameters of each setting. The first window chooses among them.

    `slopes` is the evidence from this person's other recordings.
    """

    def __init__(self, choices: Mapping[str, DefaultParameters], slopes: str | None = None) -> None:
        self._choices, self._slopes = choices, slopes
        self._filter: _Filter | None = None
        self.setting: str | None = None

    @property
    def population(self) -> tuple[float, float, float]:
        return self._choose(delayed=self.setting == "bedside").population

    def calibrate(self, cuff: CuffReading, pulse: PulseSummary) -> list[Event]:
        started, events = self._started(pulse)
        return events + started.calibrate(cuff, pulse)

    def estimate(self, pulse: PulseSummary) -> Pressure:
        own = self._filter or _Filter(self._choose(pulse.delayed), self._slopes)
        return own.estimate(own.inputs.peek(pulse))

    def follow(self, pulse: PulseSummary) -> tuple[Pressure, list[Event]]:
        started, events = self._started(pulse)
        return started.follow(pulse), events

    def revise(
        self, items: Sequence[PulseSummary | CuffWindow]
    ) -> tuple[list[Pressure], Floats, Revision]:
        pulses = (item.pulse if isinstance(item, CuffWindow) else item for item in items)
        first = next(pulse for pulse in pulses if isinstance(pulse, PulseSummary))
        parameters = self._choose(first.delayed)
        self.setting = parameters.setting
        return smooth(parameters, self._slopes, items)

    def _choose(self, delayed: bool) -> DefaultParameters:
        fitting = self._choices.get("bedside" if delayed else "awake")
        return fitting or next(iter(self._choices.values()))

    def _started(self, pulse: PulseSummary) -> tuple["_Filter", list[Event]]:
        if self._filter:
            return self._filter, []
        self._filter = _Filter(self._choose(pulse.delayed), self._slopes)
        setting, t = self._filter.parameters.setting, pulse.start_t
        self.setting, detail = setting, _SETTINGS[setting]
        if len(self._choices) > 1:
            detail += _REASONS[pulse.delayed]
        events = [Event(t, f"setting_{setting}", detail)]
        return self._filter, events + [Event(t, SLOPES_LEARNT, _LEARNT)] * self._filter.learnt


class _Filter:
    """The estimate from the cuff readings so far."""

    def __init__(self, parameters: DefaultParameters, slopes: str | None) -> None:
        self.parameters, self.inputs = parameters, InputTracker(parameters.priors, parameters.shape)
        prior = Slopes.of(parameters.priors)
        own = with_evidence(prior, slopes)
        self._process = Process(parameters.priors, own)
        left = np.linalg.eigvals(np.linalg.solve(prior.covariance[0], own.covariance[0]))
        self.learnt = bool(left.real.min() <= LEARNT_SHARE)
        self._windows, self._level_sum, self._change_sum = 0, np.zeros((2, 1)), np.zeros((2, 1))
        self._reference: Floats | None = None
        self._cuffs: list[CuffReading] = []
        self._at: Table = np.empty(0, INPUT)
        self._used: Mask = np.empty(0, bool)
        self._posterior: Posterior | None = None
        self._dispute_mmhg: Floats = np.zeros(2)

    def follow(self, pulse: PulseSummary) -> Pressure:
        at = self.inputs.add(pulse)
        pressure = self.estimate(at)
        self._windows += 1
        self._level_sum += at["level_mmhg"].T
        self._change_sum += self._process.change(at)
        return pressure

    def estimate(self, at: Table) -> Pressure:
        if self._posterior is None:
            sbp, dbp = (self._constant(at) + self._process.change(at))[:, 0].tolist()
            return Pressure(sbp, dbp, *self.parameters.priors.margins, calibrated=False)
        mean, variance, _ = self._posterior.predict(at, self._constant(at))
        sbp, dbp = mean[:, 0].tolist()
        sbp_margin, dbp_margin = (Z90 * np.sqrt(variance[:, 0] + self._dispute_mmhg**2)).tolist()
        due = _reason_for_a_cuff(float(at["t"][0] - self._posterior.at["t"][-1]), sbp_margin)
        return Pressure(sbp, dbp, sbp_margin, dbp_margin, calibrated=True, cuff_due=due)

    def calibrate(self, cuff: CuffReading, pulse: PulseSummary) -> list[Event]:
        at, kept = self.inputs.add(pulse), slice(1 - LIVE_CUFFS, None)
        if self._reference is None:
            self._reference = self._process.change(at)
        constant, was_used = self._constant(at), np.append(self._used[kept], True)
        self._cuffs, self._at = [*self._cuffs[kept], cuff], np.append(self._at[kept], at)
        mmhg = np.array([(one.sbp, one.dbp) for one in self._cuffs]).T
        self._posterior, self._used = given_cuffs(self._process, self._at, mmhg, constant)
        expected = self._posterior.predict(self._at, constant)[0]
        # Until another reading decides, one that was set aside may yet be right.
        self._dispute_mmhg = (mmhg - expected)[:, -1] / (2 * Z90) * (not self._used[-1])
        events = [
            _set_aside(self._cuffs[row], expected[:, row], latest=self._cuffs[row] is cuff)
            for row in np.flatnonzero(was_used & ~self._used)
        ]
        events += [calibrated_event(cuff)] * bool(self._used[-1])
        if not self.learnt and self._posterior.slope_variance_left() <= LEARNT_SHARE:
            self.learnt = True
            events.append(Event(cuff.t, SLOPES_LEARNT, _LEARNT))
        return events

    def _constant(self, at: Table) -> Floats:
        """The level, less the pulse's change at its reference state.

        The level is the mean over the windows so far. The reference is the first cuff reading's
        state, or until there is one, the mean of those windows.
        """
        level = (self._level_sum + at["level_mmhg"].T) / (self._windows + 1)
        change = (self._change_sum + self._process.change(at)) / (self._windows + 1)
        return np.asarray(level - (change if self._reference is None else self._reference))


def _set_aside(cuff: CuffReading, expected: Floats, *, latest: bool) -> Event:
    remedy = " Take another: if the two agree, both will be used." * latest
    detail = (
        f"The cuff reading {cuff.sbp:.0f}/{cuff.dbp:.0f} is far from the "
        f"{expected[0]:.0f}/{expected[1]:.0f} expected, so it is set aside.{remedy}"
    )
    return Event(cuff.t, "cuff_questioned", detail)


def _reason_for_a_cuff(age_s: float, sbp_margin: float) -> str:
    if age_s >= DUE_AFTER_S:
        return f"the last was {format_duration(age_s)} ago"
    return f"SBP is now uncertain by ±{sbp_margin:.0f} mmHg" if sbp_margin > DUE_MARGIN_MMHG else ""
