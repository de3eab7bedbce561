"""Whether a series of pulses keeps step with a series of R peaks, and how long after them."""

from math import inf

import numpy as np

from cuffless.messages.arrays import Floats, Indices

TOLERANCE_S = (0.022, 0.06)
IN_STEP_SHARE = 0.6
DRIFT_BEATS = 6
STEADY_SHARE = 0.8
SAME_S = 0.06
"""Arrivals closer together than this are the same arrival."""
JITTER_FLOOR_S = 0.001
_PENALTIES = ((0.11, 2.5), (0.15, 1.4), (0.42, 1.0), (0.75, 1.35), (np.inf, 2.0))
"""Up to each arrival, how much steadier it must be to be chosen. A plain sensor's is the likeliest,
and then a bedside monitor's."""


def nearest(times: Floats, targets: Floats) -> Indices:
    """The row of `times`, which is sorted and not empty, that is closest to each target."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, targets)


class BeatSynchrony:
    """The good R peaks and pulses of some 30 s. R peaks where the PPG is lost are left out."""

    def __init__(self, r_t: Floats, pulse_t: Floats, near_s: float) -> None:
        self._pulse_t, self._r_t = pulse_t, r_t[:0]
        self._between_t = (pulse_t[1:] + pulse_t[:-1]) / 2
        if len(r_t) > 1 and len(pulse_t):
            rr_s = r_t[1:] - r_t[:-1]
            usual_s = self._usual_rr_s = _median(rr_s)
            self._rr_deviation_s = rr_s - usual_s
            self._r_t = r_t
            self._r_t = r_t[np.abs(self._lags(near_s) - near_s) <= 0.6 * usual_s]

    def __len__(self) -> int:
        return len(self._r_t)

    def arrival_near(self, near_s: float) -> float | None:
        """The median arrival about `near_s`, if most beats agree with it and it is not drifting."""
        lags = self._lags(near_s)
        median_s = _median(lags)
        away_s = np.abs(lags - median_s)
        away_s.sort()
        spread_s = away_s[min(max(round(IN_STEP_SHARE * len(lags)), 5), len(lags) - 1)]
        if spread_s <= TOLERANCE_S[0]:
            return median_s
        scatter_s = 2 * _median(np.abs(np.diff(lags, 2)))
        # The more the rhythm varies, the less can two hearts keep step by chance.
        variation_s = 2 * _median(np.abs(self._rr_deviation_s))
        allowed_s = min(max(variation_s, scatter_s), TOLERANCE_S[1])
        if spread_s > allowed_s:
            return None
        rising = (lags[DRIFT_BEATS:] - lags[:-DRIFT_BEATS]) > 0
        drifting = abs(rising.mean() - 0.5) > STEADY_SHARE - 0.5
        return None if drifting else median_s

    def search(self, low_s: float, high_s: float, delay_s: float) -> float | None:
        """Pulses keep step at the true arrival, and at whole beats before and after it.

        The true one is the steadiest, as the others include the RR interval's changes. If the
        rhythm is too regular to tell, the likeliest is chosen.
        """
        found: list[float] = []
        for near_s in np.arange(low_s, high_s, 0.05).tolist():
            arrival_s = self.arrival_near(near_s)
            if arrival_s is None or not low_s <= arrival_s <= high_s:
                continue
            if all(abs(arrival_s - other) > SAME_S for other in found):
                found.append(arrival_s)

        def cost(arrival_s: float) -> float:
            penalty = next(by for limit_s, by in _PENALTIES if arrival_s - delay_s < limit_s)
            return penalty * (self._jitter_s(arrival_s) + JITTER_FLOOR_S)

        first_waves = [
            arrival_s for arrival_s in found if not self._is_second_wave(arrival_s, found)
        ]
        candidates = first_waves or found
        # One jump in the arrival can fail the true one and pass the next, so it is always tried.
        earlier = [_median(self._lags(arrival_s - self._usual_rr_s)) for arrival_s in candidates]
        candidates += [arrival_s for arrival_s in earlier if arrival_s >= low_s]
        return min(candidates, key=cost, default=None)

    def _lags(self, near_s: float) -> Floats:
        return self._pulse_t[self._between_t.searchsorted(self._r_t + near_s)] - self._r_t

    def _jitter_s(self, near_s: float) -> float:
        """The mean change in arrival from beat to beat, leaving out the largest fifth."""
        lags = self._lags(near_s)
        # Where a pulse is missing, the nearest one is another beat's.
        lags = lags[np.abs(lags - near_s) < self._usual_rr_s / 2]
        if len(lags) < 3:
            return inf
        changes = np.sort(np.abs(np.diff(lags)))
        return float(changes[: round(0.8 * len(changes))].mean())

    def _is_second_wave(self, arrival_s: float, found: list[float]) -> bool:
        """Whether this is the second wave of a pulse that came less than half a beat before."""
        half_beat_s = 0.48 * _median(np.diff(self._r_t))
        return any(0 < arrival_s - other < half_beat_s for other in found)


def _median(values: Floats) -> float:
    # np.median costs ten times as much on a few dozen values, and this runs all day.
    ranked = values.copy()
    ranked.sort()
    return float(ranked[len(values) // 2])
