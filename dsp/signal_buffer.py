"""The recent part of one run of signal."""

import numpy as np

from cuffless.dsp.grid import Piece, points
from cuffless.messages.arrays import Floats, Mask

LEAD_IN = points(8)
START_UP = points(0.048)
"""A sensor's first samples are often far off, and are replaced."""


class SignalBuffer:
    """Holds grid points until they are dropped, and invents context beyond the run's two ends.

    Before the start it repeats the run's first seconds, so that the first beats are judged against
    beats like themselves. After the end it holds the last value.
    """

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.ended = False
        self._first = start
        self._values: Floats = np.empty(0)
        self._holes: Mask = np.empty(0, bool)

    @property
    def ready(self) -> bool:
        return self.ended or self.end - self.start >= LEAD_IN

    def append(self, piece: Piece) -> None:
        self._values = np.concatenate([self._values, piece.values])
        self._holes = np.concatenate([self._holes, piece.holes])
        if self.end - self.start <= START_UP < len(self._values):
            self._values[:START_UP] = self._values[START_UP]
        self.end += len(piece.values)
        self.ended = piece.ends_run

    def drop_before(self, point: int) -> None:
        if (count := point - self._first) > 0:
            self._values, self._holes = self._values[count:], self._holes[count:]
            self._first = point

    def window(self, start: int, stop: int) -> tuple[Floats, Mask]:
        """The values and holes from `start` up to `stop`. The run's two ends count as holes."""
        held = slice(max(start - self._first, 0), stop - self._first)
        values, holes = self._values[held], self._holes[held]
        if (count := self._first - start) > 0:
            values = np.concatenate([self._lead_in(count), values])
            holes = np.concatenate([np.arange(count) == count - 1, holes])
        if (count := stop - self.end) > 0:
            values = np.pad(values, (0, count), "edge")
            holes = np.pad(holes, (0, count), constant_values=True)
        return values, holes

    def _lead_in(self, count: int) -> Floats:
        head = self._values[:LEAD_IN]
        repeat, place = np.divmod(np.arange(-count, 0), len(head))
        return np.asarray(head[place] + repeat * (head[-1] - head[0]))
