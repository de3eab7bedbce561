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
from cuffless.dsp.signal_buffer import SignalBuffer
from cuffless.dsp.signal_quality import SignalQualityMonitor
from cuffless.messages.arrays import Floats, Table
from cuffless.messages.events import Event
from cuffless.messages.samples import ECG, Channel, SampleBlock

OPENING = points(30)
SETTLING_BEATS = 5
SHORTEST_RUN = points(1.5)
LONGEST_STEP = points(1200)
"""Keeps the working arrays small, however large the block."""
LONGEST_WAIT_S = 1.0
"""Small blocks are gathered until they make a stride, or this long."""


class Found(Struct, eq=False):
    """Every beat before `until_t` has now been given."""

    rows: Table
    until_t: float
    events: list[Event]


class StreamingDetector:
    """The results do not depend on how the samples are cut into blocks.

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
        self._channel = channel
        self._settings = settings
        self._resampler = Resampler(channel.rate_hz)
        polarity = settings.ecg_polarity if channel.name == ECG else settings.ppg_polarity
        self._polarity = PolarityDetector(channel.name, polarity, sign)
        self._trouble = SignalQualityMonitor(channel.name)
        self._chain = self._make_chain(None)
        self._settled = False
        self._tape: SignalBuffer | None = None
        self._done = points(start_t)
        self._unjudged: Table = np.empty(0, self._chain.detector.dtype)
        self._rows: list[Table] = []
        self._events: list[Event] = []
        self._waiting: list[SampleBlock] = []
        self._heard_t = self._taken_t = start_t
        self._until_t = -inf

    def feed(self, block: SampleBlock, until_t: float) -> Found:
        """Take a block, which may be empty. No sample before `until_t` is still to come."""
        self._waiting.append(block)
        self._heard_t = until_t
        if until_t - self._taken_t < min(self._chain.stride / RATE_HZ, LONGEST_WAIT_S):
            return Found(self._unjudged[:0], self._until_t, [])
        return self._take(until_t)

    def finish(self) -> Found:
        self._waiting.append(SampleBlock(self._channel.name, np.empty(0), np.empty(0)))
        return self._take(inf)

    def _take(self, until_t: float) -> Found:
        block = SampleBlock.joined(self._waiting) if self._waiting[1:] else self._waiting[0]
        self._waiting, self._taken_t = [], until_t
        for piece in self._resampler.feed(block.t, block.values, until_t):
            if self._tape is None:
                self._note_silence(piece.start / RATE_HZ)
                self._tape, self._done = SignalBuffer(piece.start), piece.start
            self._tape.append(piece)
            self._scan(self._tape)
            if piece.ends_run:
                self._done, self._tape = self._tape.end, None
        if self._tape is None:
            self._note_silence(self._heard_t)
        self._until_t = max(self._until_t, self._done / RATE_HZ if self._tape else until_t)
        rows = np.concatenate([self._unjudged[:0], *self._rows])
        found = Found(rows, self._until_t, self._events)
        self._rows, self._events = [], []
        return found

    def _note_silence(self, until_t: float) -> None:
        if until_t - self._done / RATE_HZ > BREAK_S + 2 / RATE_HZ:
            self._events += self._trouble.gap(self._done / RATE_HZ)

    def _scan(self, tape: SignalBuffer) -> None:
        if not tape.ready or tape.end - tape.start < SHORTEST_RUN:
            return
        while (stop := self._next_stop(tape)) is not None:
            if not self._settled:
                self._survey(tape, stop)
            self._detect(tape, stop)
            self._done = stop
            tape.drop_before(stop - OPENING - self._chain.margin - self._chain.detector.behind)

    def _next_stop(self, tape: SignalBuffer) -> int | None:
        # While the chain may still change, leave room for the longer one that hum calls for.
        spare = 0 if self._settled else points(0.4)
        reach = self._chain.margin + self._chain.detector.ahead + spare
        known = tape.end if tape.ended else tape.end - reach
        least = 1 if tape.ended else self._chain.stride if self._settled else OPENING
        if known - self._done < least:
            return None
        return min(known, self._done + (LONGEST_STEP if self._settled else OPENING))

    def _survey(self, tape: SignalBuffer, stop: int) -> None:
        """Decide hum and polarity from the held stretch. They stand if it has good beats."""
        t = self._done / RATE_HZ
        hum_hz = find_hum(tape.window(self._done, stop)[0], RATE_HZ, self._channel.rate_hz)
        self._chain = self._make_chain(hum_hz)
        stretch = self._stretch(tape, stop)
        both = [self._find(stretch, sign, t, stop / RATE_HZ) for sign in (1.0, -1.0)]
        good = [rows["t"][rows["fault"] == ""] for rows in both]
        first = -(-self._done // CELL)
        leans = self._chain.detector.polarity_score(
            _cells(stretch.clean, stretch.start, first, stop)
        )
        beating = np.isin(first + np.arange(len(leans)), np.concatenate(good) * RATE_HZ // CELL)
        self._polarity.guess(leans[beating])
        chosen = int(self._polarity.sign < 0)
        self._settled = len(good[chosen]) >= max(SETTLING_BEATS, 0.25 * len(both[chosen]))
        if self._settled:
            self._events += self._polarity.settle(t)
            if hum_hz and self._settings.mains == "auto":
                detail = f"The {self._channel.name.upper()} has {hum_hz} Hz hum, now filtered out."
                self._events.append(Event(t, "mains_hum", detail, hum_hz))

    def _detect(self, tape: SignalBuffer, stop: int) -> None:
        stretch = self._stretch(tape, stop)
        first = max(self._done // CELL, -(-tape.start // CELL))
        t, sign = self._done / RATE_HZ, self._polarity.sign
        leans = self._chain.detector.polarity_score(
            _cells(stretch.clean, stretch.start, first, stop)
        )
        turns = self._polarity.review(first, leans) if self._settled else []
        parts = []
        for end_t in [*(turn.t for turn in turns), stop / RATE_HZ]:
            parts.append(self._find(stretch, sign, t, end_t))
            t, sign = end_t, -sign
        self._rows += parts
        beats = np.concatenate([self._unjudged, *parts])
        raw = _cells(stretch.raw, stretch.start, first, stop)
        self._events += turns + (self._trouble.judge(first, raw, beats) if len(raw) else [])
        self._unjudged = beats[beats["t"] >= stop // CELL * CELL / RATE_HZ]

    def _stretch(self, tape: SignalBuffer, stop: int) -> Stretch:
        chain = self._chain
        start = (self._done - chain.detector.behind - chain.margin) // ALIGN * ALIGN
        raw, holes = tape.window(start, stop + chain.detector.ahead + chain.margin)
        return Stretch(start, raw, chain.condition(raw, start), holes)

    def _find(self, stretch: Stretch, sign: float, start_t: float, end_t: float) -> Table:
        if sign < 0:
            stretch = Stretch(stretch.start, -stretch.raw, -stretch.clean, stretch.holes)
        rows = self._chain.detector.find(stretch)
        return rows[(rows["t"] >= start_t) & (rows["t"] < end_t)]

    def _make_chain(self, found_hz: int | None) -> Chain:
        mains = self._settings.mains
        mains_hz = found_hz if mains == "auto" else None if mains == "off" else mains
        return make_chain(self._settings.chain, self._channel.name, mains_hz, self._channel.rate_hz)


def _cells(values: Floats, start: int, first_cell: int, stop: int) -> Floats:
    """The whole cells from number `first_cell` up to point `stop`, one a row."""
    count = max(stop // CELL - first_cell, 0)
    offset = first_cell * CELL - start
    return values[offset : offset + count * CELL].reshape(count, CELL)
