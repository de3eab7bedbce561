"""Finds R peaks, and says whether each can be trusted."""

import numpy as np

from cuffless.dsp.detector import Stretch
from cuffless.dsp.ecg import qrs
from cuffless.dsp.ecg.candidates import bends
from cuffless.dsp.ecg.clipping import AFTER, MEMORY, clipped
from cuffless.dsp.ecg.fiducial import FURTHEST, SEARCH, SHARPNESS, VOTING, find_tips
from cuffless.dsp.ecg.network import load_classifiers
from cuffless.dsp.grid import points
from cuffless.dsp.peaks import around, earlier, polarity_score
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.beats import R_PEAK

CLEAR_CONTRAST, FAINT_CONTRAST = 5.0, 1.8
ALIKE, TWINS = 0.8, 0.95
SURE, FAIRLY_SURE = 4.0, 2.0
"""Log odds."""
COMPANY = points(5)


class RPeakDetector:
    behind = qrs.BEHIND + max(COMPANY, VOTING, MEMORY) + FURTHEST
    ahead = qrs.AHEAD + FURTHEST
    dtype = R_PEAK

    def find(self, stretch: Stretch) -> Table:
        complexes = qrs.find_qrs(stretch.clean, load_classifiers())
        tips = find_tips(stretch, complexes.centre)
        rows = np.zeros(len(tips.at), R_PEAK)
        rows["t"], rows["amplitude"] = stretch.time(tips.at, tips.shift), tips.height
        trusted, stray = _judge(complexes)
        rows["fault"][~trusted] = "noise"
        # After the end of a run the last value is held, which is no clipping.
        whole = ~stretch.holes.take(complexes.centre + AFTER, mode="clip")
        rows["fault"][clipped(stretch.raw, complexes.centre) & whole] = "clipped"
        rows["fault"][around(stretch.holes, tips.at, SHARPNESS, SHARPNESS).any(axis=1)] = "gap"
        return rows[~stray]

    def polarity_score(self, cells: Floats) -> Floats:
        """Judged around the sharpest bend of each cell, where a tall T wave has no say."""
        thin, lag, reach = cells[:, ::2], SHARPNESS // 2, SEARCH // 2
        fine = lag // 2
        first = np.abs(bends(thin[:, fine:-fine], fine))[:, reach:-reach].argmax(axis=1)
        columns = first[:, None] + np.arange(2 * reach + 1)
        return polarity_score(np.take_along_axis(bends(thin, lag), columns, axis=1))


def _judge(found: qrs.Complexes) -> tuple[Mask, Mask]:
    """Which beats to trust, and which not to take for heartbeats at all.

    A trusted one is clear of its background or like the beats before it, and has a sure beat before
    it. A stray one is faint and doubtful, and so is all that went before it.
    """
    needed = np.where(found.likeness > ALIKE, FAINT_CONTRAST, CLEAR_CONTRAST)
    plain = found.contrast > needed
    before, near = earlier(found.centre, 8, COMPANY)
    twin = (found.contrast > CLEAR_CONTRAST) & (found.likeness > TWINS)
    sure = twin | (plain & (found.log_odds > SURE))
    company = (sure[before] & near).sum(axis=1) + sure >= 2
    likely = twin | (found.log_odds > FAIRLY_SURE)
    lone = ~likely & ~(likely[before] & near).any(axis=1)
    return company & plain & likely, lone & (found.contrast <= CLEAR_CONTRAST)
