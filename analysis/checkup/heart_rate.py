"""The heart rate that a few seconds of one channel show."""

import numpy as np

from cuffless.config.analysis import AnalysisSettings
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.arrays import Table
from cuffless.messages.samples import Channel, SampleBlock

ENOUGH_S = 8.0
"""In a shorter signal, it is no fault that no heart rate is found."""
RATE_MISMATCH = 0.1
"""The share by which the ECG's and the PPG's heart rates may differ."""
_LEAST_BEATS = 3
_LEAST_COVER = 0.5
_LONGEST_INTERVAL_S = 2.0


def find_beats(channel: Channel, block: SampleBlock) -> Table:
    """The R peaks or the pulses of a whole signal, good and bad."""
    detector = StreamingDetector(channel, AnalysisSettings())
    return np.concatenate([detector.feed(block, block.t[-1]).rows, detector.finish().rows])


def heart_rate(beats: Table, duration_s: float) -> float | None:
    """Beats a minute, or None unless good beats cover half of the time."""
    good = beats["fault"] == ""
    intervals = np.diff(beats["t"])[good[1:] & good[:-1]]
    intervals = intervals[intervals < _LONGEST_INTERVAL_S]
    if len(intervals) < _LEAST_BEATS - 1 or intervals.sum() < _LEAST_COVER * duration_s:
        return None
    return float(60 / np.median(intervals))
