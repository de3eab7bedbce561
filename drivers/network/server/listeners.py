"""Who is copying the recording, so that a recorder that ends can wait for them."""

import time

GRACE_S = 1.5
"""Time for any client to see the last status, and ask for what it missed."""
FORGET_S = 600.0
MOST_LISTENERS = 256


class ListenerTracker:
    """Remembers when each listener last asked for rows, until it leaves."""

    def __init__(self) -> None:
        self._seen_at: dict[str, float] = {}
        self._served_at = 0.0

    def served(self) -> None:
        self._served_at = time.monotonic()

    def saw(self, listener: str) -> None:
        others = [item for item in self._seen_at.items() if item[0] != listener]
        self._seen_at = dict([*others[-MOST_LISTENERS:], (listener, time.monotonic())])

    def left(self, listener: str) -> None:
        self._seen_at = {name: at for name, at in self._seen_at.items() if name != listener}

    def behind(self, ended_at: float) -> int:
        """How many listeners have not said that they have it all."""
        return sum(at > ended_at - FORGET_S for at in self._seen_at.values())

    def may_close(self, ended_at: float, linger_s: float) -> bool:
        """Whether the recorder has waited long enough since the last request."""
        quiet_s = time.monotonic() - max(ended_at, self._served_at)
        return quiet_s > (linger_s if self.behind(ended_at) else min(GRACE_S, linger_s))
