"""Decides which way up a signal is, at fixed signal times."""

import numpy as np

from cuffless.config.analysis import Polarity
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event

CELL = points(2)
CELLS_PER_REVIEW = 15
CLEAR_SCORE = 0.15
CELLS_TO_INVERT = 13


class PolarityDetector:
    """The first decision needs only a majority. To change it takes 26 clear seconds in 30.

    An ECG that is as much down as up therefore keeps its polarity, and with it the point that is
    timed, which a calibration depends on. The 30 s may come from several short runs.
    """

    def __init__(self, channel: str, setting: Polarity, known: float | None) -> None:
        self._channel = channel
        self.fixed = setting != "auto"
        self._decided = self.fixed or known is not None
        self.sign = {"upright": 1.0, "inverted": -1.0}.get(setting, known or 1.0)
        self._last_scores: Floats = np.zeros(CELLS_PER_REVIEW)

    def guess(self, scores: Floats) -> None:
        """Set the sign from the polarity scores of some cells, unless it is decided already."""
        if not self._decided and len(scores):
            self.sign = -1.0 if np.median(scores) < 0 else 1.0

    def settle(self, t: float) -> list[Event]:
        """Keep the last guess."""
        was_decided, self._decided = self._decided, True
        return [] if was_decided else [self._event(t)]

    def review(self, first_cell: int, scores: Floats) -> list[Event]:
        """Take the scores of consecutive cells. Each event inverts the signal from its time on."""
        both = np.concatenate([self._last_scores, scores])
        self._last_scores = both[-CELLS_PER_REVIEW:]
        # A review follows each cell whose number is one less than a multiple of 15.
        ends = np.arange(-(first_cell + 1) % CELLS_PER_REVIEW, len(scores), CELLS_PER_REVIEW) + 1
        reviewed = both[ends[:, None] + np.arange(CELLS_PER_REVIEW)]
        up, down = ((sign * reviewed > CLEAR_SCORE).sum(axis=1).tolist() for sign in (1, -1))
        changes = []
        for end, for_upright, for_inverted in zip(ends.tolist(), up, down, strict=True):
            if (for_inverted if self.sign > 0 else for_upright) >= CELLS_TO_INVERT:
                self.sign = -self.sign
                changes.append(self._event((first_cell + end) * CELL / RATE_HZ))
        return changes

    def _event(self, t: float) -> Event:
        name = self._channel.upper()
        if self.sign > 0:
            return Event(t, f"{self._channel}_upright", f"The {name} is the right way up.", 1.0)
        detail = f"The {name} is upside down, and has been inverted."
        return Event(t, f"{self._channel}_inverted", detail, -1.0)
