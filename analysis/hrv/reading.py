"""Finds the heartbeats in an ECG of any length, holding only a few minutes of it at a time."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from cuffless.analysis.ecg_beats import scan
from cuffless.analysis.hrv.series import HEARTBEAT, LEAST_PR_RATE_HZ, LONGEST_RR_MS, Spans, classify
from cuffless.analysis.hrv.shapes import AFTER, BEFORE, compare
from cuffless.analysis.hrv.summary import WINDOW_S
from cuffless.drivers.files.shapes import shape_scores
from cuffless.drivers.source import Source
from cuffless.dsp import fir
from cuffless.dsp.grid import RATE_HZ, Resampler
from cuffless.messages.arrays import Floats, Mask, Table
from cuffless.messages.beats import R_PEAK
from cuffless.messages.samples import ECG, SampleBlock

LEAST_STRETCH_S = 60.0
"""A shorter end of a record shares the templates of the stretch before it."""
PULSE_CAUTION = (
    "The signal looks like a pulse wave, or an ECG with a very wide QRS, so it gets no PR. "
    "The intervals of a pulse wave are not RR intervals: check --ecg."
)
_LOW_PASS = fir.low_pass(38, 0.16, RATE_HZ)


def read_heartbeats(
    source: Source,
    on_progress: Callable[[float], None] = lambda _t: None,
    on_caution: Callable[[str], None] = lambda _text: None,
    excluded: Spans = (),
    irregular: Spans = (),
) -> tuple[Table, float]:
    """Classified rows of `HEARTBEAT`, and the length of the record in seconds.

    `excluded` and `irregular` are stretches to leave out, as for `classify`.
    """
    channel = source.info.channel(ECG)
    rate_hz = channel.rate_hz if channel else RATE_HZ
    buffer = _EcgBuffer(rate_hz, excluded)
    pages: list[Table] = []
    duration_s = 0.0
    for block, until_t, found in scan(source):
        buffer.add(block, until_t, found.rows)
        pages += buffer.take(found.until_t)
        if until_t < inf:
            on_progress(duration_s := until_t)
    beats = classify(pages, excluded, irregular)
    if buffer.looks_like_a_pulse:
        on_caution(PULSE_CAUTION)
    if rate_hz < LEAST_PR_RATE_HZ or buffer.looks_like_a_pulse:
        beats["pr_ms"] = np.nan
    return beats, duration_s


class _EcgBuffer:
    """The grid points and R peaks that are still to be compared. Unbroken runs are joined."""

    def __init__(self, rate_hz: float, excluded: Spans) -> None:
        self._excluded = excluded
        self._resampler = Resampler(rate_hz)
        self._t: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._holes: Mask = np.empty(0, bool)
        self._peaks: Table = np.empty(0, R_PEAK)
        self._last_t = -inf
        self.looks_like_a_pulse = False

    def add(self, block: SampleBlock, until_t: float, peaks: Table) -> None:
        pieces = self._resampler.feed(block.t, block.values, until_t)
        times = ((piece.start + np.arange(len(piece.values))) / RATE_HZ for piece in pieces)
        self._t = np.concatenate([self._t, *times])
        self._values = np.concatenate([self._values, *(piece.values for piece in pieces)])
        self._holes = np.concatenate([self._holes, *(piece.holes for piece in pieces)])
        self._peaks = np.concatenate([self._peaks, peaks])

    def take(self, known_t: float) -> Iterator[Table]:
        """A page for each stretch whose R peaks are all known."""
        while len(self._peaks):
            end_t = (self._peaks["t"][0] // WINDOW_S + 1) * WINDOW_S
            if known_t < end_t + LEAST_STRETCH_S:
                break
            if known_t == inf and self._peaks["t"][-1] < end_t + LEAST_STRETCH_S:
                end_t = inf
            count = np.searchsorted(self._peaks["t"], end_t)
            peaks, self._peaks = self._peaks[:count], self._peaks[count:]
            yield self._page(peaks)
        next_t = self._peaks["t"][0] if len(self._peaks) else known_t
        kept = slice(np.searchsorted(self._t, next_t - LONGEST_RR_MS / 1000 - 1), None)
        self._t, self._values, self._holes = self._t[kept], self._values[kept], self._holes[kept]

    def _page(self, peaks: Table) -> Table:
        reach = peaks["t"][0] - LONGEST_RR_MS / 1000 - 1, peaks["t"][-1] + 1
        part = slice(*np.searchsorted(self._t, reach))
        t = self._t[part]
        if self._last_t == -inf:
            self.looks_like_a_pulse = bool(shape_scores(t, self._values[part]).keys() - {ECG})
        broken = self._holes[part] | (np.diff(t, prepend=t[0]) > 1.5 / RATE_HZ)
        margins = BEFORE + 1, AFTER + 2
        holes = np.pad(broken, margins, constant_values=True)
        clean = fir.apply(_LOW_PASS, np.pad(self._values[part], margins, "edge"))
        at = np.interp(np.append(self._last_t, peaks["t"]), t, margins[0] + np.arange(len(t)))
        page = np.zeros(len(peaks), HEARTBEAT)
        page["t"], page["noisy"], page["pr_ms"] = peaks["t"], peaks["fault"] != "", np.nan
        page["after_gap"] = np.diff(np.searchsorted(np.flatnonzero(holes), at)) > 0
        page["after_gap"][0] |= self._last_t < t[0]
        self._last_t = float(peaks["t"][-1])
        for start_t, end_t in self._excluded:
            page["noisy"] |= (page["t"] >= start_t) & (page["t"] < end_t)
        compare(page, at[1:], clean, holes)
        return page
