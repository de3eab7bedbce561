"""The product as a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
MAIN = ROOT / "main.py"
PATIENCE_S = 90


@contextmanager
def running(*args, script=MAIN, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, script, *map(str, args)]
    with subprocess.Popen(command, text=True, **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition, step=lambda: time.sleep(0.02), timeout_s=PATIENCE_S):
    """For what raises no event to wait on, such as another process writing a file."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        step()
    return result
