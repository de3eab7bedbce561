"""The sawtooth that bedside monitors add to the time of arrival.

Their PPG runs on a clock of its own. It falls behind the ECG steadily, and every minute and a
half it is corrected at once, by about 30 ms. Unremoved, that reads as a swing of 20 mmHg.
"""

import numpy as np

from cuffless.messages.arrays import Floats

SPAN_S = 240.0
"""It is fitted over at most this long: two teeth or more."""
PERIODS_S = (72, 76, 80, 84, 88, 94, 100, 106, 112)
TALLEST_MS = 32.0
SMALLEST_DROP_MS = 6.0
STEP_BEATS = 6
"""Beats averaged on each side of a drop: more than a breath's worth."""
BIN_S = 3.0
RIDGE = 0.05
"""Ridge penalty. It shrinks the height to zero when the sawtooth is collinear with the trend."""

_PERIOD_S, _PHASE_S = np.array([(p, at) for p in PERIODS_S for at in np.arange(0, p, BIN_S)]).T
_AGO_S = np.arange(BIN_S / 2, SPAN_S + BIN_S, BIN_S)


def _tooth(ago_s: Floats, period_s: Floats, phase_s: Floats) -> Floats:
    return np.asarray(((phase_s - ago_s) / period_s) % 1 - 0.5)


_TEETH = _tooth(_AGO_S, _PERIOD_S[:, None], _PHASE_S[:, None])
_SQUARES = _TEETH**2


def find_sawtooth(t: Floats, arrival_ms: Floats) -> Floats | None:
    """The sawtooth's share of each arrival, or None if the arrivals never drop.

    Every period and phase is tried beside a straight line, so that a true change is left in.
    """
    if len(t) < 3 * STEP_BEATS or _deepest_drop_ms(arrival_ms) < SMALLEST_DROP_MS:
        return None
    ago_s = t[-1] - t
    bins = (ago_s / BIN_S).astype(np.intp)
    counts = np.bincount(bins, minlength=len(_AGO_S))
    filled = np.minimum(counts, 1.0)
    left = np.bincount(bins, arrival_ms, len(_AGO_S)) / np.maximum(counts, 1)
    flat = filled / np.linalg.norm(filled)
    line = filled * _AGO_S - flat * (flat @ _AGO_S)
    line /= np.linalg.norm(line)
    left = left - flat * (flat @ left) - line * (line @ left)
    shared = _TEETH @ left
    own = _SQUARES @ filled - (_TEETH @ flat) ** 2 - (_TEETH @ line) ** 2
    heights_ms = np.clip(shared / (own + RIDGE), 0, TALLEST_MS)
    best = (heights_ms * (2 * shared - heights_ms * own)).argmax()
    return np.asarray(heights_ms[best] * _tooth(ago_s, _PERIOD_S[best], _PHASE_S[best]))


def _deepest_drop_ms(arrival_ms: Floats) -> float:
    total = np.cumsum(arrival_ms)
    sums = total[STEP_BEATS:] - total[:-STEP_BEATS]
    return float((sums[:-STEP_BEATS] - sums[STEP_BEATS:]).max() / STEP_BEATS)
