"""How fast a device's time passes, and which moment of it the traces show."""

from collections import deque
from math import inf
from statistics import median_low

from cuffless.cli.monitor.trace import KEPT_S

READABLE_SPEED = 2.5
EXCERPT_S = 4.0
_SHORTEST_STEP_S = 0.5


class PlaybackClock:
    """Measures a device's speed. `now_s` is this machine's clock, and `t` the recording's."""

    def __init__(self) -> None:
        self._speeds: deque[float] = deque(maxlen=9)
        self._last: tuple[float, float] | None = None
        self._excerpt = (-inf, -inf)

    def note(self, t: float, now_s: float) -> None:
        if self._last and now_s - self._last[1] < _SHORTEST_STEP_S:
            return
        if self._last:
            self._speeds.append((t - self._last[0]) / (now_s - self._last[1]))
        self._last = (t, now_s)

    @property
    def speed(self) -> float:
        """1, unless the emulator or a file is being run faster."""
        speed = median_low(self._speeds) if self._speeds else 1.0
        return speed if speed > 1.5 else 1.0

    @property
    def in_excerpts(self) -> bool:
        return self.speed > READABLE_SPEED

    def skip_ahead(self) -> None:
        """Begin a new excerpt, so that the traces show a trouble that has just been reported."""
        self._excerpt = (-inf, -inf)

    def shown_t(self, newest_t: float, now_s: float) -> float:
        """The time that the traces end at. Too fast a replay is shown as excerpts in real time."""
        start_t, started_s = self._excerpt
        over = now_s - started_s > EXCERPT_S or not 0 <= newest_t - start_t < 0.8 * KEPT_S
        if over or not self.in_excerpts:
            self._excerpt = (newest_t, now_s)
            return newest_t
        return min(start_t + now_s - started_s, newest_t)
