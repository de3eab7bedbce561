"""Answers the page's questions about one recording, and keeps what is slow to read."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from time import monotonic

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from cuffless.analysis.activity import EPOCH_S, Activity, activity_of
from cuffless.analysis.report.clock import TimeLabels
from cuffless.analysis.report.sleep import find_sleep
from cuffless.dsp.rhythm import irregular_episodes
from cuffless.messages.arrays import Floats
from cuffless.messages.beats import REJECTIONS
from cuffless.messages.events import MARKS, Event
from cuffless.messages.pressure import Reading
from cuffless.messages.samples import ABP, ACCELERATION, CUFF, ECG, PPG
from cuffless.storage.lock import is_being_written
from cuffless.storage.recording import RecordingReader
from cuffless.viewer import overview
from cuffless.viewer.beats import Beat, BeatTrends
from cuffless.viewer.bins import BinCache, PlotLine, Span, binned, means
from cuffless.viewer.overview import Overview, ShownMark, ShownReadings
from cuffless.viewer.signals import SignalTrace
from cuffless.workflows.feedback import Feedback, reporting_to

SHOWN_CHANNELS = (ECG, PPG, ABP, CUFF)
READING_S = 0.04
"""How long one answer may spend on filling caches. If more is left, the page asks again."""
MOST_EVENTS = 50
_ACTIVITY_TILE_BINS = 30


class Trends(Struct, frozen=True):
    curves: dict[str, PlotLine]


class Strip(Struct, frozen=True):
    """The signals of a stretch. It is not `complete` while a long one is still being read.

    Without signals, `curves` has each beat's heart rate and PTT.
    """

    curves: dict[str, PlotLine]
    inverted: list[str]
    beats: list[Beat] | None
    events: list[Event]
    complete: bool


class Review:
    """Each answer opens the file anew, so it follows other writers. Use it from one thread."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        self._identity: str | None = None
        self._version = ""

    def version(self) -> str:
        """A text that changes whenever the recording grows, ends or is edited."""
        with self._opened():
            return self._version

    def overview(self) -> Overview:
        with self._opened() as recording:
            duration_s, timeline = recording.duration_s(), recording.timeline()
            clock, excluded = TimeLabels(timeline, duration_s), recording.excluded()
            notes = [*filter(None, [recording.missing_log_warning()])]
            notes += timeline.warnings() if timeline else []
            with reporting_to(Feedback(notice=notes.append)):
                pressures = self._pressures(recording)
            revision = pressures.revision
            cuffs = overview.cuffs_of(recording, revision, self._events)
            irregular = irregular_episodes(self._events, duration_s)
            poor = self._beats.poor_spans(self._analysed_s(recording))
            return Overview(
                version=self._version,
                summary=overview.summarise(recording, self.name, being_written=self._is_live),
                notes=notes,
                clock=overview.clock_offsets(clock),
                channels={name: trace.channel.unit for name, trace in self._traces.items()},
                ptt_field=self._beats.ptt_field,
                has_activity=self._activity is not None,
                revised=revision is not None,
                readings=[astuple(reading) for reading in pressures.readings],
                agreement=revision.agreement.describe()
                if revision and revision.agreement
                else None,
                cuffs=cuffs,
                marks=[ShownMark.of(event) for event in self._events if event.kind in MARKS],
                sleep=find_sleep(clock, None, (), self._events, self._estimated_sleep),
                excluded=excluded,
                irregular=irregular,
                doubts=overview.doubts_of(poor, irregular, cuffs, excluded),
                edits=overview.edits_of(recording, clock),
                rejections=REJECTIONS,
            )

    def trends(self, span: Span, width: int) -> Trends:
        """Activity is given as far as `prepare` has read it."""
        with self._opened():
            span = self._within(span)
            curves = self._beats.curves(span, width)
            if self._activity:
                curves["activity"] = self._activity.curve(0, span, width)
            return Trends(curves)

    def strip(self, span: Span, width: int) -> Strip:
        with self._opened():
            span, traces = self._within(span), self._traces.items()
            share_s = READING_S / max(len(traces), 1)
            read = {name: one.curve(span, width, monotonic() + share_s) for name, one in traces}
            curves = {name: curve for name, (curve, _) in read.items()}
            events = [one for one in self._events if span.start <= one.t < span.end]
            return Strip(
                curves=curves or self._beats.curves(span, width),
                inverted=[name for name, trace in traces if trace.is_inverted(span.start)],
                beats=self._beats.beats(span),
                events=[event for event in events if event.kind not in MARKS][:MOST_EVENTS],
                complete=all(complete for _, complete in read.values()),
            )

    def prepare(self) -> str | None:
        """Read a little more of the samples. Returns what is being read, or None when all is."""
        with self._opened():
            deadline = monotonic() + READING_S
            if self._activity and not self._activity.fill(self._whole, deadline):
                return "activity"
            self._has_all_activity = self._activity is not None
            traces = self._traces.values()
            return (
                None if all(one.cache.fill(self._whole, deadline) for one in traces) else "signals"
            )

    @contextmanager
    def _opened(self) -> Iterator[RecordingReader]:
        with RecordingReader(self.path) as recording:
            if recording.header.id != self._identity:
                self._reset(recording)
            self._recording, self._is_live = recording, is_being_written(self.path)
            self._whole = Span(0.0, recording.duration_s())
            [counts] = recording.query(
                "SELECT (SELECT max(seq) FROM edit_log), (SELECT max(seq) FROM event_log), "
                "(SELECT count(*) FROM cuff_log), (SELECT count(*) FROM revision)"
            )
            version = repr((self._identity, self._whole.end, self._is_live, *counts))
            if version != self._version:
                self._events, self._version = recording.events(), version
            self._beats.follow(recording)
            for trace in self._traces.values():
                trace.follow(recording, self._events)
            yield recording

    def _reset(self, recording: RecordingReader) -> None:
        """Start with empty caches, as is needed too if another file has taken this one's name."""
        channels = recording.channels
        self._traces = {n: SignalTrace(recording, n) for n in SHOWN_CHANNELS if n in channels}
        self._beats, self._activity, self._has_all_activity = BeatTrends(), None, False
        if set(ACCELERATION) <= channels.keys():
            self._activity = BinCache(
                EPOCH_S,
                _ACTIVITY_TILE_BINS,
                self._activity_tile,
                lambda tile: min(tile.end, self._whole.end),
            )
        self._identity, self._version = recording.header.id, ""

    def _within(self, span: Span) -> Span:
        start = min(max(span.start, 0.0), self._whole.end)
        return Span(start, max(min(span.end, self._whole.end), start + 1e-3))

    def _analysed_s(self, recording: RecordingReader) -> float:
        """A recorder stores beats some seconds after their samples."""
        if not self._is_live:
            return self._whole.end
        last = recording.query("SELECT t FROM beat_log ORDER BY seq DESC LIMIT 1")
        return float(last[0][0]) if last else 0.0

    def _pressures(self, recording: RecordingReader) -> ShownReadings:
        """Those that the report uses. A stored revision is read without its draws of errors."""
        if self._is_live:
            return ShownReadings(recording.readings(), None)
        if revision := recording.revision():
            rows = recording.query("SELECT * FROM revised_readings")
            return ShownReadings([Reading(*row) for row in rows], revision)
        from cuffless.workflows.report import report_readings

        revised, revision = report_readings(recording)
        return ShownReadings(revised.readings, revision)

    def _activity_tile(self, tile: Span, count: int) -> Floats:
        activity = activity_of(self._recording, EPOCH_S, *tile)
        assert activity
        return binned(activity.t + EPOCH_S / 2, 100 * activity.active_share, tile, count)[None]

    def _estimated_sleep(self) -> list[tuple[float, float]]:
        if not (self._activity and self._has_all_activity):
            return []
        from cuffless.analysis.sleep_estimate import sleep_periods

        span = Span(0.0, max(ceil(self._whole.end / EPOCH_S), 1) * EPOCH_S)
        share = means(self._activity.bins(0, span)) / 100
        t = np.arange(len(share), dtype=np.float64) * EPOCH_S
        activity = Activity(EPOCH_S, t, np.full(len(t), np.nan), share)
        return sleep_periods(activity, self._beats.heart_rates(span, EPOCH_S))
