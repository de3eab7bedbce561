"""Vetoes beats during movement, and reports bouts of movement and new orientations."""

from collections.abc import Sequence
from math import acos, cos, degrees, hypot, inf, radians

from cuffless.config.durations import format_duration
from cuffless.dsp.acceleration import ACTIVE_G, VIGOROUS_G, MotionMeter
from cuffless.messages.beats import Veto, Vetoes
from cuffless.messages.events import ORIENTATION, Event
from cuffless.messages.samples import ACCELERATION, Batch, Channel, SampleBlock

MOVEMENT_START, MOVEMENT_END = "movement_start", "movement_end"
"""The kinds of event for a bout of movement. The value of the end is the bout's length, in s."""
LEAST_BOUT_S = 7.0
"""Of active steps. The meter's window adds up to 2 s to a movement of 5 s."""
LONGEST_PAUSE_S = 30.0
LEAST_TURN_DEGREES = 30.0
STEADY_DEGREES, STEADY_S = 10.0, 3.0
"""The sensor is at rest when its direction has stayed within this angle for this long."""
LEAST_GRAVITY_G = 0.5
"""With a smaller mean, gravity has been filtered out and there is no orientation."""

Direction = tuple[float, float, float]


class MotionWatcher:
    """Follows the three `ACCELERATION` channels. Time without samples vetoes nothing.

    Beats are vetoed during vigorous movement, and from a turn until its `ORIENTATION` event. That
    event is never earlier than the last `until_t`. A bout's events are dated back.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._meter = MotionMeter(channels)
        self._bouts = _BoutTracker()
        self._orientation = _OrientationTracker()

    def feed(self, blocks: Sequence[SampleBlock], until_t: float) -> Vetoes:
        """Take a block for each axis. The result is complete to within half a second of it."""
        motion, step_s = self._meter.feed(blocks, until_t), self._meter.step_s
        spans: list[Veto] = []
        events: list[Event] = []
        for t, level_g, mean_g in zip(*(column.tolist() for column in motion), strict=True):
            events += self._bouts.end_before(t)
            if level_g > ACTIVE_G:
                events += self._bouts.add(t, t + step_s)
            vigorous = level_g > VIGOROUS_G
            events += self._orientation.add(t, mean_g, vigorous)
            if vigorous or self._orientation.turning:
                start_t = spans.pop().t_start if spans and spans[-1].t_end == t else t
                spans.append(Veto(start_t, t + step_s, "movement"))
        events += self._bouts.end_before(self._meter.until_t)
        return Vetoes(ACCELERATION[0], tuple(spans), self._meter.until_t, events=tuple(events))

    def finish(self) -> Vetoes:
        """Judge the last samples, and end any bout."""
        return self.feed([Batch((), inf).block(channel.name) for channel in self._channels], inf)


class _BoutTracker:
    """Joins active steps into bouts."""

    def __init__(self) -> None:
        self._start_t = self._end_t = self._active_s = 0.0

    def add(self, start_t: float, end_t: float) -> list[Event]:
        before_s = self._active_s
        self._start_t = self._start_t if before_s else start_t
        self._end_t, self._active_s = end_t, before_s + end_t - start_t
        if before_s < LEAST_BOUT_S <= self._active_s:
            return [Event(self._start_t, MOVEMENT_START, "The wearer began to move.")]
        return []

    def end_before(self, t: float) -> list[Event]:
        if t - self._end_t < LONGEST_PAUSE_S:
            return []
        active_s, self._active_s = self._active_s, 0.0
        if active_s < LEAST_BOUT_S:
            return []
        length_s = self._end_t - self._start_t
        detail = f"The movement ended after {format_duration(round(length_s))}."
        return [Event(self._end_t, MOVEMENT_END, detail, length_s)]


class _OrientationTracker:
    """Compares the direction of gravity with that of the last reported rest."""

    def __init__(self) -> None:
        self.turning = False
        self._reference: Direction | None = None
        self._steady: Direction | None = None
        self._steady_t = 0.0

    def add(self, t: float, mean_g: Sequence[float], vigorous: bool) -> list[Event]:
        size_g = hypot(*mean_g)
        if vigorous or size_g < LEAST_GRAVITY_G:
            self._steady, self.turning = None, False
            return []
        direction = mean_g[0] / size_g, mean_g[1] / size_g, mean_g[2] / size_g
        if not self._steady or _cosine(direction, self._steady) < cos(radians(STEADY_DEGREES)):
            self._steady, self._steady_t = direction, t
        at_rest = t - self._steady_t >= STEADY_S
        if not self._reference:
            self._reference = direction if at_rest else None
            return []
        turn = degrees(acos(max(min(_cosine(direction, self._reference), 1), -1)))
        self.turning = turn >= LEAST_TURN_DEGREES
        if not (self.turning and at_rest):
            return []
        self._reference, self.turning = direction, False
        detail = f"The sensor came to rest after a turn of {turn:.0f}°."
        return [Event(t, ORIENTATION, detail, round(turn, 1))]


def _cosine(a: Direction, b: Direction) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
