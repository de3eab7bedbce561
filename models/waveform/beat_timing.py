"""Finds the time of each beat of the wave, and which beats are good enough to draw."""

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Mask, Table

WRIST_TO_FINGER_S = 0.05
"""The assumed time by which the radial upstroke comes before the finger's."""
MONITOR_ARRIVAL_S = (0.43, 0.75)
MONITOR_LINE = (-0.117, 0.7)
"""The arterial upstroke against the PPG's arrival, on a bedside monitor.

The intercept and the slope were fitted to the ICU recordings.
"""
USUAL_RISE_S = 0.25
LAG_SPAN_S = 100.0
"""At least one period of a monitor's sawtooth."""
AHEAD_S = 1.5
SHIFT_BEHIND_S = 3.0
SIZE_BEHIND_S = 12.0
FOOT_S = 0.1
"""A beat begins this long before its steepest rise."""
LONGEST_BEAT_S = 2.5

CLEAN = ("", "ectopic", "outlier")
"""The beats whose signal is good, although the last two kinds give no usable PTT."""
ALLOWED_ALONE = ("no_pulse", "noise", "S1", "S2", "S3", "S4", "S5", "S6", "S7")
"""One such rejection between clean beats is usually a weak, early beat, which is drawn."""


class BeatTiming(Struct, frozen=True, eq=False):
    """One row for each R peak that has accepted beats nearby.

    `rise_t` is the steepest rise of the arterial wave. The PPG shows it `shift_s` later, in pulses
    that are about `size` high. A `drawn` beat is shown up to the next.
    """

    rise_t: Floats
    shift_s: Floats
    size: Floats
    drawn: Mask
    has_pulse: Mask

    def covers(self, t: Floats) -> Mask:
        beat = np.searchsorted(self.rise_t - FOOT_S, t, "right") - 1
        return np.asarray(np.append(self.drawn, False)[beat])


def time_beats(beats: Table, *, delay_is_given: bool) -> BeatTiming:
    """The timing of the beats.

    It is based on the R peaks, so a monitor's delay does not move it.
    """
    t, good = beats["t"], beats[beats["rejected"] == ""]
    arrival_s = _median_near(t, good["t"], good["ptt2_ms"] + good["delay_ms"], SHIFT_BEHIND_S) / 1e3
    placed = np.isfinite(arrival_s)
    drawn = _drawn(t, beats["rejected"], placed)[placed]
    t, arrival_s = t[placed], arrival_s[placed]
    lag_s = _mean_before(t, good["t"], _lags_s(good, delay_is_given))
    size = _median_near(t, good["t"], good["amplitude"], SIZE_BEHIND_S)
    rise_t = np.maximum.accumulate(t + lag_s)
    return BeatTiming(
        rise_t, arrival_s - lag_s, size, drawn, beats["rejected"][placed] != "no_pulse"
    )


def _lags_s(good: Table, delay_is_given: bool) -> Floats:
    """From each R peak to its arterial upstroke. A delay that was only guessed is not relied on."""
    direct_s = good["ptt2_ms"] / 1000 - WRIST_TO_FINGER_S
    arrival_s = (good["ptt2_ms"] + good["delay_ms"]) / 1000
    like_a_monitor = (arrival_s > MONITOR_ARRIVAL_S[0]) & (arrival_s < MONITOR_ARRIVAL_S[1])
    guessed_s = np.where(
        like_a_monitor, MONITOR_LINE[0] + MONITOR_LINE[1] * arrival_s, USUAL_RISE_S
    )
    return np.where((good["delay_ms"] == 0) | delay_is_given, direct_s, guessed_s)


def _drawn(t: Floats, rejected: Table, placed: Mask) -> Mask:
    """Which beats to draw: good ones in a run of three, because noise can pass as a single beat."""
    clean = np.isin(rejected, CLEAN)
    lone = np.isin(rejected, ALLOWED_ALONE) & _moved(clean, 1) & _moved(clean, -1)
    usable = (clean | lone) & placed
    pair = usable & _moved(usable, -1) & (np.diff(t, append=np.inf) <= LONGEST_BEAT_S)
    return np.asarray(pair & (_moved(pair, 1) | _moved(pair, -1)))


def _moved(mask: Mask, by: int) -> Mask:
    return np.roll(np.append(mask, False), by)[:-1]


def _median_near(t: Floats, good_t: Floats, values: Floats, behind_s: float) -> Floats:
    first, stop = np.searchsorted(good_t, t - behind_s), np.searchsorted(good_t, t + AHEAD_S)
    count = stop - first
    steps = np.arange(count.max(initial=1))
    at = np.where(steps < count[:, None], first[:, None] + steps, -1)
    ranked, rows = np.sort(np.append(values, np.nan)[at], axis=1), np.arange(len(t))
    return np.asarray((ranked[rows, (count - 1) // 2] + ranked[rows, count // 2]) / 2)


def _mean_before(t: Floats, good_t: Floats, values: Floats) -> Floats:
    first, stop = np.searchsorted(good_t, t - LAG_SPAN_S), np.searchsorted(good_t, t + AHEAD_S)
    sums = np.concatenate([[0.0], np.cumsum(values)])
    return np.asarray((sums[stop] - sums[first]) / (stop - first))
