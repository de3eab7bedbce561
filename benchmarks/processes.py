"""Runs a whole process, and measures it from outside."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from msgspec import Struct

ROOT = Path(__file__).parents[1]
CUFFLESS = (sys.executable, ROOT / "main.py")


class Usage(Struct, frozen=True):
    wall_s: float
    cpu_s: float
    peak_mb: float


@contextmanager
def started(*command: object) -> Iterator[subprocess.Popen[bytes]]:
    """Its output is dropped, and it does not outlive the block."""
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with subprocess.Popen(
        [*map(str, command)], cwd=ROOT, stderr=subprocess.DEVNULL, **quiet
    ) as run:
        try:
            yield run
        finally:
            run.kill()


def peak_mb(pid: int | str = "self") -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def measure(*command: object) -> Usage:
    """Memory is polled, because the peak that the kernel reports at exit includes the parent's."""
    began, most_mb = time.perf_counter(), 0.0
    with started(*command) as run:
        while not (ended := os.wait4(run.pid, os.WNOHANG))[0]:
            with suppress(OSError, TypeError):
                most_mb = peak_mb(run.pid)
            time.sleep(0.005)
    _, status, usage = ended
    if status:
        raise SystemExit(f"This failed: {' '.join(map(str, command))}")
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, most_mb)


def in_turn(runs: int, *commands: Sequence[object]) -> list[list[Usage]]:
    """Each command's runs. They take turns, so that a slow spell falls on all alike."""
    rounds = [[measure(*command) for command in commands] for _ in range(runs)]
    return [list(own) for own in zip(*rounds, strict=True)]
