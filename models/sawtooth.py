"""The sawtooth that bedside monitors add to the time of arrival.

Their PPG runs on a clock of its own. It falls behind the ECG steadily, and every minute and a
half it is set right at a stroke, by about 30 ms. Unremoved, that reads as a swing of 20 mmHg.
"""

import numpy as np

from messages.arrays import Floats

PERIOD_S = 88.0
HEIGHT_MS = 32.0
SMALLEST_DROP_MS = 14.0
STEP_BEATS = 6
"""Beats averaged on each side of a drop: more than a breath's worth."""


def find_sawtooth(t: Floats, arrival_ms: Floats) -> Floats | None:
    """The sawtooth's share of each arrival, or None if the arrivals never drop.

    Give it a little more than one period. Its height is fitted beside a straight line, so that a
    true change in pressure is left in.
    """
    if len(t) < 3 * STEP_BEATS:
        return None
    total = np.cumsum(arrival_ms)
    sums = total[STEP_BEATS:] - total[:-STEP_BEATS]
    steps_ms = (sums[STEP_BEATS:] - sums[:-STEP_BEATS]) / STEP_BEATS
    deepest = int(steps_ms.argmin())
    if steps_ms[deepest] > -SMALLEST_DROP_MS:
        return None
    drop_t = (t[deepest + STEP_BEATS] + t[deepest + STEP_BEATS + 1]) / 2
    tooth = ((t - drop_t) / PERIOD_S) % 1 - 0.5
    line = t - t.sum() / len(t)
    own = tooth - tooth.sum() / len(t) - line * (line @ tooth) / (line @ line)
    height_ms = (own @ arrival_ms) / (own @ own)
    return np.asarray(tooth * min(max(height_ms, 0.0), HEIGHT_MS))
