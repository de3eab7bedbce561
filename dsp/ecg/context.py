"""Describes each likely QRS by its place among the others: rhythm, correlation and competitors.

This replaces Pan and Tompkins's RR averages, T-wave test and search back.
"""

import numpy as np

from cuffless.dsp.ecg.candidates import THIN, Candidates, compare
from cuffless.dsp.grid import RATE_HZ, points
from cuffless.dsp.peaks import earlier
from cuffless.messages.arrays import Floats, Indices, Values

COMPARED, RECENT = points(6.5), points(2.5)
BEHIND = COMPARED + RECENT
COMPETING = points(0.408)
BEATS, OTHERS = 9, 16
"""How many earlier beats, and earlier candidates of any kind, are looked at."""
REFRACTORY = points(0.2)
IN_STEP = 0.12
"""Of the usual interval: how far from its due time a beat is half in step."""
LOGIT_SCALE = 8.0


def describe(found: Candidates, logit: Floats, envelope: Floats) -> tuple[Values, Floats]:
    """Features for each candidate, and its second best correlation with the earlier beats.

    `logit` is the log odds of each, from the first network.
    """
    probability = 1 / (1 + np.exp(-np.clip(logit, -30, 30)))
    score = np.clip(logit / LOGIT_SCALE, -1.5, 1.5)
    rhythm, fit = _rhythm(found, logit, score)
    correlation = _correlations(found, probability)
    own = np.column_stack([score, correlation[:, :3], fit])
    coming = np.sqrt(
        envelope.take(found.centre[:, None] // THIN + np.arange(22, 68, 9), mode="clip")
    )
    features = [
        found.features,
        own,
        correlation[:, 3:],
        rhythm,
        compare(coming, found.size[:, None]),
        *(_competitor(found, own, logit, side) for side in (-1, 1)),
    ]
    return np.hstack(features, dtype=np.float32), correlation[:, 1]


def _rhythm(found: Candidates, logit: Floats, score: Floats) -> tuple[Floats, Floats]:
    """The intervals between the last beats, and how well each candidate keeps step with them."""
    # The first row stands for a beat too long ago to count.
    beats = np.flatnonzero(logit > 0)
    times = np.append(-2 * BEHIND, found.at[beats])
    last = np.searchsorted(times, found.at - REFRACTORY) - 1
    rows = np.maximum(last[:, None] - np.arange(BEATS), 0)
    age = np.minimum(found.at[:, None] - times[rows], BEHIND) / RATE_HZ
    near = age < BEHIND / RATE_HZ
    count = near.sum(axis=1)
    intervals = np.diff(age)
    usual = _median(intervals, near[:, 1:], 2.0)[:, None]
    spread = _median(np.abs(intervals / usual - 1), near[:, 1:], 1.0)[:, None]
    cycles = age[:, :6] / usual
    in_step = near[:, :6] / (1 + ((cycles - np.maximum(np.rint(cycles), 1)) / IN_STEP) ** 2)
    sizes = compare(np.append(0, found.size[beats])[rows] * near, found.size[:, None])
    heights = compare(np.append(0, found.height[beats])[rows] * near, found.height[:, None])
    earlier_scores = np.append(0, score[beats])[rows] * near
    rhythm = [
        compare(np.hstack([age[:, :2], usual]), np.array([0.5, 1.2, 0.8])) * 2,
        compare(np.hstack([age[:, 1:3], intervals[:, :2]]), usual * np.array([2, 3, 1, 1])) * 3,
        compare(spread, np.array(0.08)),
        count[:, None] / BEATS,
        sizes[:, :2] * 3,
        earlier_scores[:, :2],
        earlier_scores.mean(axis=1, keepdims=True),
        in_step[:, 1:3],
    ]
    fit = [
        compare(age[:, 0], usual[:, 0]) * 3,
        in_step[:, 0],
        in_step.mean(axis=1),
        _median(sizes, near, 0.0) * 3,
        _median(heights, near, 0.0) * 3,
    ]
    return np.hstack(rhythm), np.column_stack(fit)


def _median(values: Floats, counted: Values, otherwise: float) -> Floats:
    count = counted.sum(axis=1)
    ranked = np.sort(np.where(counted, values, np.inf), axis=1)
    return np.where(count > 0, ranked[np.arange(len(count)), count // 2], otherwise)


def _correlations(found: Candidates, probability: Floats) -> Floats:
    """How well each candidate correlates with the earlier beats, and with the other candidates."""
    rows, near = earlier(found.at, OTHERS, COMPARED)
    similarity = np.einsum("ij,ikj->ik", found.shape, found.shape[rows]) * near
    is_beat = probability[rows] * near
    is_other = near - is_beat
    ranked = np.sort(similarity * (is_beat > 0.5), axis=1)
    match = (
        np.maximum(similarity - 5 * np.abs(compare(found.size[rows], found.size[:, None])), 0) ** 2
    )
    weight = is_beat.sum(axis=1) + 0.1
    columns = [
        ranked[:, -1] ** 3,
        ranked[:, -2],
        (similarity * is_beat).sum(axis=1) / weight,
        ranked[:, -4],
        np.sqrt((match * is_beat).sum(axis=1)) / 2,
        np.sqrt((match * is_other).sum(axis=1)) / 2,
        (match * is_other).max(axis=1),
        weight / (near.sum(axis=1) + 1),
        np.sqrt((is_beat * is_other).sum(axis=1)),
    ]
    # A poor correlation means less if the last beats also correlated poorly.
    last = rows[:, :4]
    recent = is_beat[:, :4] * (found.at[:, None] - found.at[last] <= RECENT)
    usual = (columns[1][last] * recent).sum(axis=1) / (recent.sum(axis=1) + 0.1)
    return np.column_stack([*columns, usual])


def _competitor(found: Candidates, own: Floats, logit: Floats, side: int) -> Floats:
    """The likeliest other candidate just before (`side` -1) or after (1), or zeros."""
    index = np.arange(len(logit))
    rows: Indices = np.clip(index[:, None] + side * np.arange(1, 4), 0, len(logit) - 1)
    near = (rows != index[:, None]) & (
        np.abs(found.centre[rows] - found.centre[:, None]) <= COMPETING
    )
    best = rows[index, np.where(near, logit[rows], -np.inf).argmax(axis=1)]
    closeness = 2 - 2 * np.abs(found.at[best] - found.at) / COMPETING
    columns = [np.ones(len(best)), closeness, own[best]]
    columns += [compare(size[best], size) * 3 for size in (found.size, found.height)]
    return np.asarray(np.column_stack(columns) * near[:, :1])
