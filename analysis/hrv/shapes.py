"""Compares the beats of a few minutes with one another: unusual shapes, exact R times, and PR."""

import numpy as np

from cuffless.analysis.delineation import find_p_wave, qrs_onset
from cuffless.analysis.ecg_beats import commonest, levelled, match
from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import around
from cuffless.messages.arrays import Floats, Indices, Mask, Table

BEFORE, AFTER = points(0.6), points(0.16)
QRS_HALF, QRS_SHIFT = points(0.08), points(0.06)
P_MARGIN, P_SHIFT = points(0.02), points(0.048)
UNLIKE_RANGE = (0.07, 0.3)
USUAL_MISFITS = 8.0
"""A QRS is unusual if 1 − its correlation is this many times the usual, within `UNLIKE_RANGE`."""
SIZE_RATIO = 1.8
P_ALIKE = 0.8
LEAST_BEATS = 3
LASTING_BEATS, LASTING_SHARE = 31, 0.8
"""A new shape that lasts, as after turning over in bed, gets a template of its own."""
LASTING_INTERVAL_SHARE = 0.75
"""A new shape whose intervals are under this share of the usual is a tachycardia, and gets none."""
MOST_SHAPES = 3


def compare(beats: Table, at: Floats, clean: Floats, holes: Mask) -> None:
    """Fill in `unlike` and `pr_ms`, and refine `t`. `at` is each R peak's place in `clean`."""
    centres = np.rint(at).astype(np.intp)
    reach = QRS_HALF + QRS_SHIFT
    whole = ~around(holes, centres, reach, reach).any(axis=1) & ~beats["noisy"]
    beats["noisy"] |= ~whole
    rr_s = np.diff(beats["t"], prepend=np.nan)
    rr_s[beats["after_gap"]] = np.nan
    rows, usual_s = np.flatnonzero(whole), 0.0
    for _ in range(MOST_SHAPES):
        if len(rows) < LEAST_BEATS:
            return
        stretches = around(clean, centres[rows], reach, reach)
        template = commonest(stretches[:, None, QRS_SHIFT:-QRS_SHIFT], rr_s[rows])[0]
        shift, alike = _fit(stretches, template)
        own = rows[alike]
        intervals_s = _own_intervals_s(rr_s, own)
        interval_s = float(np.nanmedian(intervals_s)) if np.isfinite(intervals_s).any() else 0.0
        if interval_s < LASTING_INTERVAL_SHARE * usual_s:
            return
        beats["unlike"][rows], usual_s = ~alike, usual_s or interval_s
        if len(own):
            moved = centres[own] + shift[alike] - at[own]
            moved -= np.median(moved)
            beats["t"][own] += moved / RATE_HZ
            beats["pr_ms"][own] = _pr_ms(at[own] + moved, intervals_s, clean, holes)
        if len(beats) < LASTING_BEATS:
            return
        lasting = fir.moving_mean(beats["unlike"].astype(float), LASTING_BEATS) > LASTING_SHARE
        nearby = fir.moving_mean(lasting.astype(float), LASTING_BEATS) > 0
        rows = np.flatnonzero(beats["unlike"] & nearby)


def _own_intervals_s(rr_s: Floats, own: Indices) -> Floats:
    """The intervals before the beats `own`: if there are enough, only those after another such."""
    follows = (np.diff(own, prepend=-2) == 1) & np.isfinite(rr_s[own])
    return np.where(follows, rr_s[own], np.nan) if follows.sum() >= LEAST_BEATS else rr_s[own]


def _fit(stretches: Floats, template: Floats) -> tuple[Floats, Mask]:
    shift, correlation = match(stretches[:, None], template[None])
    misfit = 1 - correlation
    limit = np.clip(USUAL_MISFITS * np.quantile(misfit, 0.3), *UNLIKE_RANGE)
    rows = np.rint(shift).astype(np.intp)[:, None] + QRS_SHIFT + np.arange(len(template))
    size = levelled(np.take_along_axis(stretches, rows, axis=1)) @ template
    usual = template @ template
    return shift, (misfit < limit) & (size < SIZE_RATIO * usual) & (SIZE_RATIO * size > usual)


def _pr_ms(at: Floats, rr_s: Floats, clean: Floats, holes: Mask) -> Floats:
    """The common beat's PR, moved for each beat by where its own P wave fits the common one."""
    pr_ms = np.full(len(at), np.nan)
    centres: Indices = at.astype(np.intp)
    rows = np.flatnonzero(~around(holes, centres, BEFORE, AFTER).any(axis=1))
    if len(rows) < LEAST_BEATS or np.isnan(rr_s[rows]).all():
        return pr_ms
    waves = around(clean, centres[rows], BEFORE, AFTER + 1)
    waves = waves[:, :-1] + (at - centres)[rows, None] * np.diff(waves)
    waves -= waves[:, BEFORE - points(0.3) : BEFORE - points(0.05)].mean(axis=1, keepdims=True)
    common = np.median(waves, axis=0)
    qrs = qrs_onset(common, BEFORE, RATE_HZ)
    p = find_p_wave(waves, BEFORE, qrs, rr_s[rows], RATE_HZ)
    if p is None or p.repeats:
        return pr_ms
    first, stop = max(int(p.onset) - P_MARGIN, P_SHIFT), min(int(p.end) + P_MARGIN, int(qrs))
    waves[:, int(qrs) :] = waves[:, int(qrs) - 1, None]
    shift, correlation = match(
        waves[:, None, first - P_SHIFT : stop + P_SHIFT], common[None, first:stop]
    )
    found = correlation > P_ALIKE
    pr_ms[rows[found]] = (qrs - p.onset - shift[found]) * 1000 / RATE_HZ
    return pr_ms
