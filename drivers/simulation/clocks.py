"""The emulator's clocks, on which an emulated transfer takes time."""

import random
import time
from abc import ABC, abstractmethod

from cuffless.drivers.ads1115.clocks import Clock

_BEFORE_START_S = -0.001
_MOST_AHEAD_S = 0.002


class EmulatorClock(Clock, ABC):
    @abstractmethod
    def spend(self, seconds: float) -> float:
        """Take this long, and return the time at the end."""

    def discount(self, seconds: float) -> None:
        """Do not count these last seconds, in which the emulator computed the wearer's signals."""

    def signal_time(self, when: float) -> float:
        return _BEFORE_START_S if self.origin is None else when - self.origin


class LiveClock(EmulatorClock):
    """The machine's clock, plus the time of the transfers since the last sleep.

    One sleep covers several transfers. A sleep for each would overrun by more than its length.
    After a `discount` this clock is behind the machine's, and the next sleeps are shorter.
    """

    def __init__(self) -> None:
        self._ahead_s = 0.0

    def now(self) -> float:
        return time.monotonic() + self._ahead_s

    def sleep_until(self, when: float) -> None:
        if (left_s := when - time.monotonic()) > self._ahead_s:
            self._ahead_s = min(left_s, 0.0)
            time.sleep(left_s - self._ahead_s)

    def discount(self, seconds: float) -> None:
        self._ahead_s -= seconds

    def spend(self, seconds: float) -> float:
        self._ahead_s += seconds
        end = time.monotonic() + self._ahead_s
        if self._ahead_s > _MOST_AHEAD_S:
            time.sleep(self._ahead_s)
            self._ahead_s = 0.0
        return end


class VirtualClock(EmulatorClock):
    """Moves only when told to. A sleep ends `jitter_s` late on average."""

    def __init__(self, start: float = 0.0, jitter_s: float = 0.0, seed: int = 0) -> None:
        self._now = start
        self._most_late_s = 2 * jitter_s
        self._random = random.Random(seed).random

    def now(self) -> float:
        return self._now

    def sleep_until(self, when: float) -> None:
        if when > self._now:
            self._now = when + self._most_late_s * self._random()

    def spend(self, seconds: float) -> float:
        self._now += seconds
        return self._now
