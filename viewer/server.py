"""Serves the review page on this computer only."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from socket import socket

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from cuffless.messages.errors import InputError
from cuffless.viewer import assets
from cuffless.viewer.handlers import ROUTES, Site
from cuffless.viewer.library import Library

ADDRESS = "127.0.0.1"
MOST_BODY_BYTES = 1 << 16


async def serve(path: Path, port: int, ready: Callable[[str], None]) -> None:
    """Serve a recording or a folder until cancelled. An edit that has begun is then finished.

    Port 0 takes a free one. `ready` is given the page's whole address. Raises `InputError` if
    there is nothing to show, or the port is taken.
    """
    # Tornado would print the address of a malformed request, and with it the token.
    logging.getLogger("tornado").setLevel(logging.CRITICAL)
    assets.files()
    library, sockets = Library(path), _listen(port)
    port, token = sockets[0].getsockname()[1], secrets.token_hex(24)
    site = Site(library, token, port, reader=ThreadPoolExecutor(1), writer=ThreadPoolExecutor(1))
    application = Application([(route, how, {"site": site}) for route, how in ROUTES.items()])
    server = HTTPServer(application, max_body_size=MOST_BODY_BYTES)
    server.add_sockets(sockets)
    if not library.is_folder:
        # This fills the caches while the browser loads. A fault is shown when the page asks.
        site.reader.submit(lambda: library.review("").overview())
    try:
        ready(f"http://{ADDRESS}:{port}/?token={token}")
        await asyncio.Event().wait()
    finally:
        server.stop()
        await server.close_all_connections()
        for executor in (site.reader, site.writer):
            executor.shutdown(cancel_futures=True)


def _listen(port: int) -> list[socket]:
    try:
        return bind_sockets(port, ADDRESS)
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another, or leave out --port."
        ) from error
