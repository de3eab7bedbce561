"""The work of `listen`: keeps a copy of each device's recording in a folder."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from msgspec import Struct

from cuffless.config.durations import format_duration
from cuffless.config.network import Endpoint
from cuffless.drivers.network.client.client_socket import wait_for_any
from cuffless.drivers.network.client.copier import Copier
from cuffless.drivers.network.client.copy_status import CopyStatus
from cuffless.drivers.network.client.link import Link, LinkState
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages.errors import InputError
from cuffless.messages.wire import STATUS_TOPIC, Published
from cuffless.storage.lock import is_being_written
from cuffless.storage.outputs import PRIVATE_FOLDER
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.feedback import notice

TICK_S = 0.1


class ListenOptions(Struct, frozen=True, kw_only=True):
    """`devices` are taps, each with its control socket if that is not where the tap says.

    `timeout_s` is how long a device may give nothing. `find` is as for `Link`. With `lsl`, each
    device's live messages are also published on Lab Streaming Layer.
    """

    devices: Sequence[tuple[Endpoint, Endpoint | None]]
    folder: Path
    keyring: Keyring
    timeout_s: float | None = None
    keep_waiting: bool = False
    lsl: bool = False
    find: Callable[[], Endpoint | None] | None = None


class Progress(Struct, frozen=True):
    """How much of one device's recording is copied."""

    endpoint: Endpoint
    state: LinkState
    copied_s: float
    announced_s: float


class ListenResult(Struct, frozen=True):
    """What was copied, and what was not.

    `unheard` are the devices that never answered. If there is one, `unfinished` has the length of
    each unfinished earlier copy in the folder, as any of them may be its. `error` says why a
    device's last recording is not copied whole, unless the listener was told to stop.
    """

    copies: list[tuple[Endpoint, CopyStatus]]
    unheard: list[Endpoint]
    unfinished: dict[Path, float]
    dropped: int
    error: str | None

    @property
    def complete(self) -> bool:
        return not self.unheard and all(copy.complete for _, copy in self.copies)


def listen(
    options: ListenOptions,
    stop: threading.Event,
    on_step: Callable[[Callable[[], list[Progress]]], None] = lambda _: None,
) -> ListenResult:
    """Copy until every device has finished or timed out, or until `stop` is set.

    `on_step` is called several times a second, with a function that gives the progress.
    """
    folder = options.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the recordings.")
    with ExitStack() as stack:
        copiers = [_open_copier(options, index, stack) for index in range(len(options.devices))]
        folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        notice(f"Listening to {', '.join(str(tap) for tap, _ in options.devices)}. Ctrl-C ends it.")
        while not stop.is_set() and not all(_is_over(copier, options) for copier in copiers):
            _step(copiers)
            on_step(partial(_progress, copiers))
        for copier in copiers:
            copier.leave()
        while not all(copier.has_left for copier in copiers):
            _step(copiers)
    copies = [(copier.link.endpoint, copy) for copier in copiers for copy in copier.copies()]
    unheard = [copier.link.endpoint for copier in copiers if not copier.copies()]
    errors = (_error_of(copier, options) for copier in copiers if not stop.is_set())
    return ListenResult(
        copies=copies,
        unheard=unheard,
        unfinished=_unfinished(folder, {copy.path for _, copy in copies}) if unheard else {},
        dropped=sum(copier.link.dropped for copier in copiers),
        error=next(filter(None, errors), None),
    )


def _open_copier(options: ListenOptions, index: int, stack: ExitStack) -> Copier:
    tap, control = options.devices[index]
    forward = _open_outlets(index + 1, stack) if options.lsl else lambda _: None
    link = Link(tap, options.keyring, ["" if options.lsl else STATUS_TOPIC], control, options.find)

    def report(text: str) -> None:
        # The path of the local socket would tell the user nothing.
        unnamed = options.find and link.endpoint.path
        notice(
            text if unnamed or text.startswith(str(link.endpoint)) else f"{link.endpoint}: {text}"
        )

    return stack.enter_context(closing(Copier(link, options.folder, report, forward)))


def _open_outlets(number: int, stack: ExitStack) -> Callable[[Published], None]:
    """Raises `InputError` if pylsl is missing."""
    from cuffless.workflows.lsl import TapOutlets

    outlets = stack.enter_context(closing(TapOutlets(number)))
    notice(outlets.describe())
    return outlets.publish


def _step(copiers: Sequence[Copier]) -> None:
    wait_for_any((socket for copier in copiers for socket in copier.link.sockets), TICK_S)
    for copier in copiers:
        copier.step()


def _is_over(copier: Copier, options: ListenOptions) -> bool:
    timed_out = options.timeout_s is not None and copier.idle_s > options.timeout_s
    return timed_out or (copier.done and not options.keep_waiting)


def _progress(copiers: Sequence[Copier]) -> list[Progress]:
    return [Progress(each.link.endpoint, each.link.state, *each.progress) for each in copiers]


def _error_of(copier: Copier, options: ListenOptions) -> str | None:
    last, link = next(reversed(copier.copies()), None), copier.link
    if last and last.complete:
        return None
    silence = f"gave nothing for {format_duration(options.timeout_s or 0)}"
    return (
        (last and last.error)
        or link.problem
        or link.name_problem
        or f"{link.endpoint} {silence}. Listen again when it is back, to continue."
    )


def _unfinished(folder: Path, known: set[str | None]) -> dict[Path, float]:
    lengths_s = {}
    for path in sorted(folder.glob("*.db")):
        if str(path) in known or is_being_written(path):
            continue
        with suppress(InputError), RecordingReader(path) as recording:
            if not any(segment.finished for segment in recording.segments()[-1:]):
                lengths_s[path] = recording.duration_s()
    return lengths_s
