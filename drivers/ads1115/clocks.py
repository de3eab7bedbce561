"""The time that the polling loop runs on."""

import time


class Clock:
    """The machine's monotonic clock."""

    origin: float | None = None
    """The clock's reading at `t = 0`, once sampling has begun."""

    def now(self) -> float:
        return time.monotonic()

    def sleep_until(self, when: float) -> None:
        """The caller may wake late."""
        if (left_s := when - time.monotonic()) > 0:
            time.sleep(left_s)
