"""The product as a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

MAIN = Path(__file__).parent.parent / "main.py"


@contextmanager
def running(*args, script=MAIN, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, script, *map(str, args)]
    with subprocess.Popen(command, text=True, **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, timeout_s=90):
    """For what another process does to a file, which raises no event to wait on."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
