"""Decides which way up a signal is, at fixed signal times."""

from collections.abc import Callable

import numpy as np

from cuffless.config.analysis import Polarity
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats, Indices
from cuffless.messages.events import Event

CELL = points(2)
CELLS_PER_REVIEW = 15
CLEAR_SCORE = 0.15
CELLS_TO_INVERT = 13

Scorer = Callable[[Floats], Floats]
"""Gives each row of cells a score: above 0 if it looks upright, and below if inverted."""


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
        self._last_cells: Floats = np.zeros((CELLS_PER_REVIEW, CELL))

    def guess(self, scores: Floats) -> None:
        """Set the sign from the polarity scores of some cells, unless it is decided already."""
        if not self._decided and len(scores):
            self.sign = -1.0 if np.median(scores) < 0 else 1.0

    def settle(self, t: float) -> list[Event]:
        """Keep the last guess."""
        was_decided, self._decided = self._decided, True
        return [] if was_decided else [self._event(t)]

    def review(self, first_cell: int, cells: Floats, score: Scorer) -> list[Event]:
        """Take consecutive cells, one a row. Each event inverts the signal from its time on."""
        held = self._last_cells
        self._last_cells = np.concatenate([held, cells[-CELLS_PER_REVIEW:]])[-CELLS_PER_REVIEW:]

        def scores(rows: Indices) -> Floats:
            """`rows` are in order. Those below 0 are cells of earlier calls."""
            return score(np.concatenate([held[rows[rows < 0]], cells[rows[rows >= 0]]]))

        # A review comes at each multiple of 30 s. Its last few cells mostly rule a change out.
        ends = np.arange(-(first_cell + 1) % CELLS_PER_REVIEW, len(cells), CELLS_PER_REVIEW) + 1
        if not len(ends):
            return []
        last_few = ends[:, None] + np.arange(CELLS_TO_INVERT - CELLS_PER_REVIEW - 1, 0)
        changes = []
        for end, few in zip(ends, scores(last_few.ravel()).reshape(last_few.shape), strict=True):
            if (few * self.sign < -CLEAR_SCORE).any():
                against = scores(np.arange(end - CELLS_PER_REVIEW, end)) * self.sign < -CLEAR_SCORE
                if against.sum() >= CELLS_TO_INVERT:
                    self.sign = -self.sign
                    changes.append(self._event(int(first_cell + end) * CELL / RATE_HZ))
        return changes

    def _event(self, t: float) -> Event:
        name = self._channel.upper()
        if self.sign > 0:
            return Event(t, f"{self._channel}_upright", f"The {name} is the right way up.", 1.0)
        detail = f"The {name} is upside down, and has been inverted."
        return Event(t, f"{self._channel}_inverted", detail, -1.0)
