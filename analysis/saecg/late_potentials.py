"""The filtered QRS's measures, and their limits (Breithardt et al. 1991, Circulation 83(4))."""

import numpy as np
from msgspec import Struct

from cuffless.analysis.saecg.averaging import BEFORE, Average
from cuffless.analysis.saecg.filtering import SMOOTHING_MS, level_envelope, reach, rms
from cuffless.dsp import fir
from cuffless.messages.arrays import Floats

LONGEST_FQRS_MS, LEAST_RMS40_UV, LONGEST_LAS40_MS = 114, 20.0, 38
LOW_UV, LAST_MS = 40.0, 40
MOST_NOISE_UV = 1.0

ST_SEGMENT = slice(BEFORE + 130, BEFORE + 290)
EDGE_UV = 2.5
"""The lowest threshold for the end of the QRS, even if the noise is much lower."""
EDGE_NOISES = EDGE_UV / MOST_NOISE_UV
NOISE_SDS = 3.0
QUIET_BEFORE_MS, QUIET_AFTER_MS = 6, 40
EARLIEST_MS, LATEST_MS = 120, 260


class Qrs(Struct, frozen=True):
    """The measures of the filtered QRS.

    `onset` and `end` are points of the average, and `edge_uv` is the threshold that set them.
    """

    onset: int
    end: int
    edge_uv: float
    rms40_uv: float
    las40_ms: int

    @property
    def fqrs_ms(self) -> int:
        return self.end - self.onset

    @property
    def criteria(self) -> dict[str, bool]:
        return {
            "fqrs": self.fqrs_ms > LONGEST_FQRS_MS,
            "rms40": self.rms40_uv < LEAST_RMS40_UV,
            "las40": self.las40_ms > LONGEST_LAS40_MS,
        }


def qrs_middle(beat: Floats) -> int:
    """The middle of the QRS: the centre in time of the heart vector's movement."""
    points = np.arange(BEFORE - 80, BEFORE + 81)
    speed = ((beat[:, points + 2] - beat[:, points - 2]) ** 2).sum(axis=0)
    return round(float(points @ speed / speed.sum()))


def measure_qrs(average: Average, middle: int, *, by_noise: bool) -> Qrs | None:
    """Measure the filtered QRS, or return None if it does not rise above the noise.

    With `by_noise`, it ends at the noise's mean plus 3 SD.
    """
    magnitude, noise_uv = average.magnitude, average.total_noise_uv
    if by_noise:
        envelope = fir.moving_mean(magnitude, SMOOTHING_MS)
        edge_uv = float(magnitude[ST_SEGMENT].mean() + NOISE_SDS * magnitude[ST_SEGMENT].std())
    else:
        envelope, edge_uv = (
            level_envelope(magnitude, noise_uv),
            max(EDGE_UV, EDGE_NOISES * noise_uv),
        )
    backward = envelope[middle : middle - EARLIEST_MS : -1]
    before = reach(backward, edge_uv, QUIET_BEFORE_MS)
    after = reach(envelope[middle : middle + LATEST_MS], edge_uv, QUIET_AFTER_MS)
    if before is None:
        # The P wave runs into the QRS: split them at the lowest point between.
        before = 20 + int(backward[20:90].argmin())
    if after is None or before + after < LAST_MS:
        return None
    onset, end = middle - before + 1, middle + after
    high = np.flatnonzero(magnitude[onset:end] >= LOW_UV)
    las40_ms = end - onset - (int(high[-1]) + 1 if len(high) else 0)
    return Qrs(onset, end, edge_uv, rms(magnitude[end - LAST_MS : end]), las40_ms)
