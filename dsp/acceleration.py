"""Turns the three axes of an accelerometer into a level of movement and a direction of gravity."""

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from cuffless.messages.arrays import Floats
from cuffless.messages.samples import Channel, SampleBlock

STEP_S = 0.5
WINDOW_STEPS = 4
"""Each step is judged on the samples of this many steps, which end with it."""
ACTIVE_G = 0.05
"""Above this level the wearer is active. It is several times a common sensor's noise."""
VIGOROUS_G = 0.2
"""Above this level, movement can make a false pulse."""
STANDARD_GRAVITY = 9.80665
_ONE_G = {"g": 1.0, "mg": 1000.0} | dict.fromkeys(
    ("m/s²", "m/s2", "m/s^2", "m/s/s", "ms-2", "ms^-2"), STANDARD_GRAVITY
)
_USUAL_ONE_G = (1.0, STANDARD_GRAVITY, 1000.0, 16384.0)


class Motion(NamedTuple):
    """A row for each step that has samples. `t` is the start of the step.

    `level_g` is the RMS distance of the acceleration from its mean, and `mean_g` is that mean.
    """

    t: Floats
    level_g: Floats
    mean_g: Floats


NO_MOTION = Motion(np.empty(0), np.empty(0), np.empty((0, 3)))


class MotionMeter:
    """Measures movement in steps of signal time, so the size of the blocks changes nothing.

    Every step before `until_t` has been given. If the unit is not known, the size of 1 g is taken
    from the quietest window so far.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        slowest_hz = min(channel.rate_hz for channel in channels)
        self.step_s = STEP_S * ceil(0.9 / (STEP_S * slowest_hz))
        self.until_t = -inf
        self._channels = channels
        self._blocks: list[list[SampleBlock]] = [[] for _ in channels]
        self._steps: Floats = np.full(WINDOW_STEPS - 1, -inf)
        self._sums: Floats = np.zeros((WINDOW_STEPS - 1, len(channels), 3))
        self._known_g = _ONE_G.get(channels[0].unit.lower().replace(" ", ""))
        self._one_g, self._quietest = 1.0, inf

    def feed(self, blocks: Sequence[SampleBlock], until_t: float) -> Motion:
        """Take a block for each axis, and give the steps that are now complete."""
        for held, block in zip(self._blocks, blocks, strict=True):
            held += [block] if len(block.t) else []
        until_t = float(np.floor(until_t / self.step_s) * self.step_s)
        if until_t <= self.until_t:
            return NO_MOTION
        self.until_t = until_t
        axes = [self._take_sums(axis) for axis in range(len(self._channels))]
        steps = axes[0][0]
        for own, _ in axes[1:]:
            steps = np.intersect1d(steps, own, assume_unique=True)
        if not len(steps):
            return NO_MOTION
        sums = np.stack([sums[np.searchsorted(own, steps)] for own, sums in axes], axis=1)
        count, total, squares = np.moveaxis(self._window_sums(steps, sums), 2, 0)
        mean = total / count
        level = np.sqrt(np.maximum(squares / count - mean * mean, 0).sum(axis=1))
        one_g = np.full(len(steps), self._known_g) if self._known_g else self._find_g(level, mean)
        return Motion(steps * self.step_s, level / one_g, mean / one_g[:, None])

    def _take_sums(self, axis: int) -> tuple[Floats, Floats]:
        """The number of each complete step; and its count, sum and sum of squares."""
        if not self._blocks[axis]:
            return np.empty(0), np.empty((0, 3))
        whole = SampleBlock.joined(self._blocks[axis])
        block, rest = whole.between(-inf, self.until_t), whole.between(self.until_t, inf)
        self._blocks[axis] = [rest] if len(rest.t) else []
        values = self._channels[axis].physical(block.values)
        finite = np.isfinite(values)
        steps, values = np.floor(block.t[finite] / self.step_s), values[finite]
        firsts = np.flatnonzero(np.diff(steps, prepend=-inf))
        powers = np.ones(len(values)), values, values * values
        return steps[firsts], np.column_stack([np.add.reduceat(power, firsts) for power in powers])

    def _window_sums(self, steps: Floats, sums: Floats) -> Floats:
        all_steps, all_sums = np.append(self._steps, steps), np.concatenate([self._sums, sums])
        self._steps, self._sums = all_steps[len(steps) :], all_sums[len(steps) :]
        for first in range(WINDOW_STEPS - 1):
            earlier = slice(first, first + len(steps))
            within = steps - all_steps[earlier] < WINDOW_STEPS
            sums = sums + all_sums[earlier] * within[:, None, None]
        return sums

    def _find_g(self, level: Floats, mean: Floats) -> Floats:
        """The size of 1 g at each step. A constant signal counts only until the values change."""
        size = np.sqrt((mean * mean).sum(axis=1))
        noise = np.where(level > 1e-6 * size, level, inf)
        quietest = np.minimum.accumulate(np.append(self._quietest, noise))
        deciding = (noise < quietest[:-1]) | (quietest[1:] == inf)
        # Without gravity, take the smallest usual unit in which the quietest window is calm.
        usual = np.array(_USUAL_ONE_G)
        guess = usual[np.searchsorted(usual[:-1] * VIGOROUS_G, level)]
        found = np.append(self._one_g, np.where(2 * size > np.maximum(level, 1), size, guess))
        one_g: Floats = found[np.maximum.accumulate(deciding * np.arange(1, len(level) + 1))]
        self._one_g, self._quietest = float(one_g[-1]), float(quietest[-1])
        return one_g
