"""Finds R peaks, and says whether each can be trusted."""

import numpy as np

from cuffless.dsp.detector import Stretch
from cuffless.dsp.ecg import clipping, fiducial, qrs
from cuffless.dsp.ecg.candidates import bends
from cuffless.dsp.ecg.fiducial import FURTHEST, SEARCH, SHARPNESS, find_fiducial_points
from cuffless.dsp.ecg.network import load_classifiers
from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier, polarity_score
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.beats import R_PEAK

CLEAR_CONTRAST, FAINT_CONTRAST = 5.0, 1.8
SIMILAR, IDENTICAL = 0.8, 0.95
SURE, FAIRLY_SURE = 4.0, 2.0
"""Log odds."""
COMPARED = points(5)
"""A beat is compared with those of this long before it."""


class RPeakDetector:
    """The `Detector` for an ECG."""

    behind = qrs.BEHIND + max(COMPARED, fiducial.MEMORY, clipping.MEMORY) + FURTHEST
    ahead = qrs.AHEAD + FURTHEST
    dtype = R_PEAK

    def find(self, stretch: Stretch) -> Table:
        complexes = qrs.find_qrs(stretch.clean, load_classifiers(), stretch.start)
        tips = find_fiducial_points(stretch, complexes.centre)
        rows = np.zeros(len(tips.at), R_PEAK)
        rows["t"], rows["amplitude"] = stretch.time(tips.at, tips.shift), tips.height
        trusted, false = _judge(complexes)
        rows["fault"][~trusted] = "noise"
        # After the end of a run the last value is held, which is no clipping.
        whole = ~stretch.holes.take(complexes.centre + clipping.AFTER, mode="clip")
        rows["fault"][clipping.clipped(stretch.raw, complexes.centre) & whole] = "clipped"
        rows["fault"][around(stretch.holes, tips.at, SHARPNESS, SHARPNESS).any(axis=1)] = "gap"
        return rows[~false]

    def polarity_score(self, cells: Floats) -> Floats:
        """Judged around the sharpest bend of each cell, where a tall T wave has no effect."""
        thin, lag, reach = cells[:, ::2], SHARPNESS // 2, SEARCH // 2
        fine = lag // 2
        first = np.abs(bends(thin[:, fine:-fine], fine))[:, reach:-reach].argmax(axis=1)
        columns = first[:, None] + np.arange(2 * reach + 1)
        return polarity_score(np.take_along_axis(bends(thin, lag), columns, axis=1))


def _judge(found: qrs.Complexes) -> tuple[Mask, Mask]:
    """Which beats to trust, and which not to take for heartbeats at all.

    A trusted one is well above the noise or like the beats before it, and has a sure beat before
    it. A false one is faint and doubtful, as are all those just before it.
    """
    needed = np.where(found.correlation > SIMILAR, FAINT_CONTRAST, CLEAR_CONTRAST)
    distinct = found.contrast > needed
    before, near = earlier(found.centre, 8, COMPARED)
    identical = (found.contrast > CLEAR_CONTRAST) & (found.correlation > IDENTICAL)
    sure = identical | (distinct & (found.log_odds > SURE))
    supported = (sure[before] & near).sum(axis=1) + sure >= 2
    likely = identical | (found.log_odds > FAIRLY_SURE)
    isolated = ~likely & ~(likely[before] & near).any(axis=1)
    return supported & distinct & likely, isolated & (found.contrast <= CLEAR_CONTRAST)
