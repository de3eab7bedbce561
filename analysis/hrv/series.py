"""Classifies beat intervals, and makes the RR and PR series from the normal ones."""

from collections.abc import Iterable, Sequence
from enum import IntEnum

import numpy as np
from msgspec import Struct

from cuffless.analysis.hrv.numerics import sliding_medians
from cuffless.dsp.rhythm import irregular_episodes, rhythm_events
from cuffless.messages.arrays import Floats, Indices, Mask, Table

Spans = Sequence[tuple[float, float]]


class IntervalKind(IntEnum):
    """What an interval is. Only `NORMAL` ones are measured."""

    NORMAL = 0
    ECTOPIC = 1
    NOISE = 2
    MISSED = 3
    GAP = 4
    IRREGULAR = 5
    EXCLUDED = 6


_BREAKS = (IntervalKind.GAP, IntervalKind.IRREGULAR, IntervalKind.EXCLUDED)
"""Time that is not measured at all. No interpolation or spectrum crosses it."""


HEARTBEAT = np.dtype(
    [
        ("t", "f8"),
        ("pr_ms", "f4"),
        ("after_gap", "?"),
        ("noisy", "?"),
        ("unlike", "?"),
        ("kind", "u1"),
    ]
)
"""`unlike` marks an unusual QRS. `kind` is that of the interval which ends at this beat."""

SHORTEST_RR_MS, LONGEST_RR_MS = 250.0, 3000.0
LEAST_PR_RATE_HZ = 90.0
"""Sampled more slowly, the start of the QRS is smeared over the PR segment."""
NEIGHBOURS = 11
STEPS = 61
USUAL_STEPS = 5.0
"""A beat is early by this many of the usual steps, so a deep sinus arrhythmia is kept."""
EARLY_SHARE = (0.1, 0.25)
"""The limits of that margin, as a share of the usual interval."""
PAUSED_STEPS, PAUSED_SHARE, PAUSE_RATIO = 3.0, 0.07, 1.3
"""The smaller margin for an early beat that is followed by a compensatory pause."""
MISSED_RATIO = 1.7
LONGEST_EARLY_RUN = 30
SURROUNDINGS, TACHYCARDIA_SHARE = 401, 0.72
MOST_INTERPOLATED = 3
LEAST_REGULAR_BEATS = 16
"""If an irregular rhythm leaves fewer beats than this, they are taken to be part of it."""
_PAGE, _CONTEXT = 8192, 256


class Series(Struct, frozen=True, eq=False):
    """One value for each beat, NaN where it is left out, so that neighbours are consecutive."""

    t: Floats
    ms: Floats
    after_gap: Mask

    def between(self, start_t: float, end_t: float) -> "Series":
        part = slice(*np.searchsorted(self.t, [start_t, end_t]))
        return Series(self.t[part], self.ms[part], self.after_gap[part])


def classify(pages: Iterable[Table], excluded: Spans = (), irregular: Spans = ()) -> Table:
    """Join rows of `HEARTBEAT`, and fill in each `kind`. An early beat loses its PR.

    Irregular rhythm is found from the beats; `irregular` adds episodes that are already known.
    """
    beats = np.concatenate([np.empty(0, HEARTBEAT), *pages])
    is_excluded = _overlapping(beats["t"], excluded)
    usable = ~(beats["noisy"] | beats["after_gap"] | is_excluded)
    episodes = [*irregular, *irregular_episodes(rhythm_events(beats["t"], usable))]
    is_irregular = _overlapping(beats["t"], episodes)
    if is_irregular.any() and np.count_nonzero(~is_irregular) < LEAST_REGULAR_BEATS:
        is_irregular[:] = True
    for first in range(0, len(beats), _PAGE):
        start = max(first - _CONTEXT, 0)
        kinds, early = _kinds(beats[start : first + _PAGE + _CONTEXT])
        page, own = beats[first : first + _PAGE], slice(first - start, first - start + _PAGE)
        page["kind"] = kinds[own]
        page["pr_ms"][early[own]] = np.nan
    timed = ~np.isin(beats["kind"], (IntervalKind.GAP, IntervalKind.NOISE))
    beats["kind"][is_irregular & timed] = IntervalKind.IRREGULAR
    beats["kind"][is_excluded & (beats["kind"] != IntervalKind.GAP)] = IntervalKind.EXCLUDED
    beats["pr_ms"][is_irregular | is_excluded] = np.nan
    return beats


def _overlapping(t: Floats, spans: Spans) -> Mask:
    """For each beat, whether the interval that ends at it overlaps one of the spans."""
    overlapping = np.zeros(len(t), bool)
    t = np.ascontiguousarray(t)
    for start_t, end_t in spans:
        if len(t) and end_t > t[0]:
            overlapping[np.searchsorted(t, start_t, "right") : np.searchsorted(t, end_t) + 1] = True
    return overlapping


def intervals_ms(beats: Table) -> Floats:
    """The time since the beat before: NaN across a gap."""
    rr_ms: Floats = 1000 * np.diff(beats["t"], prepend=np.nan)
    rr_ms[beats["after_gap"] | (rr_ms > LONGEST_RR_MS)] = np.nan
    return rr_ms


def rr_series(beats: Table, *, interpolate: bool = False) -> Series:
    """The normal intervals. `interpolate` also fills in up to `MOST_INTERPOLATED` in a row."""
    t, rr_ms = np.ascontiguousarray(beats["t"]), intervals_ms(beats)
    gap = np.isnan(rr_ms) | np.isin(beats["kind"], _BREAKS)
    normal = beats["kind"] == IntervalKind.NORMAL
    rr_ms[~normal] = np.nan
    if interpolate and normal.any():
        kept, gaps = np.flatnonzero(normal), np.cumsum(gap)
        short = (np.diff(kept) <= MOST_INTERPOLATED + 1) & (np.diff(gaps[kept]) == 0)
        filled = kept[0] + np.flatnonzero(np.repeat(short, np.diff(kept)))
        rr_ms[filled] = np.interp(t[filled], t[kept], rr_ms[kept])
    return Series(t, rr_ms, gap)


def pr_series(beats: Table) -> Series:
    """The PR interval of each beat that has one."""
    pr_ms = beats["pr_ms"].astype(np.float64)
    return Series(np.ascontiguousarray(beats["t"]), pr_ms, np.isin(beats["kind"], _BREAKS))


def _kinds(beats: Table) -> tuple[Indices, Mask]:
    rr_ms = intervals_ms(beats)
    noise = touching(beats["noisy"]) | (rr_ms < SHORTEST_RR_MS)
    ectopic = touching(beats["unlike"])
    early = missed = np.zeros(len(beats), bool)
    trusted = ~(np.isnan(rr_ms) | noise | ectopic)
    if trusted.sum() >= 3:
        tachycardia = _tachycardia(rr_ms, _running_median(rr_ms, trusted, SURROUNDINGS))
        trusted &= ~tachycardia
        usual_ms = _running_median(rr_ms, trusted, NEIGHBOURS)
        missed = rr_ms > MISSED_RATIO * usual_ms
        early = tachycardia | _early(rr_ms, usual_ms, trusted & ~missed)
        ectopic |= touching(early)
    kinds = np.select(
        [np.isnan(rr_ms), noise, ectopic, missed],
        [IntervalKind.GAP, IntervalKind.NOISE, IntervalKind.ECTOPIC, IntervalKind.MISSED],
    )
    return kinds, early


def touching(flagged: Mask) -> Mask:
    """The intervals that end or start at a flagged beat."""
    return np.asarray(flagged | np.append(False, flagged[:-1]))


def _tachycardia(rr_ms: Floats, surrounding_ms: Floats) -> Mask:
    """Tachycardias that start within two beats, as the sinus node never does."""
    tachycardia: Mask = rr_ms < TACHYCARDIA_SHARE * surrounding_ms
    for first, stop in np.flatnonzero(np.diff(tachycardia, prepend=False, append=False)).reshape(
        -1, 2
    ):
        before_ms = np.fmax.reduce(rr_ms[max(first - 2, 0) : first], initial=0)
        tachycardia[first:stop] = np.median(rr_ms[first:stop][:3]) < TACHYCARDIA_SHARE * before_ms
    return tachycardia


def _early(rr_ms: Floats, usual_ms: Floats, trusted: Mask) -> Mask:
    """Beats that come abruptly early, with any that follow at the same fast rate."""
    step_ms = np.abs(np.diff(rr_ms, prepend=np.nan))
    paired = trusted & np.append(False, trusted[:-1])
    usual_step_ms = _running_median(step_ms, paired, STEPS) if paired.any() else 0 * usual_ms
    margin_ms = np.clip(USUAL_STEPS * usual_step_ms, *np.outer(EARLY_SHARE, usual_ms))
    before_ms = np.where(np.append(False, trusted[:-1]), np.roll(rr_ms, 1), usual_ms)
    # Against the usual interval alone, the first beats of a fast run would not be found.
    expected_ms = np.minimum(before_ms, np.fmax(usual_ms, np.roll(rr_ms, 2)))
    early: Mask = rr_ms < expected_ms - margin_ms
    for first in np.flatnonzero(early[:-1] & (rr_ms[1:] < (expected_ms - margin_ms)[:-1])):
        fast = rr_ms[first : first + LONGEST_EARLY_RUN] < expected_ms[first] - margin_ms[first]
        length = int(fast.argmin())
        if length and rr_ms[first + length] - rr_ms[first + length - 1] > margin_ms[first]:
            early[first : first + length] = True
    drop_ms, rebound_ms = expected_ms - rr_ms, np.diff(rr_ms, append=np.nan)
    slight_ms = np.maximum(PAUSED_STEPS * usual_step_ms, PAUSED_SHARE * usual_ms)
    early |= (drop_ms > slight_ms) & (rebound_ms > PAUSE_RATIO * drop_ms)
    return early


def _running_median(values: Floats, chosen: Mask, width: int) -> Floats:
    """At every place, the median of the `width` chosen values that are nearest in order."""
    own, half = values[chosen], width // 2
    if len(own) <= width:
        return np.full(len(values), np.median(own))
    nearest = np.clip(np.cumsum(chosen) - 1, half, len(own) - 1 - half)
    return np.asarray(sliding_medians(own, width)[nearest - half])
