"""The work of `listen`."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from msgspec.structs import asdict
from rich.console import Console

from cuffless.cli.output import console, plain, print_json, say
from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import wait_for_any
from cuffless.drivers.network.client.copier import Copier
from cuffless.drivers.network.client.link import Link
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages.errors import InputError
from cuffless.messages.wire import STATUS_TOPIC
from cuffless.storage.lock import is_being_written
from cuffless.storage.outputs import PRIVATE_FOLDER
from cuffless.storage.recording import Recording
from cuffless.workflows.live import stopping_on_signals

TICK_S = 0.1
REDRAW_S = 0.5


def listen(
    devices: Sequence[tuple[Endpoint, Endpoint | None]],
    folder: Path,
    keyring: Keyring,
    *,
    timeout_s: float | None,
    keep_waiting: bool,
    as_json: bool,
) -> None:
    """`devices` are taps, each with its control socket if that is not where the tap says.

    Raises `InputError` if it ends by itself and a device's last recording is not copied whole.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the recordings.")
    stop, screen = threading.Event(), console(stderr=True)

    def given_up(copier: Copier) -> bool:
        return timeout_s is not None and copier.idle_s > timeout_s

    def over() -> bool:
        return all((c.done and not keep_waiting) or given_up(c) for c in copiers)

    with ExitStack() as stack:
        stack.enter_context(stopping_on_signals(stop.set))
        copiers: list[Copier] = []
        for tap, control in devices:
            link = Link(tap, keyring, [STATUS_TOPIC], control)
            copier = Copier(link, folder, partial(_tell_of, screen, tap))
            copiers.append(stack.enter_context(closing(copier)))
        folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        _tell(screen, f"Listening to {', '.join(str(tap) for tap, _ in devices)}. Ctrl-C ends it.")
        with _progress(screen, copiers) as redraw:
            _step_until(copiers, lambda: stop.is_set() or over(), redraw)
        for copier in copiers:
            copier.leave()
        _step_until(copiers, lambda: all(copier.has_left for copier in copiers))
    _report(copiers, folder, as_json=as_json)
    if stop.is_set():
        return
    for copier in copiers:
        last = next(reversed(copier.copies()), None)
        if last is None or not last.complete:
            silence = f"gave nothing for {format_duration(timeout_s or 0)}"
            raise InputError(
                (last and last.error)
                or copier.link.problem
                or f"{copier.link.endpoint} {silence}. Listen again when it is back, to go on."
            )


def _step_until(
    copiers: Sequence[Copier], over: Callable[[], bool], redraw: Callable[[], None] = lambda: None
) -> None:
    while not over():
        wait_for_any((line for copier in copiers for line in copier.link.sockets), TICK_S)
        for copier in copiers:
            copier.step()
        redraw()


@contextmanager
def _progress(screen: Console, copiers: Sequence[Copier]) -> Iterator[Callable[[], None]]:
    """On a terminal, a line for each device with how much of its recording is copied."""
    if not screen.is_terminal:
        yield lambda: None
        return
    from rich.progress import BarColumn, Progress, TextColumn

    name, state = (
        TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[state]")
    )
    bars = Progress(
        name, BarColumn(20), state, console=screen, transient=True, refresh_per_second=2
    )
    tasks = [bars.add_task(str(copier.link.endpoint), state="") for copier in copiers]
    drawn_at = 0.0

    def redraw() -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at < REDRAW_S:
            return
        drawn_at = time.monotonic()
        for task, copier in zip(tasks, copiers, strict=True):
            held_s, announced_s = copier.progress
            total_s = max(held_s, announced_s)
            text = f"{format_elapsed(held_s)} of {format_elapsed(total_s)}, {copier.link.state}"
            bars.update(task, completed=held_s, total=total_s or 1, state=text)

    bars.start()
    try:
        yield redraw
    finally:
        with suppress(OSError, SystemExit):
            bars.stop()


def _tell_of(screen: Console, tap: Endpoint, text: str) -> None:
    _tell(screen, text if text.startswith(str(tap)) else f"{tap}: {text}")


def _tell(screen: Console, text: str) -> None:
    """Only the console that draws the bars can write above them."""
    # A terminal that has gone away is no reason to stop logging.
    with suppress(OSError, SystemExit):
        screen.print(plain(text, "dim"), soft_wrap=True)


def _report(copiers: Sequence[Copier], folder: Path, *, as_json: bool) -> None:
    held = [(copier.link.endpoint, holding) for copier in copiers for holding in copier.copies()]
    unheard = [str(copier.link.endpoint) for copier in copiers if not copier.copies()]
    dropped = sum(copier.link.dropped for copier in copiers)
    if as_json:
        print_json(
            {
                "complete": not unheard and all(holding.complete for _, holding in held),
                "recordings": [{"endpoint": str(tap)} | asdict(holding) for tap, holding in held],
                "unheard": unheard,
                "dropped": dropped,
            }
        )
        return
    for _, holding in held:
        say(holding.describe())
    for endpoint in unheard:
        say(f"{endpoint} was never heard, so anything that it has recorded meanwhile is missing.")
    if unheard:
        _list_unfinished(folder, {holding.path for _, holding in held})
    if dropped:
        say(f"Messages that could not be read, and were dropped: {dropped}.")


def _list_unfinished(folder: Path, described: set[str | None]) -> None:
    """A device that is gone cannot say which of the earlier copies is its own."""
    for path in sorted(folder.glob("*.db")):
        if str(path) in described or is_being_written(path):
            continue
        with suppress(InputError), Recording(path) as recording:
            if not any(segment.finished for segment in recording.segments()[-1:]):
                until = format_elapsed(recording.duration_s())
                say(f"{path} is unfinished: whatever was recorded after {until} is missing.")
