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

LONGEST_FETCH_S = 120.0
"""Beyond `linger`, for a listener that is still fetching."""


class Bound(Struct, frozen=True):
    """Sockets that wait for a pipeline."""

    pairs: list[BoundSockets]
    linger_s: float
    waveform: bool


class Served(Struct, frozen=True):
    """The endpoints as they were really bound."""

    pairs: list[EndpointPair]

    @property
    def tap(self) -> str | None:
        """For a client on this machine: the tap that needs no key and takes commands, if any."""
        taps = [pair.tap for pair in self._local_first if pair.tap]
        return str(taps[0].connectable) if taps else None

    @property
    def control(self) -> str:
        return str(self._local_first[0].control.connectable)

    @property
    def _local_first(self) -> list[EndpointPair]:
        return sorted(self.pairs, key=lambda pair: list(Access).index(pair.access))

    def describe(self) -> list[str]:
        return [
            (f"Tap at {pair.tap}, control" if pair.tap else "Control")
            + f" at {pair.control}: {pair.access.value}."
            for pair in self.pairs
        ]


@contextmanager
def binding(settings: NetworkSettings, *, monitor: bool = False) -> Iterator[Bound]:
    """Bind before the recording is made, so that a refusal leaves nothing behind.

    With `monitor` there is always a loopback tap, on a free port if need be.
    """
    keyring = Keyring.of(settings)
    with bind_sockets(plan_endpoints(settings, keyring, monitor=monitor), keyring) as pairs:
        yield Bound(pairs, settings.linger_s if settings.tap else 0.0, settings.waveform)


@contextmanager
def serving(
    pipeline: Pipeline, bound: Bound | None = None, tell: Callable[[str], None] = lambda _: None
) -> Iterator[Served]:
    """Run the pipeline inside this. Without `bound`, it is served on free loopback ports.

    On leaving, listeners get a moment to catch up, and `tell` hears of any that did not.
    """
    with ExitStack() as stack:
        bound = bound or stack.enter_context(binding(NetworkSettings(), monitor=True))
        served = Served([opened.pair for opened in bound.pairs])
        archive = Archive(pipeline.job.path, _redactor(pipeline.job.path))
        stack.callback(archive.pause)
        taps = [opened.tap for opened in bound.pairs if opened.tap]
        publisher = stack.enter_context(closing(Publisher(taps)))
        handler = RequestHandler(pipeline, pipeline.wiring.ledger, archive, pipeline.job.settings)
        server = ControlServer(
            bound.pairs, publisher, handler, lambda why: pipeline.note("tap_fault", why)
        )
        pipeline.wiring.add_listener("Tap", lambda: Tap.start(publisher, archive))
        if bound.waveform and taps:
            outlet = WaveOutlet(publisher, archive, pipeline.job.start_t)
            if pipeline.wiring.add_reconstructor(outlet):
                handler.channels = (*handler.channels, WAVE_CHANNEL)
        try:
            with advertised(_advertisement(served)):
                server.start()
                stack.callback(server.stop)
                yield served
        except BaseException as error:
            handler.state = "interrupted"
            if isinstance(error, InputError):
                _wait_for_listeners(handler, archive, bound.linger_s, tell)
            raise
        handler.state = "finished"
        _wait_for_listeners(handler, archive, bound.linger_s, tell)


def _wait_for_listeners(
    handler: RequestHandler, archive: Archive, linger_s: float, tell: Callable[[str], None]
) -> None:
    archive.resume()
    listeners, ended_at, impatient = handler.listeners, time.monotonic(), threading.Event()
    deadline, told = ended_at + linger_s + LONGEST_FETCH_S, False
    with stopping_on_signals(impatient.set):
        while not listeners.may_close(ended_at, linger_s) and time.monotonic() < deadline:
            time.sleep(0.05)
            if impatient.is_set():
                break
            if not told and time.monotonic() > ended_at + 3:
                told = True
                tell(
                    "The recording is closed. Waiting for listeners to catch up: Ctrl-C ends that."
                )
    if behind := listeners.behind(ended_at):
        who = "A listener has" if behind == 1 else f"{behind} listeners have"
        tell(f"{who} not copied the end. Only {archive.path} is sure to be whole.")
    if handler.dropped:
        tell(f"Requests that could not be read, and were dropped: {handler.dropped}.")


def _redactor(path: Path) -> Redactor:
    with Recording(path) as recording:
        header = recording.header
    name = ""
    if header.patient:
        with suppress(InputError), Register.open() as register:
            name = register.find(header.patient).name
    sources = [] if header.source in DEVICES else [Path(header.source)]
    return Redactor(name, [path, path.absolute(), *sources])


def _advertisement(served: Served) -> Running:
    keyed = [pair for pair in served.pairs if pair.access is Access.KEYED]
    locked = [each.connectable for pair in keyed for each in (pair.tap, pair.control) if each]
    tap = Endpoint.parse(served.tap) if served.tap else None
    return Running(tap, Endpoint.parse(served.control), tuple(locked))
