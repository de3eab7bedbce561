"""Decides when a live signal is next searched for beats. The beats do not depend on it.

A search costs much the same however little signal is new. So it waits until the next beat should
be there, which gives both fewer searches and a shorter delay than a fixed period.
"""

from collections import deque
from itertools import pairwise
from statistics import median

from cuffless.messages.arrays import Floats

LATE_S = 0.03
"""Added to the usual interval, which varies by about this much."""
RETRY_S, RETRIES_FOR_S = 0.08, 0.3
IDLE_S = 0.5
"""The wait when no beat is expected, and the shortest after a beat."""
LONGEST_WAIT_S = 1.0


class SearchSchedule:
    def __init__(self) -> None:
        self._beat_t: deque[float] = deque(maxlen=4)

    def wait_s(self, found_t: Floats, searched_t: float) -> float:
        """How much more signal to wait for, after a search up to `searched_t` found these beats."""
        self._beat_t.extend(found_t[-4:].tolist())
        if len(self._beat_t) < 2:
            return IDLE_S
        interval_s = median(later - earlier for earlier, later in pairwise(self._beat_t))
        due_in_s = self._beat_t[-1] + max(interval_s, IDLE_S) + LATE_S - searched_t
        if due_in_s < -RETRIES_FOR_S:
            return IDLE_S
        return min(max(due_in_s, RETRY_S), LONGEST_WAIT_S)
