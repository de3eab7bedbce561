"""Follows the taps, and keeps a view of them up to date."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from math import inf
from typing import Protocol

from msgspec import Struct
from rich.console import Console

from cuffless.cli.monitor import glyphs as glyph_sets
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.keys import Role
from cuffless.cli.monitor.lines import LineView
from cuffless.cli.monitor.screen import open_screen
from cuffless.cli.monitor.tty import has_screen
from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.workflows.recorders import identify

POLL_S = 0.06
"""The longest wait for a message, and so the longest delay before a key is read."""
LONGEST_DRAIN_S = 0.05
LAST_FETCH_S = 1.0


class MonitorView(Protocol):
    @property
    def quit(self) -> bool: ...

    def receive(self, device: Device, message: wire.Published, /) -> None: ...

    def show(self, now_s: float) -> None: ...

    def wait(self) -> None: ...


class MonitorOptions(Struct, frozen=True):
    """What to watch, and how. `glyphs` overrides the set of characters that would be chosen."""

    endpoints: Sequence[Endpoint]
    keyring: Keyring
    role: Role = "watch"
    duration_s: float | None = None
    glyphs: str | None = None
    as_json: bool = False
    find: Callable[[], Endpoint | None] | None = None


class Ending(Struct, frozen=True):
    devices: Sequence[Device]
    on_screen: bool
    by_user: bool


def watch(plan: MonitorOptions, stopped: Callable[[], bool]) -> Ending:
    """Watch until all recordings finish, the time is up, the user quits or `stopped` is true."""
    # On Windows, rich would take the console to be one without escape codes.
    out = Console(highlight=False, legacy_windows=False)
    on_screen = has_screen() and not plan.as_json
    glyphs = glyph_sets.BY_NAME.get(plan.glyphs or "") or glyph_sets.choose(
        out.encoding, os.environ, sys.platform
    )
    with ExitStack() as stack:
        subscriber = stack.enter_context(
            Subscriber(plan.endpoints, plan.keyring, samples=on_screen, find=plan.find)
        )
        devices = [Device(link, identify) for link in subscriber.links]
        view: MonitorView = (
            stack.enter_context(open_screen(devices, plan.keyring, plan.role, out, glyphs))
            if on_screen
            else LineView(devices, glyphs, as_json=plan.as_json)
        )
        follow(subscriber, devices, view, plan.duration_s or inf, stopped)
    return Ending(devices, on_screen, view.quit)


def follow(
    subscriber: Subscriber,
    devices: Sequence[Device],
    view: MonitorView,
    duration_s: float,
    stopped: Callable[[], bool],
) -> None:
    device_of = dict(zip(subscriber.links, devices, strict=True))
    end_s = time.monotonic() + duration_s
    while not view.quit:
        last, batch = stopped(), subscriber.poll(POLL_S)
        now_s = time.monotonic()
        while batch:
            for received in batch:
                device_of[received.link].take(received.message, now_s)
                view.receive(device_of[received.link], received.message)
            batch = subscriber.poll() if time.monotonic() - now_s < LONGEST_DRAIN_S else []
        view.show(now_s)
        if all(link.state == "finished" for link in subscriber.links):
            end_s = min(end_s, now_s + (0 if subscriber.caught_up else LAST_FETCH_S))
        if last or now_s >= end_s:
            return
        view.wait()
