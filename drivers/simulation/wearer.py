"""What the sensors on a simulated wearer put out, and the truth behind it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from cuffless.config.adc import cuff_sensor_line
from cuffless.drivers.simulation import troubles
from cuffless.drivers.simulation.acceleration import Accelerometer
from cuffless.drivers.simulation.circulation import Circulation, Heartbeats
from cuffless.drivers.simulation.cuff import Cuff, Cycle, oscillation
from cuffless.drivers.simulation.effects import all_troubles
from cuffless.drivers.simulation.noise import SeededNoise
from cuffless.drivers.simulation.profile import Profile
from cuffless.drivers.simulation.shapes import EcgShapes, PulseShape, arterial_wave
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.samples import ABP, ACCELERATION, CUFF, ECG, LEAD_OFF, PPG

TRUE_BEAT = np.dtype(
    [(name, "f8") for name in ("t", "ptt2_ms", "sbp", "dbp")]
    + [("ectopic", "?"), ("amplitude", "f8"), ("fibrillation", "?"), ("disturbed", "?")]
)

_NOISE_V = {ECG: 0.004, PPG: 0.002, CUFF: 0.0002}
_NOISE_STEPS_PER_S = 100_000
_PPG_REST_V = 1.0
_FINGER_OFF_V = 0.35
_SQUARE_LEVEL = 0.6
"""The share of a pulse's height at which the sensor's comparator switches."""
_FOOT_LEAD_S = 0.1
"""The arterial foot at the arm comes this long before the steepest rise at the finger."""
_PROBE_S = 0.001


class Wearer:
    """A simulated person with sensors. Every value depends only on the profile and the time."""

    def __init__(self, profile: Profile | None = None) -> None:
        self.profile = profile or Profile()
        self._troubled = profile = replace(self.profile, troubles=all_troubles(self.profile))
        self._circulation = Circulation(profile)
        self._cuff = Cuff(profile.cuffs, self._circulation.course)
        self._accelerometer = Accelerometer(profile, self._circulation.course)
        self._ecg_shapes = EcgShapes(profile)
        self._pulse_shape = PulseShape(profile)
        self._interference = {name: troubles.Interference(profile, name) for name in (ECG, PPG)}
        self._noise = {name: SeededNoise(profile.seed, f"{name} noise") for name in _NOISE_V}

    @property
    def cuff_cycles(self) -> tuple[Cycle, ...]:
        """When each of the profile's cuff measurements starts, deflates and ends."""
        return self._cuff.cycles

    def volts(self, channel: str, t: ArrayLike) -> Floats:
        """A sensor's output at times `t`. `abp` is in mmHg, `accel_x` in g, `lead_off` 0 or 1."""
        outputs: dict[str, Callable[[Floats], Floats]] = {
            ECG: self._ecg,
            PPG: self._ppg,
            ABP: self._abp,
            CUFF: self._cuff_sensor,
            LEAD_OFF: self._lead_off,
            **{name: partial(self._accelerometer.axis, i) for i, name in enumerate(ACCELERATION)},
        }
        if channel not in outputs:
            raise ValueError(f"{channel!r} is not one of: {', '.join(outputs)}")
        times = np.asarray(t, dtype=np.float64).ravel()
        if not len(times):
            return np.empty(0)
        values = outputs[channel](times)
        if channel in _NOISE_V:
            noise = self._noise[channel].normal(np.rint(times * _NOISE_STEPS_PER_S))
            values += self.profile.noise * _NOISE_V[channel] * noise
            np.clip(values, 0, self.profile.supply_v, out=values)
        return values

    def beats(self, t0: float, t1: float) -> Table:
        """Rows of `TRUE_BEAT`, for the R peaks from `t0` up to `t1`.

        `ptt2_ms` leaves out the profile's PPG delay, and is NaN where a cuff stops the pulse.
        `amplitude` is the pulse's height in volts. A beat is `disturbed` if there is movement or
        a sensor is off, so that its pulse could not be measured.
        """
        beats = self._circulation.around(t0, t1)
        rows = np.empty(len(beats.t), TRUE_BEAT)
        rows["t"], rows["ectopic"] = beats.t, beats.ectopic
        rows["sbp"], rows["dbp"] = beats.sbp, beats.dbp
        rows["ptt2_ms"] = 1000 * (self._steepest_rise(beats) - beats.t)
        rows["amplitude"] = self.profile.pulse_v * beats.height * self._cuff.occlusion(beats)[0]
        rows["fibrillation"], rows["disturbed"] = beats.fibrillation, False
        for kind in ("movement", "lead_off", "finger_off"):
            for t in (beats.t, beats.t + beats.ptt_s):
                rows["disturbed"] |= troubles.level(self._troubled, kind, t) > 0
        return rows[(beats.t >= t0) & (beats.t < t1)]

    def pressure(self, t0: float, t1: float) -> tuple[float, float]:
        """The mean SBP and DBP of the beats from `t0` up to `t1`, or of the nearest if none."""
        beats = self._circulation.around(t0, t1)
        within = (beats.t >= t0) & (beats.t < t1)
        within[np.argmin(np.abs(beats.t - (t0 + t1) / 2))] = True
        return float(beats.sbp[within].mean()), float(beats.dbp[within].mean())

    def _around(self, t: Floats) -> Heartbeats:
        return self._circulation.around(float(t.min()), float(t.max()))

    def _ecg(self, t: Floats) -> Floats:
        profile = self.profile
        height_v = -profile.r_wave_v if profile.ecg_inverted else profile.r_wave_v
        volts = profile.supply_v / 2 + height_v * self._ecg_shapes.wave(t, self._around(t))
        self._interference[ECG].add_to(volts, t)
        volts[self._lead_off(t) > 0] = 2 * profile.supply_v
        return volts

    def _ppg(self, t: Floats) -> Floats:
        profile = self.profile
        wave = self._pulses(t - profile.ppg_delay_ms / 1000, self._around(t))
        volts = _PPG_REST_V + profile.pulse_v * wave + self._circulation.course.effects.offset_v(t)
        self._interference[PPG].add_to(volts, t)
        if profile.ppg_square:
            high = volts > _PPG_REST_V + _SQUARE_LEVEL * profile.pulse_v
            volts = np.where(high, profile.supply_v, 0.0)
        if profile.ppg_inverted:
            volts = profile.supply_v - volts
        volts[troubles.level(self._troubled, "finger_off", t) > 0] = _FINGER_OFF_V
        return volts

    def _abp(self, t: Floats) -> Floats:
        beats = self._around(t)
        return arterial_wave(t, beats, beats.t + beats.ptt_s - _FOOT_LEAD_S)

    def _cuff_sensor(self, t: Floats) -> Floats:
        mmhg = self._cuff.pumped(t)
        inflated = mmhg > 0
        if inflated.any():
            mmhg[inflated] += oscillation(self._abp(t[inflated]), mmhg[inflated])
        mmhg_per_v, mmhg_at_zero = cuff_sensor_line(self.profile.supply_v)
        return (mmhg - mmhg_at_zero) / mmhg_per_v

    def _lead_off(self, t: Floats) -> Floats:
        return (troubles.level(self.profile, "lead_off", t) > 0).astype(np.float64)

    def _pulses(self, t: Floats, beats: Heartbeats) -> Floats:
        passed, delay_s = self._cuff.occlusion(beats)
        return self._pulse_shape.wave(
            t, beats, beats.t + beats.ptt_s + delay_s, passed * beats.height
        )

    def _steepest_rise(self, beats: Heartbeats) -> Floats:
        """The time of each steepest rise, by Newton's method, since earlier pulses shift it."""
        passed, delay_s = self._cuff.occlusion(beats)
        t = beats.t + beats.ptt_s + delay_s
        for _ in range(3):
            a, b, c, d = (self._pulses(t + step * _PROBE_S, beats) for step in (-3, -1, 1, 3))
            second, third = (a - b - c + d) / 8, (d - 3 * c + 3 * b - a) / 8
            step = np.divide(second, third, out=np.zeros(len(t)), where=third < 0)
            t = t - _PROBE_S * np.clip(step, -10, 10)
        return np.where(passed > 0, t, np.nan)
