"""Converts times on a board's clock to times on this machine's."""

import math

import numpy as np

from cuffless.messages.arrays import Floats

_WINDOW_S = 10.0
_CATCH_UP_S = 120.0
_TOLERANCE_S = 0.05
_MAX_CORRECTION = 0.006
"""A ceramic resonator, as on an Arduino Uno, is within about 0.5% of its rate."""
_WRONG_RATE = 0.02


class BoardClock:
    """The board's clock gives the intervals. Its rate is corrected slowly by the lines' arrival.

    The delay of the least delayed line in each 10 s is kept constant. If the clocks differ by
    over 2%, the board's rate is used as it is. `drift_s` is how far it has fallen behind.
    """

    def __init__(self) -> None:
        self._scale = 1.0
        self.restart(0.0, 0.0)

    def restart(self, board_t: float, t: float) -> None:
        """From here on, `board_t` on the board's clock is `t` on the machine's."""
        self._board_t, self._t = board_t, t
        self._first_delay_s: float | None = None
        self._window_end: float | None = None
        self._least_delay_s = math.inf
        self.drift_s = 0.0

    def times(self, board_t: Floats) -> Floats:
        return self._t + (board_t - self._board_t) * self._scale

    def time(self, board_t: float) -> float:
        return self._t + (board_t - self._board_t) * self._scale

    def observe(self, board_t: float, arrived: float) -> None:
        """A line with the time `board_t` has arrived."""
        t = self.time(board_t)
        self._least_delay_s = min(self._least_delay_s, arrived - t)
        self._window_end = self._window_end or arrived + _WINDOW_S
        if arrived < self._window_end:
            return
        if self._first_delay_s is None:
            self._first_delay_s = self._least_delay_s
        before_s, self.drift_s = self.drift_s, self._least_delay_s - self._first_delay_s
        excess_s = self.drift_s - np.clip(self.drift_s, -_TOLERANCE_S, _TOLERANCE_S)
        correction = np.clip(excess_s / _CATCH_UP_S, -_MAX_CORRECTION, _MAX_CORRECTION)
        is_wrong = abs(self.drift_s - before_s) > _WRONG_RATE * _WINDOW_S
        self._board_t, self._t, self._scale = board_t, t, 1.0 if is_wrong else 1 + float(correction)
        self._least_delay_s, self._window_end = math.inf, arrived + _WINDOW_S
