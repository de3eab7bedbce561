"""Heart rate, PTT and quality over a whole recording, and the beats of a short stretch."""

from bisect import bisect_left
from collections.abc import Hashable
from math import inf
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import PTT_FIELDS
from cuffless.messages.journal import BEAT_TOPIC
from cuffless.messages.samples import PPG
from cuffless.storage.recording import RecordingReader
from cuffless.viewer.bins import BinCache, PlotLine, Span, binned, means

STEP_S, TILE_BINS = 10.0, 360
HR, PTT, ACCEPTED, FOUND = range(4)
SHORTEST_RR_S, LONGEST_RR_S = 0.2, 3.0
NEIGHBOURS = 3
MOST_BEATS = 400
"""A stretch with more beats than this is drawn without their landmarks."""
EACH_BEAT_UNDER_S = 1800.0
LEAST_ACCEPTED_PERCENT = 50.0
"""A bin is doubtful if accepted beats cover less of it than this."""

_UNTIMED = ("noise", "gap", "lead_off", "movement", "flagged", "excluded")
"""The rejections that may be due to the ECG, so that the beat gives no heart rate."""
_PREFERRED_PTTS = ("ptt2_ms", "ptt3_ms", "ptt1_ms", "ptt4_ms")
_TREND_ROW = np.dtype([("t", "f8"), ("rr_ms", "f8"), ("ptt_ms", "f8"), ("rejected", "O")])


class Beat(Struct, frozen=True):
    """`landmarks` are the times of the pulse's landmarks, in the order of `PTT_FIELDS`."""

    t: float
    rr_ms: float | None
    ptt_ms: float | None
    rejected: str
    landmarks: list[float | None]


class BeatTrends:
    """Call `follow` with the open recording before each use."""

    def __init__(self) -> None:
        self._cache = BinCache(STEP_S, TILE_BINS, self._read_tile, self._state)
        self.ptt_field: str | None = None

    def follow(self, recording: RecordingReader) -> None:
        """Take in the beats and edits that are new."""
        self._recording, self._excluded = recording, recording.excluded()
        self._count = recording.next_seq(BEAT_TOPIC)
        self._last_t = self._time_of(self._count - 1) if self._count else -inf
        self.ptt_field = self.ptt_field or _ptt_field(recording)

    def curves(self, span: Span, most: int) -> dict[str, PlotLine]:
        """Heart rate and PTT; and the percentage of time in accepted beats, and in any beats."""
        self._cache.fill(span)
        names = {"hr": HR, "ptt": PTT, "accepted": ACCEPTED, "found": FOUND}
        curves = {name: self._cache.curve(series, span, most) for name, series in names.items()}
        if span.length < EACH_BEAT_UNDER_S:
            rows = self._rows(span)
            for name, values in zip(("hr", "ptt"), _measures(rows), strict=True):
                known = np.isfinite(values)
                curves[name] = PlotLine.of_points(rows["t"][known], values[known], LONGEST_RR_S)
        return curves

    def heart_rates(self, span: Span, step_s: float) -> Floats:
        """The mean heart rate in each `step_s` from the start of `span`."""
        self._cache.fill(span)
        hr = self._cache.curve(HR, span, round(span.length / STEP_S) + 1)
        return means(binned(hr.t, hr.y, span, round(span.length / step_s)))

    def poor_spans(self, duration_s: float) -> list[Span]:
        """Where few beats were accepted, though the stretch has not been excluded."""
        whole = Span(0, duration_s)
        self._cache.fill(whole)
        percent = means(self._cache.bins(ACCEPTED, whole))[: int(duration_s // STEP_S)]
        poor = percent < LEAST_ACCEPTED_PERCENT
        for start_t, end_t in self._excluded:
            poor[int(start_t // STEP_S) : int(end_t // STEP_S) + 1] = False
        poor[1:-1] |= poor[:-2] & poor[2:]
        edges = np.flatnonzero(np.diff(poor, prepend=False, append=False)).reshape(-1, 2)
        return [Span(*pair) for pair in (edges * STEP_S).tolist()]

    def beats(self, span: Span) -> list[Beat] | None:
        """The beats that have a landmark in `span`, or None if they are too many to tell apart."""
        first, last = self._numbers(Span(span.start - LONGEST_RR_S, span.end))
        if last - first > MOST_BEATS:
            return None
        arrivals = ", ".join(f"t + ({name} + ifnull(delay_ms, 0)) / 1000" for name in PTT_FIELDS)
        rows = self._select(first, last, arrivals)
        return [Beat(t, rr, ptt, self._reason(t, why), rest) for t, rr, ptt, why, *rest in rows]

    def _reason(self, t: float, stored: str) -> str:
        return "excluded" if any(start <= t < end for start, end in self._excluded) else stored

    def _state(self, tile: Span) -> Hashable:
        end_t = tile.end + LONGEST_RR_S
        excluded = tuple(one for one in self._excluded if one[0] < end_t and one[1] > tile.start)
        return min(end_t, self._last_t), excluded, self.ptt_field

    def _read_tile(self, tile: Span, count: int) -> Floats:
        rows = self._rows(Span(tile.start, tile.end + LONGEST_RR_S))
        edges = np.linspace(*tile, count + 1)
        tiles = [binned(rows["t"], values, tile, count) for values in _measures(rows)]
        for counted in (rows[rows["rejected"] == ""], rows):
            percent = 100 * np.diff(_covered_s(counted, edges)) / STEP_S
            tiles.append(binned(edges[:-1] + STEP_S / 2, percent, tile, count))
        return np.array(tiles)

    def _rows(self, span: Span) -> Table:
        rows = np.array(self._select(*self._numbers(span)), _TREND_ROW)
        for start_t, end_t in self._excluded:
            rows["rejected"][slice(*np.searchsorted(rows["t"], (start_t, end_t)))] = "excluded"
        return rows

    def _select(self, first: int, last: int, *more: str) -> list[Any]:
        # Without a PPG, no beat has a pulse, and that is not a fault of the beat.
        reason = "rejected" if self.ptt_field else "nullif(rejected, 'no_pulse')"
        columns = "t", "rr_ms", self.ptt_field or "NULL", f"ifnull({reason}, '')", *more
        sql = f"SELECT {', '.join(columns)} FROM beat_log WHERE seq >= ? AND seq < ? ORDER BY seq"
        return self._recording.query(sql, first, last)

    def _numbers(self, span: Span) -> tuple[int, int]:
        """A binary search on `seq`, which rises with time. The file has no index on time."""
        first, last = (bisect_left(range(self._count), t, key=self._time_of) for t in span)
        return first, last

    def _time_of(self, seq: int) -> float:
        sql = "SELECT t FROM beat_log WHERE seq >= ? ORDER BY seq LIMIT 1"
        return float(self._recording.query(sql, seq)[0][0])


def _ptt_field(recording: RecordingReader) -> str | None:
    """The PTT to show, or None if there is none. A beat table may have any of the four."""
    if recording.channels:
        return _PREFERRED_PTTS[0] if PPG in recording.channels else None
    sql = "SELECT 1 FROM beat_log WHERE {} NOT NULL LIMIT 1"
    return next((name for name in _PREFERRED_PTTS if recording.query(sql.format(name))), None)


def _measures(rows: Table) -> tuple[Floats, Floats]:
    """Each beat's heart rate and PTT, or NaN.

    A heart rate needs a trusted R peak at both ends of the interval. A beat that is rejected for
    its pulse is trusted unless one of its `NEIGHBOURS` is not, for then it may be noise itself.
    """
    rejected, rr_s = np.asarray(rows["rejected"] != ""), rows["rr_ms"] / 1000
    untimed = np.zeros(len(rows) + 2 * NEIGHBOURS + 1, bool)
    reasons = rows["rejected"][rejected].tolist()
    untimed[NEIGHBOURS + np.flatnonzero(rejected)] = [reason in _UNTIMED for reason in reasons]
    nearby = sliding_window_view(untimed, 2 * NEIGHBOURS + 1)[:-1]
    doubted = rejected & nearby.any(axis=1)
    doubted[1:] |= doubted[:-1].copy()
    timed = ~doubted & (rr_s >= SHORTEST_RR_S) & (rr_s <= LONGEST_RR_S)
    return 60 / np.where(timed, rr_s, np.nan), np.where(rejected, np.nan, rows["ptt_ms"])


def _covered_s(rows: Table, edges: Floats) -> Floats:
    """The time before each edge that lies in the intervals which end at these beats."""
    if not len(rows):
        return np.zeros(len(edges))
    rr_s = np.clip(np.nan_to_num(rows["rr_ms"]) / 1000, 0, LONGEST_RR_S)
    rr_s = np.minimum(rr_s, np.diff(rows["t"], prepend=-inf))
    total_s = np.cumsum(rr_s)
    t = np.column_stack([rows["t"] - rr_s, rows["t"]]).ravel()
    return np.asarray(np.interp(edges, t, np.column_stack([total_s - rr_s, total_s]).ravel()))
