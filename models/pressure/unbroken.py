"""For how long a heart has been followed without a break."""

from math import inf

import numpy as np

from cuffless.messages.arrays import Floats

BREAK_S = 20.0
"""A longer silence is a break: the equipment's timing may not be the same after it."""


class LongestRun:
    def __init__(self) -> None:
        self._last_t, self._began_t, self._longest_s = -inf, -inf, 0.0

    def feed(self, t: Floats) -> Floats:
        """For each of these next beats, the longest unbroken stretch up to it."""
        if not len(t):
            return t
        broken = np.diff(t, prepend=self._last_t) > BREAK_S
        began_t = np.maximum.accumulate(np.where(broken, t, self._began_t))
        longest_s = np.maximum.accumulate(np.maximum(t - began_t, self._longest_s))
        self._last_t, self._began_t, self._longest_s = t[-1], began_t[-1], longest_s[-1]
        return np.asarray(longest_s)
