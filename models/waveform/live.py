"""Draws the wave while it is being recorded, a few seconds behind the signals."""

import numpy as np

from messages.journal import Entry
from messages.pressure import Reading
from models.waveform.level import FADE_S, Drawn, Level, fit_level
from models.waveform.scene import RATE_HZ, Scene, point_at
from models.waveform.view import Shaper, View, draw
from models.windows import SPOT_S

BEHIND_BEATS_S = 3.0
"""The network looks ahead, and a beat is drawn only if those after it are sound."""
LONGEST_WAIT_S = 10.0
"""If no beats come, the gap is told this long after the samples."""
LEVEL_LASTS_S = 30.0
SHORTEST_PIECE, LONGEST_PIECE = point_at(0.5), point_at(60)


class LiveWave:
    """The level is that of the latest reading, since the present one is not made yet."""

    def __init__(self, scene: Scene, shaper: Shaper) -> None:
        self._scene, self._shaper = scene, shaper
        self._done: int | None = None
        self._until_t = 0.0
        self._level: Level | None = None
        self._reading: Reading | None = None

    @property
    def calibrated(self) -> bool:
        return self._reading is not None and self._reading.calibrated

    def feed(self, entry: Entry) -> Drawn | None:
        """The wave in mmHg that this entry settles, if there is enough to be worth sending."""
        for block in entry.samples:
            self._scene.add_samples(block)
        self._scene.add_beats(entry.beats)
        self._scene.add_events(entry.events)
        self._until_t = entry.until_t
        last_beat_t = self._scene.beats["t"].max(initial=0.0)
        return self._draw_to(max(last_beat_t - BEHIND_BEATS_S, entry.until_t - LONGEST_WAIT_S, 0))

    def finish(self) -> Drawn | None:
        return self._draw_to(self._until_t)

    def set_level(self, reading: Reading) -> None:
        """Fade to a reading of the last half minute."""
        if self._done is None:
            return
        before = self._level if self._is_fresh(self._done) else None
        if before and self._done < point_at(before.from_t + FADE_S):
            return
        if level := fit_level(self._shape(range(point_at(reading.t_start), self._done)), reading):
            self._level = Level(level.scale, before.scale if before else None, self._done / RATE_HZ)
            self._reading = reading

    def _draw_to(self, t: float) -> Drawn | None:
        stop = point_at(t)
        if self._done is None:
            self._done = stop
        points = range(max(self._done, stop - LONGEST_PIECE), stop)
        if len(points) < SHORTEST_PIECE:
            return None
        if self._level and self._is_fresh(points.start):
            wave = self._level.mmhg(self._shape(points))
        else:
            wave = Drawn(points, np.full(len(points), np.nan), View(self._scene).track)
        self._done = stop
        self._scene.forget_before(t - SPOT_S)
        return wave

    def _is_fresh(self, point: int) -> bool:
        return self._reading is not None and point < point_at(self._reading.t_end + LEVEL_LASTS_S)

    def _shape(self, points: range) -> Drawn:
        view = View(self._scene)
        return Drawn(points, draw(self._shaper, view, points), view.track)
