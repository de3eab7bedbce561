"""The checks that a deflation must pass before its pressure is shown.

The limits on movement lie between the worst of 13 real deflations and simulated shaken arms.
"""

import numpy as np
from msgspec import Struct

from cuffless.dsp.oscillometry.envelope import Envelope
from cuffless.dsp.oscillometry.oscillations import Oscillations
from cuffless.dsp.oscillometry.ratios import Pressures
from cuffless.dsp.oscillometry.refusal import RefusalError
from cuffless.messages.arrays import Floats, Mask

MAX_FALL_MMHG_S = 8.0
"""The fastest deflation. Much faster, a resting heart beats few times between SBP and DBP."""
MIN_BEATS_BETWEEN = 4
MAX_BLIND_MMHG = 22.0
"""The longest fall without one good beat."""

MARGIN_MMHG = 8.0
"""The arm must be still from this far above SBP to this far below DBP."""
MAX_CLIMB_MMHG = 2.5
"""The largest rise of the cuff's pressure, without its pulses."""
MAX_HEIGHT = 1.8
"""The tallest beat, as a multiple of the envelope's peak.

One beat may be taller, as after an ectopic one, by up to `MAX_KNOCK_MMHG`.
"""
MAX_KNOCK_MMHG = 3.0
MAX_STRAY_SHARE = 0.17
MIN_QUARTILE_CORRELATION = 0.72
MAX_ROUGHNESS = 0.125
"""The largest SD of the heights from beat to beat, as a share of the peak."""
MAX_UNCERTAINTY_MMHG = 1.1
"""The limit on roughness × pulse pressure / √beats, which is proportional to a fit's error."""

CLEARANCE_MMHG = 4.0
MAX_EDGE_SHARES = (0.62, 0.85)
"""The first and the last beats must be lower than these shares of the peak."""


def check_fall(mmhg_s: float) -> None:
    if mmhg_s > MAX_FALL_MMHG_S:
        raise RefusalError("too_fast", f"{mmhg_s:.1f} mmHg/s")


class EnvelopeFit(Struct, frozen=True, eq=False):
    """An envelope, the beats that it was fitted to, and the pressures read from it."""

    beats: Oscillations
    used: Mask
    envelope: Envelope
    pressures: Pressures

    def near(self, cuff_mmhg: Floats, margin_mmhg: float = MARGIN_MMHG) -> Mask:
        """Which of these lie from a margin below DBP to a margin above SBP."""
        high, low = self.pressures.sbp + margin_mmhg, self.pressures.dbp - margin_mmhg
        return (cuff_mmhg <= high) & (cuff_mmhg >= low)

    def check(self) -> None:
        """Raise `RefusalError` with the first fault."""
        self._check_jolts()
        self._check_order()
        self._check_ends()
        self._check_cover()
        self._check_roughness()

    def _check_jolts(self) -> None:
        lowest = np.minimum.accumulate(self.beats.baseline)
        climb = (self.beats.baseline - lowest)[self.near(lowest)].max(initial=0)
        if climb > MAX_CLIMB_MMHG:
            raise RefusalError("movement", f"the pressure climbs by {climb:.0f} mmHg")
        heights = self.beats.height_mmhg[self.near(self.beats.cuff_mmhg)]
        excess = heights - MAX_HEIGHT * self.envelope.peak_mmhg
        if (excess > 0).sum() > 1 or (excess > MAX_KNOCK_MMHG).any():
            raise RefusalError("movement", f"jolts of up to {heights.max():.0f} mmHg")

    def _check_order(self) -> None:
        judged = self.near(self.beats.cuff_mmhg) & self.beats.seen
        outliers = (judged & ~self.used).sum()
        if outliers > max(1, MAX_STRAY_SHARE * judged.sum()):
            raise RefusalError("movement", f"{outliers} of {judged.sum()} beats are out of line")
        if (
            judged.any()
            and np.quantile(self.beats.correlation[judged], 0.25) < MIN_QUARTILE_CORRELATION
        ):
            raise RefusalError("movement", "the beats are unlike one another")

    def _check_ends(self) -> None:
        """Refuse unless the heights both rise and fall.

        A fitted curve alone would guess its ends.
        """
        cuff = self.beats.cuff_mmhg[self.used]
        shares = self.beats.height_mmhg[self.used] / self.envelope.peak_mmhg
        high, low = self.pressures.sbp + CLEARANCE_MMHG, self.pressures.dbp - CLEARANCE_MMHG
        if cuff.max() < high or shares[:3].min() > MAX_EDGE_SHARES[0]:
            raise RefusalError("low_start", f"at {self.beats.baseline.max():.0f} mmHg")
        if cuff.min() > low or shares[-3:].min() > MAX_EDGE_SHARES[1]:
            raise RefusalError("early_end", f"at {self.beats.baseline.min():.0f} mmHg")

    def _check_cover(self) -> None:
        levels = np.sort(self.beats.cuff_mmhg[self.used])
        count = self.near(levels, 0).sum()
        if count < MIN_BEATS_BETWEEN:
            raise RefusalError("few_beats", f"{count} between SBP and DBP")
        spanning = (levels[1:] > self.pressures.dbp) & (levels[:-1] < self.pressures.sbp)
        blind = np.diff(levels)[spanning].max()
        if blind > MAX_BLIND_MMHG:
            raise RefusalError("few_beats", f"none for {blind:.0f} mmHg")

    def _check_roughness(self) -> None:
        good = self.used & self.near(self.beats.cuff_mmhg)
        miss = self.envelope.miss(self.beats.cuff_mmhg[good], self.beats.height_mmhg[good])
        roughness = np.diff(miss).std() / np.sqrt(2)
        uncertainty = roughness * (self.pressures.sbp - self.pressures.dbp) / np.sqrt(len(miss))
        if roughness > MAX_ROUGHNESS or uncertainty > MAX_UNCERTAINTY_MMHG:
            raise RefusalError("movement", f"their heights scatter by {roughness:.0%}")
