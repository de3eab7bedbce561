"""Puts a pipeline on the network: its tap, and its control socket."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import zmq
from msgspec import Struct

from cuffless.actors.pipeline import Pipeline
from cuffless.actors.tap import Tap
from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.keyring import Keyring
from cuffless.drivers.network.running import KeyPair, Running, advertised
from cuffless.drivers.network.server.access import Access, EndpointPair, plan_endpoints
from cuffless.drivers.network.server.archive import Archive
from cuffless.drivers.network.server.commands import Commands
from cuffless.drivers.network.server.control_server import ControlServer
from cuffless.drivers.network.server.private_socket import private_sockets
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.drivers.network.server.redactor import DEVICES, Redactor
from cuffless.drivers.network.server.request_handler import RequestHandler
from cuffless.drivers.network.server.sockets import BoundSockets, bind_sockets
from cuffless.drivers.network.server.wave_outlet import WaveOutlet
from cuffless.messages.errors import InputError
from cuffless.messages.journal import Entry
from cuffless.messages.wave import WAVE_CHANNEL
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.feedback import notice
from cuffless.workflows.live import stopping_on_signals
from cuffless.workflows.past_time import time_in_run
from cuffless.workflows.recorders import patient_name

LONGEST_FETCH_S = 120.0
"""How much longer than `linger` a recorder waits for a listener that is still fetching."""
_NO_COMMANDS = "To give it cuff readings and marks, start it again with --control 5556."


class Bound(Struct, frozen=True):
    """Sockets that wait for a pipeline. `key` is that of a private socket, if it needs one."""

    sockets: list[BoundSockets]
    settings: NetworkSettings
    key: KeyPair | None = None


class Served(Struct, frozen=True):
    """The endpoints as they were really bound."""

    pairs: list[EndpointPair]

    @property
    def tap(self) -> str | None:
        """The best tap for a client on this machine, if there is any."""
        taps = [pair.tap for pair in self._local_first if pair.tap]
        return str(taps[0].connectable) if taps else None

    @property
    def control(self) -> str:
        """The best control socket for a client on this machine."""
        return str(self._local_first[0].control.connectable)

    @property
    def _local_first(self) -> list[EndpointPair]:
        return sorted(self.pairs, key=lambda pair: list(Access).index(pair.access))

    def endpoints(self, access: Access) -> tuple[Endpoint, ...]:
        pairs = (pair for pair in self.pairs if pair.access is access)
        return tuple(end.connectable for pair in pairs for end in (pair.tap, pair.control) if end)

    def describe(self) -> list[str]:
        """A sentence for each pair of sockets."""
        return [
            f"`cuffless calibrate`, `mark` and `monitor` will find it: {pair.access.value}."
            if pair.access is Access.PRIVATE
            else (f"Tap at {pair.tap}, control" if pair.tap else "Control")
            + f" at {pair.control}: {pair.access.value}."
            for pair in self.pairs
        ]


@contextmanager
def binding(
    settings: NetworkSettings, *, recording: Path | None = None, monitor: bool = False
) -> Iterator[Bound]:
    """Open the sockets. Do it before the recording is made, so that a refusal leaves no file.

    With `recording`, there is also a private socket. If that cannot be opened, it is only a
    notice. With `monitor` there is always a local tap, on a free port if need be.
    """
    keyring, private, key = Keyring.of(settings), [], None
    with ExitStack() as stack:
        if recording:
            try:
                sockets, key = stack.enter_context(private_sockets(recording))
                private.append(sockets)
            except (InputError, OSError, zmq.ZMQError) as error:
                remedy = "" if settings.tap or settings.control else _NO_COMMANDS
                notice(f"It records without its local socket ({error}). {remedy}".strip())
        pairs = plan_endpoints(settings, keyring, monitor=monitor and not private)
        asked = stack.enter_context(bind_sockets(pairs, keyring)) if pairs else []
        yield Bound([*private, *asked], settings, key)


@contextmanager
def serving(
    pipeline: Pipeline, bound: Bound | None = None, report: Callable[[str], None] = lambda _: None
) -> Iterator[Served]:
    """Serve the pipeline, which is to run inside the block. Without `bound`, on loopback ports.

    Afterwards, listeners get time to catch up, and `report` is told of any that did not.
    """
    with ExitStack() as stack:
        bound = bound or stack.enter_context(binding(NetworkSettings(), monitor=True))
        served = Served([sockets.pair for sockets in bound.sockets])
        if not bound.sockets:
            yield served
            return
        archive = Archive(pipeline.job.path, redactor_for(pipeline.job.path))
        stack.callback(archive.pause)
        taps = [sockets.tap for sockets in bound.sockets if sockets.tap]
        publisher = stack.enter_context(closing(Publisher(taps)))
        handler = _connect(pipeline, archive, publisher)
        if bound.settings.waveform and taps:
            outlet = WaveOutlet(publisher, archive, pipeline.job.start_t)
            if pipeline.wiring.add_reconstructor(outlet):
                handler.channels = (*handler.channels, WAVE_CHANNEL)
        server = ControlServer(
            bound.sockets, publisher, handler, lambda why: pipeline.note("tap_fault", why)
        )
        try:
            with advertised(_list_entry(served, archive, bound.key)) as listed:
                if not listed:
                    report(
                        f"Other commands cannot find it: no folder can be written. {_NO_COMMANDS}"
                    )
                server.start()
                stack.callback(server.stop)
                yield served
        except BaseException as error:
            handler.state = "interrupted"
            if isinstance(error, InputError):
                _wait_for_listeners(handler, archive, bound.settings, report)
            raise
        handler.state = "finished"
        _wait_for_listeners(handler, archive, bound.settings, report)


def redactor_for(path: Path) -> Redactor:
    """What keeps a recording's patient and file names off the wire."""
    with RecordingReader(path) as recording:
        header = recording.header
    sources = [] if header.source in DEVICES else [Path(header.source)]
    return Redactor(patient_name(header.patient) or "", [path, path.absolute(), *sources])


def _connect(pipeline: Pipeline, archive: Archive, publisher: Publisher) -> RequestHandler:
    """Have the pipeline's entries published, and return what answers requests about it."""
    ledger = pipeline.wiring.ledger
    commands = Commands(
        pipeline, archive, lambda text: time_in_run(text, archive.path, pipeline.until_t)
    )
    handler = RequestHandler(pipeline, ledger, archive, commands, pipeline.job.settings)

    def publish_cuffs(entry: Entry) -> None:
        # Unlike the tap's actor, this sees every entry, so it can number them.
        if entry.cuffs:
            for message in handler.number_cuffs(entry):
                publisher.publish(message)

    ledger.listen(publish_cuffs)
    pipeline.wiring.add_listener(
        "Tap", lambda: Tap.start(publisher, archive), lambda: publisher.has_subscribers
    )
    return handler


def _wait_for_listeners(
    handler: RequestHandler,
    archive: Archive,
    settings: NetworkSettings,
    report: Callable[[str], None],
) -> None:
    archive.resume()
    listeners, ended_at, stop = handler.listeners, time.monotonic(), threading.Event()
    linger_s = settings.linger_s if settings.tap or listeners.behind(ended_at) else 0.0
    deadline, told = ended_at + linger_s + LONGEST_FETCH_S, False
    with stopping_on_signals(stop.set):
        while not listeners.may_close(ended_at, linger_s) and time.monotonic() < deadline:
            time.sleep(0.05)
            if stop.is_set():
                break
            if not told and time.monotonic() > ended_at + 3:
                told = True
                report(
                    "The recording is closed. Waiting for listeners to catch up: Ctrl-C ends that."
                )
    if behind := listeners.behind(ended_at):
        who = "A listener has" if behind == 1 else f"{behind} listeners have"
        report(f"{who} not copied the end. Only {archive.path} is sure to be whole.")
    if handler.dropped:
        report(f"Requests that could not be read, and were dropped: {handler.dropped}.")


def _list_entry(served: Served, archive: Archive, key: KeyPair | None) -> Running:
    return Running(
        tap=Endpoint.parse(served.tap) if served.tap else None,
        control=Endpoint.parse(served.control),
        locked=served.endpoints(Access.KEYED),
        private=served.endpoints(Access.PRIVATE),
        key=key,
        recording=archive.head.header.id,
        patient=archive.head.header.patient,
        encoded_path=os.fsencode(archive.path.resolve()),
    )
