"""The time that the polling loop runs on: the machine's, or one that only moves when told."""

import random
import time
from abc import ABC, abstractmethod

_BEFORE_START_S = -0.001


class Clock(ABC):
    origin: float | None = None
    """The clock's reading at `t = 0`, once sampling has begun."""

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def sleep_until(self, when: float) -> None:
        """Give way to other work. The caller may wake late."""

    @abstractmethod
    def spend(self, seconds: float) -> float:
        """Take this long, as an emulated transfer does, and return when it ended."""

    def signal_time(self, when: float) -> float:
        return _BEFORE_START_S if self.origin is None else when - self.origin


class RealClock(Clock):
    def now(self) -> float:
        return time.monotonic()

    def sleep_until(self, when: float) -> None:
        if (left_s := when - time.monotonic()) > 0:
            time.sleep(left_s)

    def spend(self, seconds: float) -> float:
        end = time.monotonic() + seconds
        time.sleep(seconds)
        return end


class VirtualClock(Clock):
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
