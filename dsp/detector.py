"""What a beat detector is given, and the rules that it must keep."""

from typing import Protocol

import numpy as np
from msgspec import Struct

from cuffless.dsp.grid import RATE_HZ
from cuffless.messages.arrays import Floats, Indices, Mask, Table

ALIGN = 20
"""A stretch starts on a multiple of this, so thinning it by 2, 4 or 5 keeps the same points."""


class Stretch(Struct, frozen=True, eq=False):
    """Grid points from number `start` on, the right way up: as sampled, and conditioned."""

    start: int
    raw: Floats
    clean: Floats
    holes: Mask

    def time(self, index: Indices, shift: Floats) -> Floats:
        return np.asarray((self.start + index + shift) / RATE_HZ)


class Detector(Protocol):
    """A pure function of the signal nearby.

    Whether and where it finds a beat at `t` depends only on the points from `behind` before `t`
    to `ahead` after it. That is what makes results the same at any block size, and what bounds
    the time to recover from an artefact.
    """

    @property
    def behind(self) -> int: ...

    @property
    def ahead(self) -> int: ...

    @property
    def dtype(self) -> np.dtype[np.void]:
        """Its rows, which have at least `t`, `amplitude` and `fault`."""

    def find(self, stretch: Stretch) -> Table:
        """The beats in time order. Those too near either end may be wrong."""

    def polarity_score(self, cells: Floats) -> Floats:
        """For each row of conditioned signal: above 0 if it looks upright, below if inverted."""
