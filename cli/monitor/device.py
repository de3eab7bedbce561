"""What is known of one recording, whatever the order in which its messages came."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable
from math import inf
from operator import attrgetter
from statistics import median
from typing import Literal, Protocol, TypeVar

from msgspec import Struct

from cuffless.cli.monitor.playback import PlaybackClock
from cuffless.cli.monitor.subjects import (
    ACCELEROMETER,
    ADC,
    LEADS,
    OTHER,
    RECOVERIES,
    SIGNAL_SUBJECTS,
    SUBJECTS,
)
from cuffless.cli.monitor.trace import TRACES, Trace
from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.link import LinkState
from cuffless.messages import wire
from cuffless.messages.events import CUFF_OUTCOMES, MARKS, Event
from cuffless.messages.pressure import Reading
from cuffless.messages.samples import ECG
from cuffless.workflows.recorders import Identity

MOST_BEATS, MOST_READINGS, MOST_MARKS = 600, 3000, 200
SHARE_S = 30.0
RATE_S, FEWEST_INTERVALS, LONGEST_PAUSE_S = 10.0, 4, 6.0
PTT_S, FEWEST_PTTS = 15.0, 5
MOVING_S = 3.0
GRACE_S = 15.0
"""How late a reading may be before the one before it counts as old."""
LOST_FOR_S = 30.0
"""After this long without a link, no number is shown."""

_T, _T_END = attrgetter("t"), attrgetter("t_end")
T = TypeVar("T")


class LinkView(Protocol):
    endpoint: Endpoint
    problem: str | None
    dropped: int

    @property
    def name_problem(self) -> str | None: ...

    @property
    def state(self) -> LinkState: ...

    @property
    def silent_s(self) -> float: ...


class RecentQuality(Struct, frozen=True):
    """The share of recent beats that was accepted, and the most common reason for rejection."""

    share: float
    cause: str | None


class Device:
    """One device's state. `identify` says whose a recording is, if this machine knows."""

    def __init__(
        self, link: LinkView, identify: Callable[[str], Identity] = lambda _: Identity()
    ) -> None:
        self.link, self._identify = link, identify
        self.entries = 0
        """A count of readings and events. What is drawn from them is cached until it changes."""
        self._begin(None)

    def _begin(self, status: wire.Status | None) -> None:
        self.status = status
        self.identity = self._identify(status.recording) if status else Identity()
        self.entries += 1
        self.until_t = self.run_began_t = 0.0
        self.playback = PlaybackClock()
        self.traces = {kind.channel: Trace() for kind in TRACES}
        self.beats: list[wire.BeatMessage] = []
        self.readings: list[Reading] = []
        self._marks: list[Event] = []
        self.latest: dict[str, Event] = {}
        self.outcome: Event | None = None
        """The outcome of a cuff reading that came last."""
        self.uncalibrated_wave_t = -inf
        """Up to here, the level of the reconstructed wave was only a guess."""

    def take(self, message: wire.Published, now_s: float) -> None:
        match message:
            case wire.Status():
                self._take_status(message, now_s)
            case wire.SamplesMessage() if trace := self.traces.get(message.channel):
                trace.add(message)
                self.until_t = max(self.until_t, trace.until_t)
                if isinstance(message, wire.WaveMessage) and _is_guessed(message):
                    self.uncalibrated_wave_t = trace.until_t
            case wire.BeatMessage():
                _keep(self.beats, message, _T, MOST_BEATS)
            case wire.ReadingMessage():
                _keep(self.readings, message.reading, _T_END, MOST_READINGS)
                self.entries += 1
            case wire.EventMessage():
                self._take_event(message.event)
                self.entries += 1

    def _take_status(self, status: wire.Status, now_s: float) -> None:
        if self.status is None or self.status.recording != status.recording:
            self._begin(status)
        elif self.status.run != status.run:
            self.until_t, self.playback = status.t, PlaybackClock()
        elif self.status.taken_back != status.taken_back:
            self.entries += 1
        self.status, self.until_t = status, max(self.until_t, status.t)
        if status.source != "ads1115":
            self.playback.note(status.t, now_s)

    def _take_event(self, event: Event) -> None:
        subject = SUBJECTS.get(event.kind, OTHER)
        if subject not in self.latest or event.t >= self.latest[subject].t:
            self.latest[subject] = event
        if subject in SIGNAL_SUBJECTS:
            self.playback.skip_ahead()
        if event.kind in (*MARKS, "calibrated"):
            _keep(self._marks, event, _T, MOST_MARKS)
        if event.kind in CUFF_OUTCOMES:
            self.outcome = event
        if event.kind == "resumed":
            self.run_began_t = max(self.run_began_t, event.t)

    @property
    def name(self) -> str:
        """The patient or the file for a recorder on this machine, and else the endpoint."""
        return self.identity.patient or self.identity.label or self.link.endpoint.short_name

    @property
    def marks(self) -> list[Event]:
        """The marks and the used cuff readings that were not taken back, in time order."""
        return [mark for mark in self._marks if not self.is_taken_back(mark)]

    def is_taken_back(self, event: Event) -> bool:
        """Whether a mark, or the cuff reading that an outcome is about, was taken back."""
        entry = wire.TakenBack("cuff" if event.kind in CUFF_OUTCOMES else "mark", event.t)
        return self.status is not None and entry in self.status.taken_back

    @property
    def is_live(self) -> bool:
        return self.link.state == "live" and bool(self.status and self.status.state == "recording")

    @property
    def now_t(self) -> float:
        """The recording's time, which keeps advancing while the link is silent."""
        return self.until_t + (0 if self.is_live else self.link.silent_s * self.playback.speed)

    @property
    def is_unreachable(self) -> bool:
        return not self.is_live and self.link.silent_s > LOST_FOR_S

    @property
    def is_beating(self) -> bool:
        """Whether beats are coming. In a fast replay, they may be further behind the samples."""
        timeout_s = LONGEST_PAUSE_S + self.playback.speed - 1
        return bool(self.beats) and self.until_t - self.beats[-1].t <= timeout_s

    def is_inverted(self, channel: str) -> bool:
        polarity = self.latest.get(f"{channel}_polarity")
        return polarity is not None and polarity.kind.endswith("_inverted")

    def trouble(self, *subjects: str) -> Event | None:
        """The most serious trouble of this run that has not ended."""
        events = (self.latest.get(subject) for subject in subjects or SIGNAL_SUBJECTS)
        standing = (event for event in events if event and event.kind not in RECOVERIES)
        return next((event for event in standing if event.t >= self.run_began_t), None)

    def beats_since(self, t: float) -> list[wire.BeatMessage]:
        return self.beats[bisect_left(self.beats, t, key=_T) :]

    @property
    def reading_age(self) -> Literal["fresh", "old", "gone"]:
        """`old` once the next is overdue or the signal or link fails, and `gone` a period later."""
        if not self.readings or self.status is None or self.is_unreachable:
            return "gone"
        period_s = max(self.status.window_s, self.status.every_s or 0)
        overdue_s = self.now_t - self.readings[-1].t_end - period_s - GRACE_S
        if overdue_s > period_s:
            return "gone"
        return "old" if overdue_s > 0 or not self.is_live or self.trouble() else "fresh"

    @property
    def reading(self) -> Reading | None:
        return None if self.reading_age == "gone" else self.readings[-1]

    @property
    def calibrated_t(self) -> float | None:
        """The time of the last cuff reading that was used."""
        status = self.status
        used_t = [mark.t for mark in self.marks if mark.kind == "calibrated"]
        used_t += [status.calibration.cuff.t] if status and status.calibration else []
        if used_t or status is None or status.ops:
            return max(used_t, default=None)
        # The first release names only its latest cuff reading, used or not.
        calibrated = self.readings and self.readings[-1].calibrated
        return status.cuff.t if status.cuff and calibrated else None

    @property
    def ptt_change_ms(self) -> float | None:
        """The median PTT2 of the last accepted beats, less that at the last used cuff reading."""
        calibration = self.status.calibration if self.status else None
        if not calibration or calibration.ptt_ms is None or self.is_unreachable or self.trouble():
            return None
        recent = self.beats_since(self.until_t - PTT_S - self.playback.speed + 1)
        ptts_ms = [b.ptt2_ms for b in recent if b.ptt2_ms is not None and not b.rejected]
        return median(ptts_ms) - calibration.ptt_ms if len(ptts_ms) >= FEWEST_PTTS else None

    @property
    def activity(self) -> Literal["moving", "still"] | None:
        """What the accelerometer says, if there is one."""
        if self.status is None or self.status.moving is None or not self.is_live:
            return None
        if self.trouble(ACCELEROMETER):
            return None
        recent = self.beats_since(self.beats[-1].t - MOVING_S) if self.is_beating else []
        moved = any(beat.rejected == "movement" for beat in recent)
        return "moving" if self.status.moving or moved else "still"

    @property
    def is_irregular(self) -> bool:
        """Whether the heart rate that is shown is that of an irregular rhythm."""
        return bool(self.status and self.status.irregular_rhythm and self.heart_rate)

    @property
    def heart_rate(self) -> float | None:
        """The median rate of the last few beats, in bpm. It needs only the ECG."""
        if self.is_unreachable or self.trouble(ADC, LEADS, ECG):
            return None
        if not self.beats:
            return self.reading.hr if self.reading else None
        if not self.is_beating:
            return None
        recent = self.beats_since(self.beats[-1].t - RATE_S)
        intervals_ms = [beat.rr_ms for beat in recent if beat.rr_ms and 200 <= beat.rr_ms <= 3000]
        return 60_000 / median(intervals_ms) if len(intervals_ms) >= FEWEST_INTERVALS else None

    @property
    def quality(self) -> RecentQuality | None:
        beats = self.beats_since(self.until_t - SHARE_S)
        if not beats or self.is_unreachable or self.trouble(ADC, LEADS, ECG):
            return None
        causes = Counter(beat.rejected for beat in beats if beat.rejected)
        leading = causes.most_common(1)[0][0] if causes else None
        return RecentQuality(1 - causes.total() / len(beats), leading)


def _is_guessed(wave: wire.WaveMessage) -> bool:
    return not wave.calibrated and any(value is not None for value in wave.values)


def _keep(items: list[T], item: T, time_of: "attrgetter[float]", most: int) -> None:
    insort(items, item, key=time_of)
    del items[:-most]
