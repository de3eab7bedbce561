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


def _family(pid: int) -> list[int]:
    """A process, and the children of its main thread."""
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def measure(*command: object) -> Usage:
    """Memory is the sum of the peaks of the process and its children. It is polled, because the
    peak that the kernel reports at exit includes the parent's."""
    began, peaks_mb = time.perf_counter(), {}
    with started(*command) as run:
        while not (ended := os.wait4(run.pid, os.WNOHANG))[0]:
            with suppress(OSError, TypeError):
                peaks_mb.update((pid, peak_mb(pid)) for pid in _family(run.pid))
            time.sleep(0.01)
    _, status, usage = ended
    if status:
        raise SystemExit(f"This failed: {' '.join(map(str, command))}")
    cpu_s = usage.ru_utime + usage.ru_stime
    return Usage(time.perf_counter() - began, cpu_s, sum(peaks_mb.values()))


def in_turn(runs: int, *commands: Sequence[object]) -> list[list[Usage]]:
    """Each command's runs. They take turns, so that a slow spell falls on all alike."""
    rounds = [[measure(*command) for command in commands] for _ in range(runs)]
    return [list(own) for own in zip(*rounds, strict=True)]
