"""Training examples: windows of 8 s, each with its arterial wave."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats, Indices, Values
from cuffless.messages.wave import RATE_HZ
from cuffless.models.waveform.network import MARGIN
from cuffless.models.waveform.network_input import WINDOW, NetworkInput, widened

POSSIBLE_MMHG = (15.0, 290.0)
SMALLEST_SD_MMHG = 3.0
SEARCH = 25
"""The arterial upstroke is searched for within this many points of the estimated one."""
SLACK = 3
"""The points by which a network may be early or late in training, without a penalty."""


class WaveExamples(Struct, frozen=True, eq=False):
    """One row for each window, in half precision. `abp` has `SLACK` more points at each end."""

    features: Values
    pairs: Values
    abp: Values

    def __len__(self) -> int:
        return len(self.abp)

    def take(self, rows: Indices) -> "WaveExamples":
        return WaveExamples(self.features[rows], self.pairs[rows], self.abp[rows])

    def thinned(self, most: int) -> "WaveExamples":
        return self.take(np.array(spread(len(self), most), np.intp))

    @classmethod
    def joined(cls, parts: Sequence["WaveExamples"]) -> "WaveExamples":
        names = cls.__struct_fields__
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def is_arterial(mmhg: Floats) -> bool:
    """Whether a line was open and pulsing: not missing, flushed or zeroed."""
    low, high = POSSIBLE_MMHG
    return bool(np.all((mmhg > low) & (mmhg < high)) and mmhg.std() > SMALLEST_SD_MMHG)


def example(inputs: NetworkInput, first: int, abp: Floats) -> WaveExamples:
    """The window from point `first`. `abp` covers it and `SEARCH + SLACK` more at each end.

    The arterial wave is moved to our own timing. Tubing and catheter sites differ by tens of
    milliseconds that no input shows, and a network would otherwise learn a blurred upstroke.
    """
    points = range(first, first + WINDOW)
    rises = np.round(inputs.timing.rise_t * RATE_HZ).astype(int) - first
    rises = rises[(rises >= 0) & (rises < WINDOW)]
    slope = abp[2 * SLACK :] - abp[: -2 * SLACK]
    start = int(slope[rises[:, None] + np.arange(2 * SEARCH + 1)].sum(axis=0).argmax())
    rows = (
        inputs.features(widened(points, MARGIN)),
        inputs.paper_window(first),
        abp[start : start + WINDOW + 2 * SLACK],
    )
    return WaveExamples(*(row[None].astype(np.float16) for row in rows))


def feet_of(features: Values) -> Indices:
    """The points of an example's window at which its beats begin."""
    bump = features[-1, MARGIN:][:WINDOW]
    feet = 1 + np.flatnonzero((bump[1:-1] > bump[:-2]) & (bump[1:-1] >= bump[2:]))
    return np.asarray(feet[bump[feet] > 0.5])


def spread(count: int, most: int | None) -> list[int]:
    """Up to `most` of the numbers below `count`, evenly apart."""
    taken = min(count, most or count)
    return [(2 * step + 1) * count // (2 * taken) for step in range(taken)]
