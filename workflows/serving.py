"""Puts a pipeline on the network: its tap, and its control socket."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from msgspec import Struct

from cuffless.actors.pipeline import Pipeline
from cuffless.actors.tap import Tap
from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.keyring import Keyring
from cuffless.drivers.network.running import Running, advertised
from cuffless.drivers.network.server.access import Access, EndpointPair, plan_endpoints
from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.control_server import ControlServer
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.drivers.network.server.redactor import DEVICES, Redactor
from cuffless.drivers.network.server.request_handler import RequestHandler
from cuffless.drivers.network.server.sockets import BoundSockets, bind_sockets
from cuffless.drivers.network.server.wave_outlet import WaveOutlet
from cuffless.messages.errors import InputError
from cuffless.messages.wave import WAVE_CHANNEL
from cuffless.storage.patients import Register
from cuffless.storage.recording import Recording
from cuffless.workflows.live import stopping_on_signals

LONGEST_FAREWELL_S = 120.0
"""Beyond `linger`, for a listener that is still fetching."""


class Bound(Struct, frozen=True):
    """Sockets that wait for a pipeline."""

    doors: list[BoundSockets]
    linger_s: float
    waveform: bool


class Served(Struct, frozen=True):
    """The endpoints as they were really bound."""

    doors: list[EndpointPair]

    @property
    def tap(self) -> str | None:
        """For a client on this machine: the tap that needs no key and takes commands, if any."""
        taps = [door.tap for door in self._local_first if door.tap]
        return str(taps[0].to_dial) if taps else None

    @property
    def control(self) -> str:
        return str(self._local_first[0].control.to_dial)

    @property
    def _local_first(self) -> list[EndpointPair]:
        return sorted(self.doors, key=lambda door: list(Access).index(door.access))

    def describe(self) -> list[str]:
        return [
            (f"Tap at {door.tap}, control" if door.tap else "Control")
            + f" at {door.control}: {door.access.value}."
            for door in self.doors
        ]


@contextmanager
def binding(settings: NetworkSettings, *, monitor: bool = False) -> Iterator[Bound]:
    """Bind before the recording is made, so that a refusal leaves nothing behind.

    With `monitor` there is always a loopback tap, on a free port if need be.
    """
    keyring = Keyring.of(settings)
    with bind_sockets(plan_endpoints(settings, keyring, monitor=monitor), keyring) as doors:
        yield Bound(doors, settings.linger_s if settings.tap else 0.0, settings.waveform)


@contextmanager
def serving(
    pipeline: Pipeline, bound: Bound | None = None, tell: Callable[[str], None] = lambda _: None
) -> Iterator[Served]:
    """Run the pipeline inside this. Without `bound`, it is served on free loopback ports.

    On leaving, listeners get a moment to catch up, and `tell` hears of any that did not.
    """
    with ExitStack() as stack:
        bound = bound or stack.enter_context(binding(NetworkSettings(), monitor=True))
        served = Served([opened.door for opened in bound.doors])
        archive = Archive(pipeline.job.path, _discretion(pipeline.job.path))
        stack.callback(archive.pause)
        taps = [opened.tap for opened in bound.doors if opened.tap]
        publisher = stack.enter_context(closing(Publisher(taps)))
        desk = RequestHandler(pipeline, pipeline.wiring.ledger, archive, pipeline.job.settings)
        station = ControlServer(
            bound.doors, publisher, desk, lambda why: pipeline.note("tap_fault", why)
        )
        pipeline.wiring.add_listener("Tap", lambda: Tap.start(publisher, archive))
        if bound.waveform and taps:
            outlet = WaveOutlet(publisher, archive, pipeline.job.start_t)
            if pipeline.wiring.add_reconstructor(outlet):
                desk.channels = (*desk.channels, WAVE_CHANNEL)
        try:
            with advertised(_advertisement(served)):
                station.start()
                stack.callback(station.stop)
                yield served
        except BaseException as error:
            desk.state = "interrupted"
            if isinstance(error, InputError):
                _see_off(desk, archive, bound.linger_s, tell)
            raise
        desk.state = "finished"
        _see_off(desk, archive, bound.linger_s, tell)


def _see_off(
    desk: RequestHandler, archive: Archive, linger_s: float, tell: Callable[[str], None]
) -> None:
    archive.go_on()
    audience, ended_at, impatient = desk.audience, time.monotonic(), threading.Event()
    deadline, told = ended_at + linger_s + LONGEST_FAREWELL_S, False
    with stopping_on_signals(impatient.set):
        while not audience.is_content(ended_at, linger_s) and time.monotonic() < deadline:
            time.sleep(0.05)
            if impatient.is_set():
                break
            if not told and time.monotonic() > ended_at + 3:
                told = True
                tell(
                    "The recording is closed. Waiting for listeners to catch up: Ctrl-C ends that."
                )
    if behind := audience.behind(ended_at):
        who = "A listener has" if behind == 1 else f"{behind} listeners have"
        tell(f"{who} not copied the end. Only {archive.path} is sure to be whole.")
    if desk.dropped:
        tell(f"Requests that could not be read, and were dropped: {desk.dropped}.")


def _discretion(path: Path) -> Redactor:
    with Recording(path) as recording:
        header = recording.header
    name = ""
    if header.patient:
        with suppress(InputError), Register.open() as register:
            name = register.find(header.patient).name
    sources = [] if header.source in DEVICES else [Path(header.source)]
    return Redactor(name, [path, path.absolute(), *sources])


def _advertisement(served: Served) -> Running:
    keyed = [door for door in served.doors if door.access is Access.KEYED]
    locked = [each.to_dial for door in keyed for each in (door.tap, door.control) if each]
    tap = Endpoint.parse(served.tap) if served.tap else None
    return Running(tap, Endpoint.parse(served.control), tuple(locked))
