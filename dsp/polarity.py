"""Decides which way up a signal is, at fixed signal times."""

import numpy as np

from cuffless.config.analysis import Polarity
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.messages.arrays import Floats
from cuffless.messages.events import Event

CELL = points(2)
CELLS_PER_REVIEW = 15
CLEAR_LEAN = 0.15
CELLS_TO_TURN = 13


class PolarityDetector:
    """The first decision needs only a majority. To overturn it takes 26 clear seconds in 30.

    An ECG that is as much down as up therefore keeps its polarity, and with it the point that is
    timed, on which a calibration rests.
    """

    def __init__(self, channel: str, setting: Polarity, known: float | None) -> None:
        self._channel = channel
        self._fixed = setting != "auto"
        self._decided = self._fixed or known is not None
        self.sign = {"upright": 1.0, "inverted": -1.0}.get(setting, known or 1.0)
        self._review = self._against = 0

    def guess(self, leans: Floats) -> None:
        if not self._decided and len(leans):
            self.sign = -1.0 if np.median(leans) < 0 else 1.0

    def settle(self, t: float) -> list[Event]:
        """Keep the last guess."""
        was_decided, self._decided = self._decided, True
        return [] if was_decided else [self._event(t)]

    def review(self, first_cell: int, leans: Floats) -> list[Event]:
        """Take in consecutive cells. Each event turns the signal over, from its time on."""
        turns = []
        for cell, lean in enumerate(() if self._fixed else leans.tolist(), first_cell):
            review, place = divmod(cell, CELLS_PER_REVIEW)
            if review != self._review:
                self._review, self._against = review, 0
            self._against += lean * self.sign < -CLEAR_LEAN
            if place == CELLS_PER_REVIEW - 1 and self._against >= CELLS_TO_TURN:
                self.sign = -self.sign
                turns.append(self._event((cell + 1) * CELL / RATE_HZ))
        return turns

    def _event(self, t: float) -> Event:
        name = self._channel.upper()
        if self.sign > 0:
            return Event(t, f"{self._channel}_upright", f"The {name} is the right way up.", 1.0)
        detail = f"The {name} is upside down, and has been inverted."
        return Event(t, f"{self._channel}_inverted", detail, -1.0)
