"""The true pressure: from an arterial line beat by beat, or else from cuff readings."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Floats
from cuffless.messages.pressure import (
    CUFF_SPAN_S,
    DBP_RANGE,
    MIN_PULSE_PRESSURE,
    SBP_RANGE,
    CuffReading,
    mean_pressure,
)

BEAT_RANGE_S = (0.25, 2.5)
SMALLEST_WAVE = 0.3
"""As a share of the largest nearby. A smaller peak is the dicrotic wave."""
SMALLEST_COVER = 0.5
"""The share of a window that the reference must cover."""


class Reference(Struct, frozen=True, eq=False):
    """`mmhg` has a row of SBP, DBP and MAP for each time `t`, which stands for `span_s` seconds.

    `cuff_t` holds the times of the cuff readings, if it was made from those.
    """

    t: Floats
    span_s: Floats
    mmhg: Floats
    cuff_t: tuple[float, ...] = ()

    @classmethod
    def joined(cls, parts: Sequence["Reference"]) -> "Reference":
        return cls(
            np.concatenate([np.empty(0), *(part.t for part in parts)]),
            np.concatenate([np.empty(0), *(part.span_s for part in parts)]),
            np.concatenate([np.empty((0, 3)), *(part.mmhg for part in parts)]),
        )

    def between(self, start_t: float, end_t: float) -> "Reference":
        part = slice(*self.t.searchsorted([start_t, end_t]))
        return Reference(self.t[part], self.span_s[part], self.mmhg[part])

    def mean(self, start_t: float, end_t: float) -> Floats | None:
        """Mean SBP, DBP and MAP, or None where too little is known."""
        part = self.between(start_t, end_t)
        if not len(part.t) or part.span_s.sum() < SMALLEST_COVER * (end_t - start_t):
            return None
        return np.asarray(part.mmhg.mean(axis=0))


def from_cuffs(cuffs: Sequence[CuffReading]) -> Reference:
    """Each reading stands for every second of the 90 before it."""
    seconds = np.arange(0.5, CUFF_SPAN_S) - CUFF_SPAN_S
    t = np.array([cuff.t + seconds for cuff in cuffs]).ravel()
    rows = [(cuff.sbp, cuff.dbp, mean_pressure(cuff.sbp, cuff.dbp)) for cuff in cuffs]
    mmhg = np.repeat(np.reshape(rows, (-1, 3)), len(seconds), axis=0)
    order = np.argsort(t, kind="stable")
    return Reference(t[order], np.ones(len(t)), mmhg[order], tuple(sorted(c.t for c in cuffs)))


def from_beats(t: Floats, span_s: Floats, sbp_dbp: Floats) -> Reference:
    """From a pressure on each beat. Those that no person could have are left out."""
    sbp, dbp = sbp_dbp.T
    return _possible(t, span_s, np.column_stack([sbp, dbp, dbp + (sbp - dbp) / 3]))


def from_arterial(t: Floats, mmhg: Floats, rate_hz: float) -> Reference:
    """Each beat's peak, and its trough and mean since the peak before.

    The beats are found in the arterial wave itself, so the truth owes nothing to our detectors.
    Flushes, zeroing and a damped line give no possible pressure, and are left out.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d
    from scipy.signal import find_peaks

    present = np.isfinite(mmhg)
    t, mmhg = t[present], mmhg[present]
    shortest, longest = (max(round(rate_hz * limit_s), 2) for limit_s in BEAT_RANGE_S)
    if len(t) < longest:
        return Reference.joined([])
    nearby = maximum_filter1d(mmhg, longest) - minimum_filter1d(mmhg, longest)
    peaks, _ = find_peaks(
        mmhg,
        distance=shortest,
        prominence=SMALLEST_WAVE * nearby,
        wlen=longest,
        plateau_size=(1, shortest),
    )
    if len(peaks) < 2:
        return Reference.joined([])
    sbp, span_s = mmhg[peaks[1:]], np.diff(t[peaks])
    dbp = np.minimum.reduceat(mmhg, peaks)[:-1]
    mean = np.add.reduceat(mmhg, peaks)[:-1] / np.diff(peaks)
    return _possible(t[peaks[1:]], span_s, np.column_stack([sbp, dbp, mean]))


def _possible(t: Floats, span_s: Floats, mmhg: Floats) -> Reference:
    sbp, dbp, _ = mmhg.T
    possible = (span_s <= BEAT_RANGE_S[1]) & (sbp - dbp >= MIN_PULSE_PRESSURE)
    for values, (low, high) in ((sbp, SBP_RANGE), (dbp, DBP_RANGE)):
        possible &= (values >= low) & (values <= high)
    return Reference(t[possible], span_s[possible], mmhg[possible])
