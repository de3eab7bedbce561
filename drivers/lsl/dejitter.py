"""Removes the jitter from the time stamps of a regular stream, and keeps its gaps.

Most senders stamp samples when they hand them over, some milliseconds late. The samples are put
on a line through the least delayed stamps. liblsl's own filter is not used, because it spreads a
gap over the following minutes.
"""

import numpy as np

from cuffless.messages.arrays import Floats

LOOK_AHEAD_S = 0.5
"""A delay that the sender makes up for within this time is not a gap."""
_RATE_WINDOW_S = 20.0
_LEVEL_WINDOW_S = 3.0
_LEVEL_PERCENTILE = 20
_SHORTEST_FIT_S = 1.0
_MAX_STEP_CHANGE = 0.1


class Dejitter:
    """Give it stamps in order. It returns as many times, in the same order, but later."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._run = np.empty(0)
        """The latest stamps that have been given times, back to the last gap."""
        self._waiting = np.empty(0)
        self._last_t = 0.0

    def times(self, stamps: Floats, *, flush: bool = False) -> Floats:
        """The times of the next samples. With `flush`, of all that are waiting."""
        self._waiting = np.append(self._waiting, stamps)
        parts = [np.empty(0)]
        while ready := self._ready(flush=flush):
            before_gap = self._first_gap(ready)
            if before_gap is None:
                parts.append(self._release(ready, len(self._waiting)))
                break
            if before_gap:
                parts.append(self._release(before_gap, before_gap))
            self._run = np.empty(0)
        return np.concatenate(parts)

    def _ready(self, *, flush: bool) -> int:
        spare = 0 if flush else round(LOOK_AHEAD_S / self._period_s)
        return max(len(self._waiting) - spare, 0)

    def _delays(self, stamps: Floats) -> Floats:
        """How late each stamp is against an even clock, apart from a constant."""
        return stamps - self._period_s * np.arange(len(stamps))

    def _recent(self) -> Floats:
        return self._run[-round(_LEVEL_WINDOW_S / self._period_s) - 1 :]

    def _first_gap(self, ready: int) -> int | None:
        """The number of waiting samples before the first lasting rise in the delay."""
        recent = self._recent()
        delays = self._delays(np.append(recent, self._waiting))
        rises = np.diff(delays, prepend=delays[0]) > 0.5 * self._period_s
        window, ahead = (round(s / self._period_s) + 1 for s in (_LEVEL_WINDOW_S, LOOK_AHEAD_S))
        for place in np.flatnonzero(rises[len(recent) : len(recent) + ready]) + len(recent):
            lowest = delays[place : place + ahead].min()
            if lowest - delays[place - 1] < 0.5 * self._period_s:
                continue
            low, high = np.percentile(delays[max(place - window, 0) : place], [10, 90])
            if lowest - high > max(0.5 * self._period_s, high - low):
                return int(place) - len(recent)
        return None

    def _release(self, count: int, usable: int) -> Floats:
        """Times for `count` waiting samples, from a fit to `usable` of them and those before."""
        self._fit_period(np.append(self._run, self._waiting[:usable]))
        recent = self._recent()
        delays = self._delays(np.append(recent, self._waiting[:usable]))
        places = len(recent) + np.arange(count)
        times = np.percentile(delays, _LEVEL_PERCENTILE) + self._period_s * places
        if len(self._run):
            step_s = (times[-1] - self._last_t) / count
            limit_s = _MAX_STEP_CHANGE * self._period_s
            step_s = np.clip(step_s, self._period_s - limit_s, self._period_s + limit_s)
            times = self._last_t + step_s * np.arange(1, count + 1)
        kept = round(_RATE_WINDOW_S / self._period_s)
        self._run = np.append(self._run, self._waiting[:count])[-kept:]
        self._waiting, self._last_t = self._waiting[count:], float(times[-1])
        return np.asarray(times)

    def _fit_period(self, stamps: Floats) -> None:
        """The slope between the least delayed stamps of the two halves."""
        if len(stamps) * self._period_s >= _SHORTEST_FIT_S and (half := len(stamps) // 2):
            delays = self._delays(stamps)[-2 * half :].reshape(2, half)
            early, late = np.percentile(delays, _LEVEL_PERCENTILE, axis=1)
            fitted_s = self._period_s + (late - early) / half
            self._period_s = float(np.clip(fitted_s, self._period_s / 2, self._period_s * 2))
            self._period_s = min(max(self._period_s, 1e-5), 1.0)


def median_period(stamps: Floats) -> float:
    """The time between samples, from stamps a third of the array apart."""
    reach = max(len(stamps) // 3, 1)
    return float(np.median(stamps[reach:] - stamps[:-reach])) / reach
