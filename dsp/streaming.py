"""Follows one channel, ECG or PPG, block by block, and gives its beats."""

from math import inf

import numpy as np
from msgspec import Struct

from cuffless.config.analysis import AnalysisSettings
from cuffless.dsp.chains import Chain, make_chain
from cuffless.dsp.detector import ALIGN, Stretch
from cuffless.dsp.grid import BREAK_S, RATE_HZ, Resampler, points
from cuffless.dsp.mains import find_hum
from cuffless.dsp.polarity import CELL, PolarityDetector
from cuffless.dsp.schedule import SearchSchedule
from cuffless.dsp.signal_buffer import SignalBuffer
from cuffless.dsp.signal_quality import SignalQualityMonitor
from cuffless.dsp.tables import joined
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, Channel, SampleBlock

OPENING = points(30)
SETTLING_BEATS = 5
SHORTEST_RUN = points(1.5)
LONGEST_STEP = points(1200)
"""Keeps the working arrays small, however large the block."""


class Found(Struct, eq=False):
    """Rows of `R_PEAK` or `PULSE`. Every beat before `until_t` has now been given."""

    rows: Table
    until_t: float
    events: list[Event]


class StreamingDetector:
    """Finds R peaks or pulses. The results do not depend on how the samples are cut into blocks.

    Until it has seen good beats it holds 30 s at a time, decides hum and polarity from them, and
    only then looks for their beats. `sign` is the polarity that an earlier run found, and `start_t`
    the time of the first sample that is due.
    """

    def __init__(
        self,
        channel: Channel,
        settings: AnalysisSettings,
        sign: float | None = None,
        start_t: float = 0.0,
    ) -> None:
        self.channel = channel
        self._settings = settings
        self._resampler = Resampler(channel.rate_hz)
        polarity = settings.ecg_polarity if channel.name == ECG else settings.ppg_polarity
        self._polarity = PolarityDetector(channel.name, polarity, sign)
        self._quality = SignalQualityMonitor(channel.name)
        self._schedule = SearchSchedule()
        self._chain = self._make_chain(None)
        self._settled = False
        self._buffer: SignalBuffer | None = None
        self._done = points(start_t)
        self._no_rows: Table = np.empty(0, self._chain.detector.dtype)
        self._rows_in_open_cell = self._no_rows
        self._rows: list[Table] = []
        self._events: list[Event] = []
        self._waiting: list[SampleBlock] = []
        self._heard_t = self._search_t = start_t
        self._until_t = -inf

    def feed(self, block: SampleBlock, until_t: float) -> Found:
        """Take a block, which may be empty. No sample before `until_t` is still to come."""
        self._waiting.append(block)
        self._heard_t = until_t
        if until_t < self._search_t:
            return Found(self._no_rows, self._until_t, [])
        return self._search(until_t)

    def finish(self) -> Found:
        """Give the beats that are left at the end of the signal."""
        self._waiting.append(SampleBlock(self.channel.name, np.empty(0), np.empty(0)))
        return self._search(inf)

    def _search(self, until_t: float) -> Found:
        block = SampleBlock.joined(self._waiting) if self._waiting[1:] else self._waiting[0]
        self._waiting = []
        for piece in self._resampler.feed(block.t, block.values, until_t):
            if self._buffer is None:
                self._note_gap(piece.start / RATE_HZ)
                self._buffer, self._done = SignalBuffer(piece.start), piece.start
            self._buffer.append(piece)
            self._search_buffer(self._buffer)
            if piece.ends_run:
                self._done, self._buffer = self._buffer.end, None
        if self._buffer is None:
            self._note_gap(self._heard_t)
        self._until_t = max(self._until_t, self._done / RATE_HZ if self._buffer else until_t)
        found = Found(joined([self._no_rows, *self._rows]), self._until_t, self._events)
        self._rows, self._events = [], []
        self._search_t = until_t + self._schedule.wait_s(found.rows["t"], self._until_t)
        return found

    def _note_gap(self, until_t: float) -> None:
        if until_t - self._done / RATE_HZ > BREAK_S + 2 / RATE_HZ:
            self._events += self._quality.gap(self._done / RATE_HZ)

    def _search_buffer(self, buffer: SignalBuffer) -> None:
        if not buffer.ready or buffer.end - buffer.start < SHORTEST_RUN:
            return
        while (stop := self._next_stop(buffer)) is not None:
            if not self._settled:
                self._decide_hum_and_polarity(buffer, stop)
            self._detect(buffer, stop)
            self._done = stop
            buffer.drop_before(stop - OPENING - self._chain.margin - self._chain.detector.behind)

    def _next_stop(self, buffer: SignalBuffer) -> int | None:
        # While the chain may still change, leave room for the longer one that hum needs.
        spare = 0 if self._settled else points(0.4)
        reach = self._chain.margin + self._chain.detector.ahead + spare
        known = buffer.end if buffer.ended else buffer.end - reach
        least = 1 if buffer.ended else self._chain.stride if self._settled else OPENING
        if known - self._done < least:
            return None
        return min(known, self._done + (LONGEST_STEP if self._settled else OPENING))

    def _decide_hum_and_polarity(self, buffer: SignalBuffer, stop: int) -> None:
        """Decide them from the stretch up to `stop`. They are final if it has good beats."""
        t = self._done / RATE_HZ
        hum_hz = find_hum(buffer.window(self._done, stop)[0], RATE_HZ, self.channel.rate_hz)
        self._chain = self._make_chain(hum_hz)
        stretch = self._stretch(buffer, stop)
        both = [self._find(stretch, sign, t, stop / RATE_HZ) for sign in (1.0, -1.0)]
        good = [rows["t"][rows["fault"] == ""] for rows in both]
        first = -(-self._done // CELL)
        cells = _cells(stretch.clean, stretch.start, first, stop)
        scores = self._chain.detector.polarity_score(cells)
        beating = np.isin(first + np.arange(len(scores)), np.concatenate(good) * RATE_HZ // CELL)
        self._polarity.guess(scores[beating])
        chosen = int(self._polarity.sign < 0)
        self._settled = len(good[chosen]) >= max(SETTLING_BEATS, 0.25 * len(both[chosen]))
        if self._settled:
            self._events += self._polarity.settle(t)
            if hum_hz and self._settings.mains == "auto":
                detail = f"The {self.channel.name.upper()} has {hum_hz} Hz hum, now filtered out."
                self._events.append(Event(t, "mains_hum", detail, hum_hz))

    def _detect(self, buffer: SignalBuffer, stop: int) -> None:
        stretch = self._stretch(buffer, stop)
        first = max(self._done // CELL, -(-buffer.start // CELL))
        raw_cells = _cells(stretch.raw, stretch.start, first, stop)
        t, sign = self._done / RATE_HZ, self._polarity.sign
        inversions = []
        if len(raw_cells) and self._settled and not self._polarity.fixed:
            cells = _cells(stretch.clean, stretch.start, first, stop)
            inversions = self._polarity.review(first, cells, self._chain.detector.polarity_score)
        parts = []
        for end_t in [*(event.t for event in inversions), stop / RATE_HZ]:
            parts.append(self._find(stretch, sign, t, end_t))
            t, sign = end_t, -sign
        self._rows += parts
        rows = joined([self._rows_in_open_cell, *parts])
        if len(raw_cells):
            self._events += inversions + self._quality.judge(first, raw_cells, rows)
        self._rows_in_open_cell = rows[rows["t"].searchsorted(stop // CELL * CELL / RATE_HZ) :]

    def _stretch(self, buffer: SignalBuffer, stop: int) -> Stretch:
        chain = self._chain
        start = (self._done - chain.detector.behind - chain.margin) // ALIGN * ALIGN
        raw, holes = buffer.window(start, stop + chain.detector.ahead + chain.margin)
        return Stretch(start, raw, chain.condition(raw, start), holes)

    def _find(self, stretch: Stretch, sign: float, start_t: float, end_t: float) -> Table:
        if sign < 0:
            stretch = Stretch(stretch.start, -stretch.raw, -stretch.clean, stretch.holes)
        rows = self._chain.detector.find(stretch)
        return rows[slice(*rows["t"].searchsorted((start_t, end_t)))]

    def _make_chain(self, found_hz: int | None) -> Chain:
        mains = self._settings.mains
        mains_hz = found_hz if mains == "auto" else None if mains == "off" else mains
        return make_chain(self._settings.chain, self.channel.name, mains_hz, self.channel.rate_hz)


def _cells(values: Floats, start: int, first_cell: int, stop: int) -> Floats:
    """The whole cells from number `first_cell` up to point `stop`, one a row."""
    count = max(stop // CELL - first_cell, 0)
    offset = first_cell * CELL - start
    return values[offset : offset + count * CELL].reshape(count, CELL)
