"""Prepares the signals for a network: at the wave's rate, upright, and independent of gain."""

from functools import cached_property
from typing import Protocol

import numpy as np

from cuffless.dsp import fir
from cuffless.dsp.chains import ECG_CUTOFF_HZ, ECG_KERNEL_S, PPG_CUTOFF_HZ, PPG_KERNEL_S
from cuffless.dsp.grid import RATE_HZ as FINE_HZ
from cuffless.messages.arrays import Floats, Mask
from cuffless.messages.samples import ECG, PPG
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.beat_timing import FOOT_S, BeatTiming, time_beats
from cuffless.models.waveform.signal_window import SignalWindow, times

WINDOW = 1000
"""Points in the paper's window, and in one that is scored: 8 s."""
FEATURES = 4
BASELINE_POINTS = 101
"""The length of a moving mean. Applied twice, it gives the PPG's baseline."""
SLOPE_S = 0.1
LARGEST = 3.0
"""The input is clipped at this many pulse heights, to limit the effect of movement."""
DECAY_S, BUMP_S = 0.5, 0.06
HIGH_PASS_HZ, HIGH_PASS_ORDER = 0.5, 4

_KERNELS = {
    ECG: fir.low_pass(ECG_CUTOFF_HZ, ECG_KERNEL_S, FINE_HZ),
    PPG: fir.low_pass(PPG_CUTOFF_HZ, PPG_KERNEL_S, FINE_HZ),
}


class NetworkInput:
    """A network's input, from a `SignalWindow`.

    Each point depends on a few seconds around it, whichever range it is read in. Read signals only
    where `covers` is true somewhere.
    """

    def __init__(self, signal_window: SignalWindow) -> None:
        self._signal_window = signal_window

    @cached_property
    def timing(self) -> BeatTiming:
        return time_beats(
            self._signal_window.beats, delay_is_given=self._signal_window.delay_is_given
        )

    def covers(self, points: range) -> Mask:
        t = times(points)
        covered = self.timing.covers(t)
        if covered.any():
            covered &= self._signal_window.has(ECG, t) & self._signal_window.has(
                PPG, self._ppg_t(t)
            )
        return covered

    def pulses(self, points: range) -> Floats:
        """The PPG without its baseline, in pulse heights, moved to the arterial wave's time."""
        t = times(widened(points, BASELINE_POINTS))
        ppg = self._ppg(t)
        ppg -= fir.moving_mean(fir.moving_mean(ppg, BASELINE_POINTS), BASELINE_POINTS)
        ppg /= np.interp(t, self.timing.rise_t, self.timing.size)
        return np.clip(ppg[BASELINE_POINTS:-BASELINE_POINTS], -LARGEST, LARGEST)

    def features(self, points: range) -> Floats:
        """Four rows: the pulses, their slope, and two that mark each R peak's beat."""
        pulses = self.pulses(widened(points, 1))
        slope = np.clip((pulses[2:] - pulses[:-2]) * RATE_HZ * SLOPE_S / 2, -LARGEST, LARGEST)
        t = times(points)
        feet_t = np.concatenate([[-np.inf], self.timing.rise_t - FOOT_S, [np.inf]])
        after = np.searchsorted(feet_t, t, "right")
        since_s, until_s = t - feet_t[after - 1], feet_t[after] - t
        bump = np.exp(-np.square(np.minimum(np.minimum(since_s, until_s) / BUMP_S, 6)))
        ramp = np.minimum(until_s / BUMP_S, 1) * np.minimum(since_s / DECAY_S, 4)
        return np.stack([2 * pulses[1:-1], slope, ramp - 0.7, bump])

    def paper_window(self, first: int) -> Floats:
        """The paper's input: ECG and PPG, a row each, high-passed and scaled from 0 to 1."""
        t = times(range(first, first + WINDOW))
        pair = np.stack([self._smooth(ECG, t), self._ppg(t)])
        pair -= np.linspace(pair[:, 0], pair[:, -1], WINDOW, axis=1)
        ratio = (np.fft.rfftfreq(WINDOW, 1 / RATE_HZ) / HIGH_PASS_HZ) ** HIGH_PASS_ORDER
        pair = np.fft.irfft(np.fft.rfft(pair) * ratio / np.hypot(1, ratio))
        pair -= pair.min(axis=1, keepdims=True)
        return np.asarray(pair / np.maximum(pair.max(axis=1, keepdims=True), 1e-300))

    def _ppg(self, t: Floats) -> Floats:
        return self._smooth(PPG, self._ppg_t(t))

    def _ppg_t(self, t: Floats) -> Floats:
        return np.asarray(t + np.interp(t, self.timing.rise_t, self.timing.shift_s))

    def _smooth(self, channel: str, at: Floats) -> Floats:
        t, values = self._signal_window.upright(
            channel, at.min() - PPG_KERNEL_S, at.max() + PPG_KERNEL_S
        )
        present = np.isfinite(values)
        if not present.any():
            return np.zeros(len(at))
        if not present.all():
            values = np.interp(t, t[present], values[present])
        return np.asarray(np.interp(at, t, fir.apply(_KERNELS[channel], values)))


class Shaper(Protocol):
    """Anything that estimates the wave's shape: a network or a baseline."""

    def shape(self, inputs: NetworkInput, points: range) -> Floats:
        """The wave at these points, on any scale."""


def widened(points: range, by: int) -> range:
    return range(points.start - by, points.stop + by)


def draw(shaper: Shaper, inputs: NetworkInput, points: range) -> Floats:
    """The shape, with NaN wherever the signal is not good enough."""
    covered = inputs.covers(points)
    if not covered.any():
        return np.full(len(points), np.nan)
    return np.where(covered, shaper.shape(inputs, points), np.nan)
