"""A recording's irregular rhythm: its share of the time, its episodes, and a strip to show."""

import numpy as np
from msgspec import Struct

from cuffless.analysis.hrv.series import IntervalKind, intervals_ms
from cuffless.analysis.hrv.stored import stored_heartbeats
from cuffless.messages.arrays import Floats, Table
from cuffless.storage.recording import RecordingReader

RHYTHM_NOTE = (
    "This is an irregular rhythm that a clinician should see. It was found from the times of the "
    "beats alone, and is not a diagnosis."
)
STRIP_S = 10.0


class RhythmEpisode(Struct, frozen=True):
    """An episode of irregular rhythm. `observed_s` is the part of it in which beats were seen."""

    t_start: float
    t_end: float
    observed_s: float
    mean_hr: float


class RhythmSummary(Struct, frozen=True):
    """The irregular rhythm in the `observed_s` seconds that had beats and are not excluded.

    `strip` is the start and end of a typical stretch of the longest episode, with the least noise.
    """

    observed_s: float
    irregular_s: float
    episodes: tuple[RhythmEpisode, ...]
    strip: tuple[float, float] | None

    @property
    def share(self) -> float | None:
        """The share of the observed time that was irregular, from 0 to 1."""
        return self.irregular_s / self.observed_s if self.observed_s else None


def summarise_rhythm(recording: RecordingReader, beats: Table | None = None) -> RhythmSummary:
    """The irregular rhythm of a recording: the same time that HRV leaves out.

    It also works on recordings without rhythm events. Pass `beats` if `stored_heartbeats` has
    already been called.
    """
    beats = stored_heartbeats(recording) if beats is None else beats
    unseen = IntervalKind.GAP, IntervalKind.NOISE, IntervalKind.EXCLUDED
    seen = ~np.isin(beats["kind"], unseen)
    t, rr_s = beats["t"][seen], intervals_ms(beats)[seen] / 1000
    irregular = beats["kind"][seen] == IntervalKind.IRREGULAR
    runs = np.flatnonzero(np.diff(irregular, prepend=False, append=False)).reshape(-1, 2)
    episodes = tuple(_episode(t[first:stop], rr_s[first:stop]) for first, stop in runs)
    longest = max(episodes, key=lambda episode: episode.observed_s, default=None)
    return RhythmSummary(
        observed_s=round(float(rr_s.sum()), 3),
        irregular_s=round(float(rr_s[irregular].sum()), 3),
        episodes=episodes,
        strip=_strip(longest, t, rr_s) if longest else None,
    )


def _episode(t: Floats, rr_s: Floats) -> RhythmEpisode:
    start_t, end_t, observed_s = float(t[0] - rr_s[0]), float(t[-1]), float(rr_s.sum())
    mean_hr = round(60 * len(t) / observed_s, 1)
    return RhythmEpisode(round(start_t, 3), round(end_t, 3), round(observed_s, 3), mean_hr)


def _strip(episode: RhythmEpisode, t: Floats, rr_s: Floats) -> tuple[float, float]:
    """Of the strips that are most fully covered by clean beats, that of median irregularity."""
    last_start_t = max(episode.t_end - STRIP_S, episode.t_start)
    starts = np.append(episode.t_start, t[(t > episode.t_start) & (t <= last_start_t)])
    ends = starts + STRIP_S
    edges = np.column_stack([t - rr_s, t]).ravel()

    def total(values: Floats) -> Floats:
        """The sum in each strip of a value for each interval, counting cut intervals in part."""
        running = np.append(0, np.cumsum(values)).repeat(2)[1:-1]
        return np.asarray(np.interp(ends, edges, running) - np.interp(starts, edges, running))

    clean_s, steps_s = total(rr_s), total(np.abs(np.diff(rr_s, prepend=rr_s[0])))
    cleanest = np.flatnonzero(clean_s > clean_s.max() - 0.01)
    typical = cleanest[np.argsort(steps_s[cleanest])[len(cleanest) // 2]]
    return float(starts[typical]), float(ends[typical])
