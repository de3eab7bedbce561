"""A recorder on real sockets whose signal is fed by hand, and ways to look at what it serves."""

import json
import queue
import sqlite3
import threading
from contextlib import ExitStack, closing, contextmanager
from unittest import mock

import zmq

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.network import Endpoint, NetworkSettings
from cuffless.drivers.network.client.client_socket import wait_for_any
from cuffless.drivers.network.client.copier import Copier
from cuffless.drivers.network.client.link import Link
from cuffless.drivers.network.keyring import Keyring
from cuffless.drivers.network.server import listeners
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.storage.lock import sole_writer
from cuffless.workflows import live
from cuffless.workflows.serving import binding, serving
from cuffless.workflows.sources import RunningSource
from tests.processes import PATIENCE_S, until

ANY_PORT = "tcp://127.0.0.1:*"
OPENING_S = 31


class Device:
    def __init__(
        self,
        path,
        *,
        block_s=1.0,
        resume=False,
        patient=None,
        source=None,
        private=False,
        **network,
    ):
        self.path, self.told = path, []
        self._block_s, self._permits = block_s, queue.SimpleQueue()
        self._stack = stack = ExitStack()
        settings = NetworkSettings(**{"tap": ANY_PORT, "linger": "0s"} | network)
        stack.enter_context(sole_writer(path))
        bound = stack.enter_context(binding(settings, recording=path if private else None))
        source = source or SimulatedSource(Wearer(), 1e6, block_s=block_s)
        started = RunningSource(source.info, self._fed(source), self._end, lambda: 0.0)
        analysis = AnalysisSettings(window="15s")
        if resume:
            self.pipeline = live.resume(path, started, analysis)
        else:
            self.pipeline = live.begin(path, started, analysis, patient=(patient, None))
        self.served = stack.enter_context(serving(self.pipeline, bound, self.told.append))
        self.tap, self.control = self.served.tap, self.served.control
        self._fed_t = self.pipeline.until_t
        self._thread = threading.Thread(target=self.pipeline.run)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.finish()

    def feed(self, seconds):
        """Returns when that much more has been analysed, published and stored."""
        self.publish(seconds)
        wiring = self.pipeline.wiring
        assert wiring.recorder.wait_for(wiring.ledger.flush(), PATIENCE_S)

    def publish(self, seconds):
        """Like `feed`, but it leaves storing to the recorder's own pace."""
        self.release(seconds)
        wiring = self.pipeline.wiring
        stages = (*wiring.upstream, *wiring.listeners)
        with wiring.changed:
            assert wiring.changed.wait_for(
                lambda: self.pipeline.until_t > self._fed_t - 1e-3 and all(s.idle for s in stages),
                PATIENCE_S,
            )

    def release(self, seconds):
        """Lets that much more in, and does not wait."""
        for _ in range(round(seconds / self._block_s)):
            self._permits.put(True)
        self._fed_t += seconds

    def stop(self):
        """Closes the recording. Listeners are not told until `finish`."""
        self._end()
        self._thread.join()

    def finish(self, fault=None):
        self.stop()
        self._stack.__exit__(fault and type(fault), fault, None)

    @contextmanager
    def finishing(self, fault=None):
        """Ends the recording while the block runs."""
        thread = threading.Thread(target=self.finish, args=[fault])
        thread.start()
        yield thread
        thread.join()

    def _end(self):
        self._permits.put(False)

    def _fed(self, source):
        for batch in source.batches():
            if not self._permits.get():
                return
            yield batch


class Logger:
    """One device's share of `listen`, stepped by hand."""

    def __init__(self, tap, folder, control=None, keyring=None, find=None):
        folder.mkdir(exist_ok=True)
        self.told, self._folder = [], folder
        control = control and Endpoint.parse(control)
        self.link = Link(Endpoint.parse(tap), keyring or Keyring(), ["status"], control, find)
        self.copier = Copier(self.link, folder, self.told.append)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.copier.close()

    @property
    def copy(self):
        [path] = self._folder.glob("*.db")
        return path

    def until(self, condition):
        def step():
            wait_for_any(self.link.sockets, 0.05)
            self.copier.step()

        return until(condition, step)

    def reach(self, t):
        self.until(lambda: any(h.duration_s >= t for h in self.copier.copies()[-1:]))

    def see_out(self, device):
        """Ends the recording, and copies it to its end. No other client is waited for."""
        with ExitStack() as afterwards, device.finishing():
            self.until(lambda: self.copier.done)
            afterwards.enter_context(mock.patch.object(listeners, "GRACE_S", 0))


@contextmanager
def plain_socket(kind, endpoint, *topics, **options):
    """pyzmq alone, as a user's own script has it."""
    with zmq.Context() as context, context.socket(kind) as socket:
        for name, value in ({"linger": 0, "rcvtimeo": PATIENCE_S * 1000} | options).items():
            setattr(socket, name, value)
        for topic in topics:
            socket.subscribe(topic)
        socket.connect(endpoint)
        yield socket


def ask(endpoint, **request):
    with plain_socket(zmq.REQ, endpoint) as socket:
        socket.send_json({"v": 1} | request)
        return socket.recv_json()


def beat_lags_s(path, duration_s, block_s=0.1):
    """How much later signal each beat after the opening had to wait for, to be published.

    No block is fed until the one before is dealt with, so the machine's load makes no difference.
    """
    lags = []
    with (
        Device(path, block_s=block_s) as device,
        plain_socket(zmq.SUB, device.tap, "ecg", "beat", "status", rcvhwm=0) as socket,
    ):
        socket.recv_multipart()
        for _ in range(round(duration_s / block_s)):
            device.publish(block_s)
        with device.finishing():
            fed_t = 0.0
            for topic, message in _to_the_end(socket):
                if topic == "ecg":
                    fed_t = (message["seq"] + 1) * block_s
                elif topic == "beat" and message["t"] > OPENING_S:
                    lags.append(fed_t - message["t"])
    return lags


def heard_to_the_end(socket):
    """Each topic's messages, up to the recorder's last status."""
    heard = {}
    for topic, message in _to_the_end(socket):
        heard.setdefault(topic, []).append(message)
    return heard


def _to_the_end(socket):
    message = {}
    while message.get("state") != "finished":
        topic, body = socket.recv_multipart()
        message = json.loads(body, parse_constant=_not_json)
        yield topic.decode(), message


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")


def rows(path, sql):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        return db.execute(sql).fetchall()


def contents(path):
    """Every row of every table, but for the name of the source."""
    tables = rows(path, "SELECT name FROM sqlite_master WHERE type = 'table'")
    found = {table: rows(path, f"SELECT * FROM {table}") for (table,) in tables}
    return found | {"header": [row for row in found["header"] if row[0] != "source"]}


def line_with(stream, words):
    seen = []
    for line in stream:
        if words in line:
            return line
        seen.append(line)
    raise AssertionError(f"{words!r} never came: {seen}")
