"""Simulates other sensors' filters, so that training can learn to ignore them."""

import numpy as np
from msgspec import Struct
from scipy.signal import butter, sosfilt

from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats
from cuffless.models.screening.pulse import Pulse

_RUN_IN_BEATS = 8


class SensorFilters(Struct, frozen=True):
    """A sensor's filters: RC high-passes, a second-order low-pass, and an inverse high-pass."""

    high_pass_hz: tuple[float, ...] = ()
    low_pass_hz: float | None = None
    undone_hz: float = 0.0

    def record(self, pulse: Pulse) -> Floats:
        """The window through this sensor's filters, settled on copies of its first beat."""
        beat = pulse.window[: points(60 / pulse.hr) + 1]
        run_in = np.tile((beat - np.linspace(0, beat[-1] - beat[0], len(beat)))[:-1], _RUN_IN_BEATS)
        wave = np.concatenate([run_in, pulse.window]) - run_in.mean()
        for corner_hz in self.high_pass_hz:
            wave = sosfilt(butter(1, corner_hz, "highpass", fs=RATE_HZ, output="sos"), wave)
        if self.low_pass_hz:
            wave = sosfilt(butter(2, self.low_pass_hz, fs=RATE_HZ, output="sos"), wave)
        wave = wave[len(run_in) :]
        area = np.cumsum(wave - wave.mean()) / RATE_HZ
        return np.asarray(wave + 2 * np.pi * self.undone_hz * area)


TRAINING_SENSORS = (
    SensorFilters(high_pass_hz=(0.5,)),
    SensorFilters(low_pass_hz=7.0),
    SensorFilters(undone_hz=0.4),
)
