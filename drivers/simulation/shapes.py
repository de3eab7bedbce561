"""The shape of one beat in each signal, and the sum of many."""

from collections.abc import Callable

import numpy as np

from cuffless.drivers.simulation import troubles
from cuffless.drivers.simulation.circulation import BREATH_SHARE, Heartbeats
from cuffless.drivers.simulation.noise import Waves
from cuffless.drivers.simulation.profile import Profile
from cuffless.messages.arrays import Floats

_STEP_S = 1e-4
_USUAL_RR_S = 60 / 72
_PULSE_PEAK_S = 0.17
_PULSE_LENGTH_S = 1.7
_F_WAVES = ((0.163, 0.025), (0.151, 0.015), (0.187, 0.012))
"""(Period in seconds, share of the R wave): the atria's waves in fibrillation."""


def _gaussian(x: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _smoothstep(x: Floats) -> Floats:
    """Smoothly from 0 at 0 to 1 at 1."""
    x = np.clip(x, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x * x)


class WaveTemplate:
    """A wave of finite length, tabulated once. `anchor` picks the point that is put on a beat."""

    def __init__(
        self,
        wave: Callable[[Floats], Floats],
        start_s: float,
        end_s: float,
        anchor: Callable[[Floats], np.intp] | None = None,
    ) -> None:
        self._values = wave(np.arange(start_s, end_s, _STEP_S))
        self._lead_s = -start_s if anchor is None else float(anchor(self._values)) * _STEP_S
        self._values[[0, -1]] = 0
        self._steps = np.diff(self._values, append=0)

    def repeated(self, t: Floats, at: Floats, height: Floats, stretch: Floats) -> Floats:
        """The sum at times `t` of one copy for each of `at`, which must be in order."""
        total = np.zeros(len(t))
        starts = at - self._lead_s * stretch
        if not len(starts):
            return total
        last = len(self._values) - 1
        rows_per_s = 1 / (stretch * _STEP_S)
        ends = np.maximum.accumulate(starts + last / rows_per_s)
        copy = np.searchsorted(starts, t, side="right") - 1
        where = np.flatnonzero((copy >= 0) & (t < ends[copy]))
        while len(where):
            which = copy[where]
            place = np.minimum((t[where] - starts[which]) * rows_per_s[which], last)
            row = place.astype(np.intp)
            total[where] += height[which] * (self._values[row] + (place - row) * self._steps[row])
            copy[where] = which - 1
            where = where[(which > 0) & (t[where] < ends[which - 1])]
        return total


def _qrs(x: Floats) -> Floats:
    return (
        _gaussian(x, 0, 0.0105)
        - 0.11 * _gaussian(x, -0.027, 0.008)
        - 0.22 * _gaussian(x, 0.029, 0.009)
    )


def _wide_qrs(x: Floats) -> Floats:
    """A ventricular beat: no P wave, a broad complex, and a T wave that points the other way."""
    return (
        1.2 * _gaussian(x, 0, 0.024)
        - 0.5 * _gaussian(x, 0.07, 0.025)
        - 0.4 * _gaussian(x, 0.25, 0.05)
    )


def _t_wave(x: Floats) -> Floats:
    return np.where(x < 0.26, _gaussian(x, 0.26, 0.05), _gaussian(x, 0.26, 0.036))


class EcgShapes:
    """The P, QRS and T waves of normal beats, and the wide complex of ectopic ones."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._f_waves = Waves(profile.seed, "f waves", _F_WAVES)
        self._p = WaveTemplate(lambda x: 0.12 * _gaussian(x, -0.15, 0.022), -0.26, -0.04)
        self._qrs = WaveTemplate(_qrs, -0.07, 0.08, np.argmax)
        self._t = WaveTemplate(_t_wave, 0.02, 0.44)
        self._wide = WaveTemplate(_wide_qrs, -0.12, 0.5, np.argmax)

    def wave(self, t: Floats, beats: Heartbeats) -> Floats:
        """In R-wave heights. QT goes with the root of RR (Bazett), and PR more weakly."""
        normal = ~beats.ectopic
        at, rr = beats.t[normal], beats.mean_rr_s[normal] / _USUAL_RR_S
        ones, early = np.ones(len(at)), np.ones(len(beats.t) - len(at))
        total = self._qrs.repeated(t, at, 1 + BREATH_SHARE * beats.breath[normal], ones)
        total += self._p.repeated(t, at, ones * ~beats.fibrillation[normal], rr**0.3)
        total += self._t.repeated(t, at, self._profile.t_wave * ones, np.sqrt(rr))
        total += self._wide.repeated(t, beats.t[beats.ectopic], early, early)
        fibrillating = troubles.level(self._profile, "fibrillation", t) > 0
        total[fibrillating] += self._f_waves(t[fibrillating])
        return total


class PulseShape:
    """A systolic wave, a dicrotic wave after a notch, and a run-off that outlasts the beat."""

    def __init__(self, profile: Profile) -> None:
        def wave(x: Floats) -> Floats:
            rise = x / _PULSE_PEAK_S
            first = rise**4 * np.exp(4 * (1 - rise))
            second = profile.second_wave * _gaussian(x, 0.46, 0.06)
            run_off = 0.3 * _smoothstep((x - 0.17) / 0.35) * np.exp(-np.maximum(x - 0.3, 0) / 0.4)
            return np.asarray(first + second + run_off * _smoothstep((_PULSE_LENGTH_S - x) / 0.8))

        def steepest(values: Floats) -> np.intp:
            return np.argmax(np.gradient(values[: round(_PULSE_PEAK_S / _STEP_S)]))

        self._shape = WaveTemplate(wave, 0, _PULSE_LENGTH_S, steepest)

    def wave(self, t: Floats, beats: Heartbeats, arrival: Floats, height: Floats) -> Floats:
        """In pulse heights, with each beat's own steepest rise at its `arrival`."""
        stretch = np.minimum((beats.mean_rr_s / _USUAL_RR_S) ** 0.55, 1.15)
        return self._shape.repeated(t, arrival, height, stretch)


def arterial_wave(t: Floats, beats: Heartbeats, foot: Floats) -> Floats:
    """mmHg. Each beat runs from its DBP up to its SBP, and has a mean a third of the way up."""
    beat = np.searchsorted(foot, t, side="right") - 1
    phase = (t - foot[beat]) / (foot[beat + 1] - foot[beat])
    dbp = beats.dbp[beat]
    towards_next = (beats.dbp[beat + 1] - dbp) * _smoothstep((phase - 0.5) * 2)
    shape = np.interp(phase, _PHASES, _ARTERIAL)
    return np.asarray(dbp + (beats.sbp[beat] - dbp) * shape + towards_next)


def _arterial_shape(phase: Floats) -> Floats:
    rise = phase / 0.14
    shape = rise**3 * np.exp(3 * (1 - rise)) + 0.12 * _gaussian(phase, 0.47, 0.05)
    shape += 0.475 * _smoothstep((phase - 0.08) / 0.3) * (1 - phase) ** 1.3
    return np.asarray(shape / shape.max())


_PHASES = np.linspace(0, 1, 1001)
_ARTERIAL = _arterial_shape(_PHASES)
