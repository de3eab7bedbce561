"""How soon a sample and a beat reach the screen, and what the monitor costs.

`python -m benchmarks.monitor [SECONDS]` records the simulated wearer in real time, with real
processes, sockets and terminals. The delays need a machine that is otherwise at rest.
"""

import os
import pty
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
from rich.console import Console

from benchmarks.processes import CUFFLESS
from cuffless.cli.monitor.device import Device
from cuffless.cli.monitor.glyphs import BRAILLE
from cuffless.cli.monitor.screen import Screen, open_screen
from cuffless.cli.monitor.watch import follow
from cuffless.drivers.network.client.subscriber import Subscriber
from cuffless.drivers.network.keyring import Keyring
from cuffless.messages import wire
from cuffless.messages.samples import ECG, PPG
from cuffless.storage.recording import RecordingReader

SIZES = ((60, 20), (80, 24), (200, 50))
MANY = 20
"""Devices on one screen: the same recorder, under that many names."""
OPENING_S = 40.0
"""The first 30 s of beats are held back while polarity and delay are decided."""


class Stopwatch:
    """The real screen, with a note of when each frame had been written and what was new in it."""

    quit = False

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._new: list[tuple[str, float]] = []
        self.shown: dict[str, list[tuple[float, float]]] = {"sample": [], "beat": []}

    def receive(self, device: Device, message: wire.Published) -> None:
        self._screen.receive(device, message)
        if isinstance(message, wire.BeatMessage):
            self._new.append(("beat", message.t))
        elif isinstance(message, wire.SamplesMessage) and message.channel in (ECG, PPG):
            self._new += [("sample", t) for t in message.t]

    def show(self, now_s: float) -> None:
        self._screen.show(now_s)
        written_s = time.monotonic()
        for kind, t in self._new:
            self.shown[kind].append((t, written_s))
        self._new.clear()

    def wait(self) -> None:
        self._screen.wait()


@contextmanager
def terminal(columns: int, lines: int) -> Iterator[int]:
    """A pseudo-terminal whose output is read and thrown away."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (lines, columns))

    def drain() -> None:
        with suppress(OSError):
            while os.read(ours, 1 << 16):
                pass

    threading.Thread(target=drain, daemon=True).start()
    try:
        yield theirs
    finally:
        os.close(theirs)


@contextmanager
def command(*args: object, out: int = subprocess.DEVNULL) -> Iterator[psutil.Process]:
    environ = os.environ | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"}
    streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*CUFFLESS, *map(str, args)], env=environ, **streams) as child:
        try:
            yield psutil.Process(child.pid)
        finally:
            child.terminate()


def time_screen(tap: str, duration_s: float) -> Stopwatch:
    with (
        terminal(80, 24) as fd,
        open(fd, "w", encoding="utf-8", closefd=False) as file,
        Subscriber([tap]) as subscriber,
    ):
        devices, console = [Device(subscriber.links[0])], Console(file=file)
        with open_screen(devices, Keyring(), "watch", console, BRAILLE) as screen:
            stopwatch = Stopwatch(screen)
            follow(subscriber, devices, stopwatch, duration_s, lambda: False)
    return stopwatch


def cost(taps: Sequence[str], size: tuple[int, int], duration_s: float) -> str:
    """Of the whole `monitor` process, once it has started."""
    with terminal(*size) as fd, command("monitor", *taps, out=fd) as monitor:
        time.sleep(8)
        before_s = sum(monitor.cpu_times()[:2])
        time.sleep(duration_s)
        share = (sum(monitor.cpu_times()[:2]) - before_s) / duration_s
        memory_mb = monitor.memory_info().rss / 1e6
    return f"{len(taps)} at {size[0]}×{size[1]}: {share:.1%} of a core, {memory_mb:.0f} MB"


def delays(kind: str, shown: Sequence[tuple[float, float]], origin_s: float) -> str:
    late_s = np.array([written_s - origin_s - t for t, written_s in shown if t > OPENING_S])
    middle, p99 = np.percentile(late_s, (50, 99))
    return (
        f"a {kind} is on the screen after {middle:.2f} s (median), {p99:.2f} s (p99), "
        f"{late_s.max():.2f} s (worst of {len(late_s):,})"
    )


def main(duration_s: float) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        path, tap = folder / "run.db", f"ipc://{folder}/tap"
        stack.enter_context(
            command("record", path, "--source", "emulator", "--tap", tap, "--waveform")
        )
        stopwatch = time_screen(tap, OPENING_S + duration_s)
        with RecordingReader(path) as recording:
            anchor = recording.anchors()[-1]
        for kind, shown in stopwatch.shown.items():
            print(delays(kind, shown, anchor.monotonic_s - anchor.t), flush=True)
        for size in SIZES:
            print(cost([tap], size, duration_s / 10), flush=True)
        aliases = [folder / f"tap{n}" for n in range(MANY)]
        for alias in aliases:
            alias.symlink_to(folder / "tap")
        print(cost([f"ipc://{alias}" for alias in aliases], SIZES[1], duration_s / 10))
        print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 300.0)
