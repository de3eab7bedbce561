"""The baselines for a network: the PPG itself, and one average beat placed at each R peak."""

import numpy as np

from cuffless.messages.arrays import Floats, Values
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.beat_timing import FOOT_S
from cuffless.models.waveform.examples import SLACK, WaveExamples, feet_of
from cuffless.models.waveform.network_input import NetworkInput
from cuffless.models.waveform.signal_window import times

BEAT_POINTS = 100
SYSTOLE_S = 0.3
"""From the steepest rise to the notch, in a beat of 1 s. It scales with the square root of RR."""
_KNOTS = np.array([0.0, 0.12, 0.5])
AVERAGE_BEAT, POPULATION = "baseline.beat", "baseline.mmhg"


class ShiftedPpg:
    def shape(self, inputs: NetworkInput, points: range) -> Floats:
        return inputs.pulses(points)


class AverageBeat:
    def __init__(self, beat: Values) -> None:
        self._beat = beat

    def shape(self, inputs: NetworkInput, points: range) -> Floats:
        phases = _phases(times(points), inputs.timing.rise_t - FOOT_S)
        middles = (np.arange(BEAT_POINTS) + 0.5) / BEAT_POINTS
        return np.asarray(np.interp(phases, middles, self._beat, period=1))


def fit_baselines(examples: WaveExamples) -> dict[str, Values]:
    """The average beat, and the mean SBP and DBP. A network's file stores them."""
    sums, counts, extremes = np.zeros(BEAT_POINTS), np.zeros(BEAT_POINTS), []
    for features, whole in zip(examples.features, examples.abp, strict=True):
        feet, abp = feet_of(features), whole[SLACK:-SLACK].astype(np.float64)
        if len(feet) < 2:
            continue
        at = np.arange(feet[0], feet[-1])
        bins = (_phases(at / RATE_HZ, feet / RATE_HZ) * BEAT_POINTS).astype(np.intp)
        sums += np.bincount(bins, (abp[at] - abp.mean()) / abp.std(), BEAT_POINTS)
        counts += np.bincount(bins, minlength=BEAT_POINTS)
        extremes.append([way.reduceat(abp, feet)[:-1].mean() for way in (np.maximum, np.minimum)])
    seen = np.flatnonzero(counts)
    beat = np.interp(np.arange(BEAT_POINTS), seen, sums[seen] / counts[seen])
    return {
        AVERAGE_BEAT: beat.astype(np.float32),
        POPULATION: np.mean(extremes, axis=0).astype(np.float32),
    }


def _phases(t: Floats, feet_t: Floats) -> Floats:
    """How far each time is through its beat, from 0 up to 1, with the notch half way."""
    rr_s = np.diff(feet_t, append=feet_t[-1] + 1)
    notch_s = np.minimum(FOOT_S + SYSTOLE_S * np.sqrt(rr_s), 0.9 * rr_s)
    knots_t = feet_t + np.array([0 * rr_s, np.minimum(FOOT_S, notch_s / 2), notch_s])
    counted = np.arange(len(feet_t))[:, None] + _KNOTS
    return np.asarray(np.interp(t, knots_t.T.ravel(), counted.ravel()) % 1)
