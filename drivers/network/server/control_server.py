"""The thread that sends `status` and serves the control sockets."""

import socket
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from logging import getLogger

import zmq

from cuffless.drivers.network.frames import Socket, waiting
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.drivers.network.server.request_handler import STATUSES_PER_S, RequestHandler
from cuffless.drivers.network.server.sockets import BoundSockets
from cuffless.messages import control, wire
from cuffless.messages.control import Reply
from cuffless.messages.errors import InputError

TICK_S = 1 / STATUSES_PER_S
IDLE_TICK_S = 5.0
"""With no subscriber there is no status to send, and the thread sleeps until it is woken."""
REST_PER_WORK = 3
"""However many requests come, they get a quarter of a core at most."""
MOST_COMMANDS = 16
STALE_COMMAND_S = 5.0
"""A cuff reading that has waited longer would be stored at the wrong time."""
ENVELOPE_BYTES = 1 << 10
_BUSY = "The recorder is busy, and did nothing. Try again."
_log = getLogger(__name__)


class ControlServer(threading.Thread):
    """Serves the control sockets. No other thread uses them from `start` until `stop` returns.

    A fault in answering costs only that answer. The first one is given to `report`.
    """

    def __init__(
        self,
        sockets: Sequence[BoundSockets],
        publisher: Publisher,
        handler: RequestHandler,
        report: Callable[[str], None],
    ) -> None:
        super().__init__(name="ControlServer", daemon=True)
        self._sockets, self._publisher = sockets, publisher
        self._handler, self._report = handler, report
        self._worker = ThreadPoolExecutor(1, "Commands")
        self._commands: list[tuple[Socket, list[bytes], Future[Reply]]] = []
        self._ending = threading.Event()
        self._wake_sender, self._wake_receiver = socket.socketpair()
        self._announced_state, self._announced_at = "", 0.0
        self._status_wanted = self._faulted = False
        self._poller = zmq.Poller()
        self._poller.register(self._wake_receiver.fileno(), zmq.POLLIN)
        for bound in sockets:
            self._poller.register(bound.control, zmq.POLLIN)
            if bound.tap:
                # Other threads send on a tap, so only its file descriptor may be polled here.
                self._poller.register(bound.tap.fileno(), zmq.POLLIN)

    def stop(self) -> None:
        self._ending.set()
        self._wake()
        self.join()
        self._wake_sender.close()
        self._wake_receiver.close()

    def run(self) -> None:
        while not self._ending.is_set():
            began_s = time.thread_time()
            self._guarded(self._step)
            self._ending.wait(min(REST_PER_WORK * (time.thread_time() - began_s), TICK_S))
            self._wait()
        self._worker.shutdown()
        self._guarded(self._send_outcomes)
        if self._announced_state != self._handler.state:
            self._guarded(self._announce)

    def _wait(self) -> None:
        timeout_s = TICK_S if self._publisher.has_subscribers else IDLE_TICK_S
        if self._wake_receiver.fileno() in dict(self._poller.poll(round(1000 * timeout_s))):
            self._wake_receiver.recv(1 << 10)

    def _wake(self) -> None:
        self._wake_sender.send(b"\0")

    def _step(self) -> None:
        self._status_wanted |= self._publisher.read_subscriptions()
        self._status_wanted |= self._announced_state != self._handler.state
        period_s = TICK_S if self._status_wanted else wire.STATUS_EVERY_S - TICK_S / 2
        if self._publisher.has_subscribers and time.monotonic() - self._announced_at >= period_s:
            self._announce()
        self._send_outcomes()
        for bound in self._sockets:
            for frames in waiting(bound.control, 1):
                self._take(bound, frames[:-1], frames[-1])

    def _announce(self) -> None:
        self._announced_state, self._announced_at = self._handler.state, time.monotonic()
        self._status_wanted = False
        for bound in self._sockets:
            if bound.tap:
                self._publisher.publish(self._handler.status(bound.pair), bound.tap)
        self._handler.status_seq += 1

    def _take(self, bound: BoundSockets, envelope: list[bytes], body: bytes) -> None:
        if not envelope or sum(map(len, envelope)) > ENVELOPE_BYTES:
            self._handler.dropped += 1
            return
        try:
            request = self._handler.admit(body, bound.pair)
            if isinstance(request, control.Query):
                reply = self._handler.answer(request, bound.pair)
            elif len(self._commands) < MOST_COMMANDS:
                outcome = self._worker.submit(partial(self._execute, request, time.monotonic()))
                outcome.add_done_callback(lambda _: self._wake())
                self._commands.append((bound.control, envelope, outcome))
                return
            else:
                reply = self._handler.reply(error=_BUSY)
        except InputError as error:
            reply = self._handler.reply(error=str(error))
        _send(bound.control, envelope, reply)

    def _execute(self, command: control.Command, given_at: float) -> Reply:
        if time.monotonic() - given_at > STALE_COMMAND_S:
            return self._handler.reply(error=_BUSY)
        return self._handler.execute(command)

    def _send_outcomes(self) -> None:
        while self._commands and self._commands[0][2].done():
            control_socket, envelope, outcome = self._commands.pop(0)
            self._status_wanted = True
            _send(control_socket, envelope, outcome.result())

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            if not self._faulted:
                _log.exception("The control socket failed to answer.")
                self._report(f"The control socket failed to answer ({type(error).__name__}).")
            self._faulted = True


def _send(control_socket: Socket, envelope: list[bytes], reply: Reply) -> None:
    with suppress(zmq.Again):
        control_socket.send_multipart([*envelope, wire.write_json(reply)], zmq.NOBLOCK)
