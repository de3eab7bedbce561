"""A TCP link on loopback that can be cut as Wi-Fi is: bytes vanish, and nobody is told."""

import select
import socket
import threading
from contextlib import suppress

from cuffless.config.network import Endpoint


class Proxy:
    """`heard` is every byte that the far side has sent."""

    def __init__(self, target):
        self._target = ("127.0.0.1", Endpoint.parse(target).port)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self.heard = bytearray()
        self.cut = False
        self._partner, self._dead, self._far = {}, set(), set()
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        for end in (self._server, *self._partner):
            end.close()

    def _run(self):
        while not self._closing:
            ready, _, _ = select.select([self._server, *self._partner], [], [], 0.05)
            if self.cut:
                self._dead.update(self._partner)
            for end in ready:
                if end is self._server:
                    self._accept()
                elif end in self._partner:
                    self._pass_on(end)

    def _accept(self):
        near, _ = self._server.accept()
        if not self.cut:
            with suppress(OSError):
                far = socket.create_connection(self._target)
                self._partner |= {near: far, far: near}
                self._far.add(far)
                return
        near.close()

    def _pass_on(self, end):
        with suppress(OSError):
            if data := end.recv(1 << 16):
                if end not in self._dead:
                    self.heard += data if end in self._far else b""
                    self._partner[end].sendall(data)
                return
        other = self._partner.pop(end)
        del self._partner[other]
        end.close()
        other.close()
