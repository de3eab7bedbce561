"""Finds a stage that has failed or is stuck, reports it, and restarts it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from msgspec import Struct

from cuffless.actors.address import Address
from cuffless.messages.errors import InputError

_log = logging.getLogger(__name__)


class Policy(Struct, frozen=True):
    """When to restart a stage, and when to give up.

    `restarts` is how often in a row a stage may fail. With 0, any failure ends the run.
    """

    stuck_s: float
    restarts: int
    first_back_off_s: float = 0.1
    longest_back_off_s: float = 30.0
    preparing_s: float = 300.0
    """The time allowed for setting up. A restarted estimator may have days of beats to read."""


LIVE = Policy(stuck_s=10.0, restarts=7)
OFFLINE = Policy(stuck_s=600.0, restarts=0)
LONGEST_TICK_S = 1.0
HEALTHY_MESSAGES = 100


class _StageState(Struct):
    address: Address[Any]
    handled: int = 0
    unchanged_s: float = 0.0
    warned: bool = False
    failures: int = 0
    failed_at: int = 0
    restart_in_s: float = 0.0


class Supervisor:
    """Restarts failed and stuck stages. Call `check` often, from one thread.

    `report` takes an event's kind and detail.
    When an essential stage has used up its restarts, `check` raises `InputError`. Any other is
    tried for as long as the run lasts, since raw samples do not depend on it.
    """

    def __init__(
        self, addresses: Sequence[Address[Any]], policy: Policy, report: Callable[[str, str], None]
    ) -> None:
        self._states = [_StageState(address) for address in addresses]
        self._policy, self._report = policy, report
        self._checked_at = time.monotonic()

    def check(self, *, ending: bool = False) -> None:
        now = time.monotonic()
        # If the whole process was paused, that time does not count against any stage.
        elapsed_s, self._checked_at = min(now - self._checked_at, LONGEST_TICK_S), now
        for state in self._states:
            if state.address.running:
                self._examine(state, elapsed_s)
            elif ending and state.failures > self._policy.restarts:
                state.address.abandon()
            else:
                state.restart_in_s -= elapsed_s
                if state.restart_in_s <= 0:
                    state.address.start()

    def _examine(self, state: _StageState, elapsed_s: float) -> None:
        address = state.address
        if address.idle or address.handled != state.handled:
            state.handled, state.unchanged_s, state.warned = address.handled, 0.0, False
        else:
            state.unchanged_s += elapsed_s
        limit_s = self._policy.preparing_s if address.preparing else self._policy.stuck_s
        if error := address.error:
            cause = f"{address.name} failed ({type(error).__name__}: {error})."
            self._replace(state, str(error) if isinstance(error, InputError) else cause)
        elif state.unchanged_s > limit_s and address.replaceable():
            _log.error("%s is stuck here:\n%s", address.name, address.stack().rstrip())
            self._replace(state, f"{address.name} was stuck for {limit_s:g} s.")
        elif state.unchanged_s > limit_s and not state.warned:
            state.warned = True
            detail = f"{address.name} is waiting for the disk. Samples are kept for 5 minutes."
            self._report("disk_stalled", detail)

    def _replace(self, state: _StageState, cause: str) -> None:
        address, policy = state.address, self._policy
        enough = 1 if address.essential else HEALTHY_MESSAGES
        state.failures = 1 if address.handled - state.failed_at >= enough else state.failures + 1
        address.retire()
        state.failed_at, state.unchanged_s = address.handled, 0.0
        if state.failures > policy.restarts and (address.essential or not policy.restarts):
            _log.error("%s is not restarted, so the run ends.", address.name)
            if isinstance(address.error, InputError):
                raise address.error
            remedy = "This is a fault in cuffless: please report it, with its log."
            raise InputError(f"{cause} {remedy}") from address.error
        doublings = min(state.failures - 1, 20)
        state.restart_in_s = min(policy.first_back_off_s * 2**doublings, policy.longest_back_off_s)
        _log.warning(
            "%s will be restarted in %g s. Failures in a row: %d.",
            *(address.name, state.restart_in_s, state.failures),
        )
        self._report("actor_restarted", f"{cause} {address.name} is being restarted.")
