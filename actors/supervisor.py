"""Notices a dead or stuck stage, says so, and starts it again."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from msgspec import Struct

from cuffless.actors.address import Address
from cuffless.messages.errors import InputError


class Policy(Struct, frozen=True):
    """`restarts` is how often in a row a stage may fail. With 0, any failure ends the run."""

    stuck_s: float
    restarts: int
    first_back_off_s: float = 0.1
    longest_back_off_s: float = 30.0
    preparing_s: float = 300.0
    """An estimator that starts again goes over the beats of days."""


LIVE = Policy(stuck_s=10.0, restarts=7)
OFFLINE = Policy(stuck_s=600.0, restarts=0)
LONGEST_TICK_S = 1.0
HEALTHY_MESSAGES = 100


class _Watch(Struct):
    address: Address[Any]
    handled: int = 0
    still_s: float = 0.0
    warned: bool = False
    failures: int = 0
    failed_at: int = 0
    restart_in_s: float = 0.0


class Supervisor:
    """Call `check` often, from one thread. `report` takes an event's kind and detail.

    When an essential stage has used up its restarts, `check` raises `InputError`. Any other is
    tried for as long as the run lasts, since raw samples do not depend on it.
    """

    def __init__(
        self, addresses: Sequence[Address[Any]], policy: Policy, report: Callable[[str, str], None]
    ) -> None:
        self._watches = [_Watch(address) for address in addresses]
        self._policy, self._report = policy, report
        self._checked_at = time.monotonic()

    def check(self, *, ending: bool = False) -> None:
        now = time.monotonic()
        # If the whole process was paused, no stage is to blame for that time.
        elapsed_s, self._checked_at = min(now - self._checked_at, LONGEST_TICK_S), now
        for watch in self._watches:
            if watch.address.running:
                self._examine(watch, elapsed_s)
            elif ending and watch.failures > self._policy.restarts:
                watch.address.abandon()
            else:
                watch.restart_in_s -= elapsed_s
                if watch.restart_in_s <= 0:
                    watch.address.start()

    def _examine(self, watch: _Watch, elapsed_s: float) -> None:
        address = watch.address
        if address.idle or address.handled != watch.handled:
            watch.handled, watch.still_s, watch.warned = address.handled, 0.0, False
        else:
            watch.still_s += elapsed_s
        limit_s = self._policy.preparing_s if address.preparing else self._policy.stuck_s
        if error := address.error:
            cause = f"{address.name} failed ({type(error).__name__}: {error})."
            self._replace(watch, str(error) if isinstance(error, InputError) else cause)
        elif watch.still_s > limit_s and address.replaceable():
            self._replace(watch, f"{address.name} was stuck for {limit_s:g} s.")
        elif watch.still_s > limit_s and not watch.warned:
            watch.warned = True
            detail = f"{address.name} is waiting for the disk. Samples are kept for 5 minutes."
            self._report("disk_stalled", detail)

    def _replace(self, watch: _Watch, cause: str) -> None:
        address, policy = watch.address, self._policy
        enough = 1 if address.essential else HEALTHY_MESSAGES
        watch.failures = 1 if address.handled - watch.failed_at >= enough else watch.failures + 1
        address.retire()
        watch.failed_at, watch.still_s = address.handled, 0.0
        if watch.failures > policy.restarts and (address.essential or not policy.restarts):
            if isinstance(address.error, InputError):
                raise address.error
            remedy = "This is a fault in cuffless: please report it."
            raise InputError(f"{cause} {remedy}") from address.error
        doublings = min(watch.failures - 1, 20)
        watch.restart_in_s = min(policy.first_back_off_s * 2**doublings, policy.longest_back_off_s)
        self._report("actor_restarted", f"{cause} {address.name} is being restarted.")
