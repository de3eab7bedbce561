"""Makes the beats in the GAN's windows equally long, and gives its output a rate again.

Dense layers must learn each rate and phase separately, which a short training cannot do. With every
R peak in the same place, they have only the shapes to learn.
"""

import numpy as np

from cuffless.messages.arrays import Floats, Values
from cuffless.models.waveform.examples import WaveExamples, feet_of
from cuffless.models.waveform.network_input import WINDOW

BEAT_POINTS = 100
BEATS = WINDOW // BEAT_POINTS
R_PEAK_POINT = 30
RHYTHMS = 19
"""How many percentiles of the intervals a GAN keeps: from the 5th to the 95th."""


def without_rhythm(examples: WaveExamples) -> tuple[Values, Floats]:
    """Each pair as ten equal beats, and percentiles of their true intervals, in points."""
    pairs, intervals = np.empty_like(examples.pairs), []
    beat, point = np.divmod(np.arange(WINDOW), BEAT_POINTS)
    for row, (features, pair) in enumerate(zip(examples.features, examples.pairs, strict=True)):
        feet = feet_of(features)
        feet = feet if len(feet) > 1 else np.array([0, WINDOW])
        at = np.interp(beat % (len(feet) - 1) + point / BEAT_POINTS, np.arange(len(feet)), feet)
        even = _sampled(pair, at)
        ecg = even[0].reshape(BEATS, BEAT_POINTS).mean(axis=0)
        pairs[row] = np.roll(even, R_PEAK_POINT - np.abs(ecg - np.median(ecg)).argmax(), axis=1)
        intervals.append(np.diff(feet).mean())
    return pairs, np.percentile(intervals, np.linspace(5, 95, RHYTHMS))


def with_rhythm(pair: Floats, intervals: Values, chance: np.random.Generator) -> Floats:
    """The window at a steady rate drawn from `intervals`, starting at a random point of a beat."""
    interval = np.quantile(intervals, chance.random())
    return _sampled(pair, BEAT_POINTS * (chance.random() + np.arange(WINDOW) / interval) % WINDOW)


def _sampled(pair: Values, at: Floats) -> Floats:
    return np.array([np.interp(at, np.arange(WINDOW), row) for row in pair])
