"""The thread that sends `status` and cuff readings, and serves the control sockets."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import zmq

from cuffless.drivers.network.client.client_socket import Socket, waiting
from cuffless.drivers.network.server.publisher import Publisher
from cuffless.drivers.network.server.request_handler import STATUSES_PER_S, RequestHandler
from cuffless.drivers.network.server.sockets import BoundSockets
from cuffless.messages import control, wire
from cuffless.messages.control import Reply
from cuffless.messages.errors import InputError

TICK_S = 1 / STATUSES_PER_S
COMMAND_TICK_S = 0.005
REST_PER_WORK = 3
"""However many requests come, they get a quarter of a core at most."""
MOST_COMMANDS = 16
STALE_COMMAND_S = 5.0
"""A cuff reading that has waited longer would be stored at the wrong time."""
ENVELOPE_BYTES = 1 << 10
ENVELOPE_FRAMES = 4
_BUSY = "The recorder is busy, and did nothing. Try again."


class ControlServer(threading.Thread):
    """It alone touches the control sockets, from `start` until `stop` returns.

    A fault in answering is told to `report`, the first time, and costs only that answer.
    """

    def __init__(
        self,
        pairs: Sequence[BoundSockets],
        publisher: Publisher,
        handler: RequestHandler,
        report: Callable[[str], None],
    ) -> None:
        super().__init__(name="Station", daemon=True)
        self._pairs, self._publisher, self._handler, self._report = (
            pairs,
            publisher,
            handler,
            report,
        )
        self._worker = ThreadPoolExecutor(1, "Commands")
        self._commands: list[tuple[Socket, list[bytes], Future[Reply]]] = []
        self._ending = threading.Event()
        self._announced = ("", 0.0)
        self._looked_at = 0.0
        self._faulted = False

    def stop(self) -> None:
        self._ending.set()
        self.join()

    def run(self) -> None:
        poller = zmq.Poller()
        for opened in self._pairs:
            poller.register(opened.control, zmq.POLLIN)
        while not self._ending.is_set():
            poller.poll(round(1000 * (COMMAND_TICK_S if self._commands else TICK_S)))
            began_s = time.thread_time()
            self._guarded(self._step)
            self._ending.wait(min(REST_PER_WORK * (time.thread_time() - began_s), TICK_S))
        self._worker.shutdown()
        self._guarded(self._send_outcomes)
        if self._announced[0] != self._handler.state:
            self._guarded(self._announce)

    def _step(self) -> None:
        now = time.monotonic()
        if now - self._looked_at >= TICK_S:
            self._looked_at = now
            state, at = self._announced
            due = now - at > wire.STATUS_EVERY_S - TICK_S / 2 or state != self._handler.state
            if self._publisher.has_newcomer() or due:
                self._announce()
            self._publish_cuffs()
        self._send_outcomes()
        for opened in self._pairs:
            for frames in waiting(opened.control, 1):
                self._take(opened, frames[:-1], frames[-1])

    def _announce(self) -> None:
        self._announced = (self._handler.state, time.monotonic())
        self._publish_cuffs()
        for opened in self._pairs:
            if opened.tap:
                self._publisher.publish(self._handler.status(opened.pair), opened.tap)
        self._handler.status_seq += 1

    def _publish_cuffs(self) -> None:
        for message in self._handler.new_cuffs():
            self._publisher.publish(message)

    def _take(self, opened: BoundSockets, envelope: list[bytes], body: bytes) -> None:
        if len(envelope) > ENVELOPE_FRAMES or sum(map(len, envelope)) > ENVELOPE_BYTES:
            self._handler.dropped += 1
            return
        try:
            request = self._handler.admit(body, opened.pair)
            if isinstance(request, control.Query):
                reply = self._handler.answer(request, opened.pair)
            elif len(self._commands) < MOST_COMMANDS:
                outcome = self._worker.submit(partial(self._execute, request, time.monotonic()))
                self._commands.append((opened.control, envelope, outcome))
                return
            else:
                reply = self._handler.reply(error=_BUSY)
        except InputError as error:
            reply = self._handler.reply(error=str(error))
        _send(opened.control, envelope, reply)

    def _execute(self, command: control.Command, given_at: float) -> Reply:
        if time.monotonic() - given_at > STALE_COMMAND_S:
            return self._handler.reply(error=_BUSY)
        try:
            return self._handler.execute(command)
        except InputError as error:
            return self._handler.reply(error=str(error))

    def _send_outcomes(self) -> None:
        while self._commands and self._commands[0][2].done():
            socket, envelope, outcome = self._commands.pop(0)
            _send(socket, envelope, outcome.result())

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            if not self._faulted:
                self._report(f"The control socket failed to answer ({type(error).__name__}).")
            self._faulted = True


def _send(socket: Socket, envelope: list[bytes], reply: Reply) -> None:
    with suppress(zmq.Again):
        socket.send_multipart([*envelope, wire.write_json(reply)], zmq.NOBLOCK)
