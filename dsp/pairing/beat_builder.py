"""Gives each R peak its pulse and its four PTTs, and accepts or rejects the beat."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from cuffless.dsp.pairing.outliers import OutlierFilter
from cuffless.dsp.pairing.seven_steps import first_failed_rule
from cuffless.dsp.pairing.synchrony import nearest
from cuffless.messages.arrays import Floats, Labels, Mask, Table
from cuffless.messages.beats import (
    BEAT,
    LANDMARK_FIELDS,
    PTT_FIELDS,
    PULSE,
    ROUNDED_FIELDS,
    SHAPE_STEPS,
)

PAIRING_S = 0.14
"""How far from the expected arrival a pulse may be. Under half a beat, even at 200 bpm."""
CLOSE_S = 0.07
"""The first pulse this close to the expected arrival is taken, with no wait for a closer one."""
NEXT_R_S = 0.7
"""A next R peak that comes later than this cannot make a beat fail S2 or S3."""
LONGEST_RR_S = 3.5

_NO_PULSE = np.full(1, nan, PULSE)
_NO_PULSE["fault"] = "no_pulse"


class Expectation(NamedTuple):
    """When a pulse should arrive, and the PPG's delay. A `fault` rejects even a pulse on time."""

    arrival_s: float
    delay_s: float
    fault: str


class BeatBuilder:
    """Makes consecutive beats, and remembers enough of them to judge the next."""

    def __init__(self) -> None:
        self._filter = OutlierFilter()
        self._last_r_t = nan

    def restart(self) -> None:
        """Do not compare the next beats with those so far."""
        self._filter = OutlierFilter()

    def build(
        self,
        r_t: Floats,
        r_faults: Labels,
        irregular: Mask,
        pulses: Table,
        expected: Sequence[tuple[int, Expectation]],
    ) -> Table:
        """A beat for each of `r_faults`. `r_t` also holds the R peak after them, if it is known.

        `irregular` marks the beats in an irregular rhythm, where an early beat is no exception.
        Each of `expected` says for how many beats it holds.
        """
        counts, expectations = zip(*expected, strict=True)
        arrival_s, delay_s, faults = (np.repeat(c, counts) for c in zip(*expectations, strict=True))
        r_t, next_r_t = r_t[: len(r_faults)], np.append(r_t[1:], inf)[: len(r_faults)]
        next_r_t[next_r_t > r_t + NEXT_R_S] = inf
        paired = _pair(pulses, r_t + arrival_s)
        beats = self._measure(r_t, paired, delay_s)
        verdict = r_faults.copy()
        undecided = verdict == ""

        def reject(where: Mask, reason: str | Labels) -> None:
            np.copyto(verdict, reason, where=where & undecided)
            undecided[where] = False

        # Only the first reason is stored, so the most specific come first.
        noisy = paired["fault"] == "noise"
        reject((paired["fault"] != "") & ~noisy, paired["fault"])
        rules = first_failed_rule(r_t, next_r_t, paired, delay_s)
        reject(rules != "", rules)
        reject(noisy, "noise")
        reject(faults != "", faults)
        early = self._filter.early(beats["rr_ms"])
        reject(early & ~irregular, "ectopic")
        arrival_ms = beats["ptt2_ms"] + beats["delay_ms"]
        left = np.flatnonzero(undecided)
        verdict[left] = self._filter.arrival_faults(
            arrival_ms[left], arrival_s[left] * 1000, beats["rr_ms"][left], irregular[left]
        )
        self._reject_after_misses(verdict, early)
        beats["rejected"] = verdict
        return beats

    def _measure(self, r_t: Floats, pulses: Table, delay_s: Floats) -> Table:
        beats = np.zeros(len(r_t), BEAT)
        beats["t"], beats["delay_ms"] = r_t, np.round(delay_s * 1000, 3)
        rr_s = r_t - np.append(self._last_r_t, r_t[:-1])
        self._last_r_t = float(r_t[-1])
        beats["rr_ms"] = np.where(rr_s <= LONGEST_RR_S, rr_s * 1000, nan)
        for ptt, landmark in zip(PTT_FIELDS, LANDMARK_FIELDS, strict=True):
            beats[ptt] = (pulses[landmark] - r_t - delay_s) * 1000
        beats["amplitude"] = pulses["amplitude"]
        shape = np.array([pulses[name] for name in ROUNDED_FIELDS])
        shape = np.rint(shape * SHAPE_STEPS) / SHAPE_STEPS
        for name, values in zip(ROUNDED_FIELDS, shape, strict=True):
            beats[name] = values
        return beats

    def _reject_after_misses(self, verdict: Labels, early: Mask) -> None:
        """An early beat often has no pulse, so it does not count as a miss."""
        due = np.flatnonzero(~early)
        own = verdict[due]
        doubtful = self._filter.doubtful(own == "no_pulse", own == "outlier")
        verdict[due[doubtful & (own == "")]] = "settling"


def _pair(pulses: Table, expected_t: Floats) -> Table:
    """The pulse at each expected time, or an empty row with the fault `no_pulse`."""
    if not len(pulses):
        return _NO_PULSE.repeat(len(expected_t))
    t = np.ascontiguousarray(pulses["t"])
    first = np.minimum(t.searchsorted(expected_t - CLOSE_S), len(t) - 1)
    rows = np.where(t[first] < expected_t + CLOSE_S, first, nearest(t, expected_t))
    paired = pulses.take(rows)
    paired[~(np.abs(t[rows] - expected_t) < PAIRING_S)] = _NO_PULSE
    return paired
