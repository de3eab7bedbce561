"""`cuffless view`"""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli.output import notice, say

Shown = Annotated[
    Path,
    Argument(metavar="REC_OR_FOLDER", readable=False, help="A recording (.db), or a folder."),
]
Port = Annotated[
    int, Option(min=0, max=65535, show_default=False, help="The port. By default, a free one.")
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Only print the address.")]


def command(path: Shown, port: Port = 0, no_browser: NoBrowser = False) -> None:
    """Review and correct recordings in the browser, from the whole day down to each beat."""
    import asyncio

    from cuffless.viewer.server import serve

    def ready(address: str) -> None:
        say(address)
        notice("Open this address in a browser on this computer. Press Ctrl-C to stop.")
        if not no_browser and _has_desktop():
            import webbrowser

            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        asyncio.run(serve(path, port, ready))


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    names = "DISPLAY", "WAYLAND_DISPLAY", "BROWSER"
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))
