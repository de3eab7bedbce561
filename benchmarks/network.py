"""The tap and `listen`, with real processes on loopback and the simulated wearer.

`python -m benchmarks.network [PART…]` runs any of: lag, idle, frames, crowd, stall, cut, many,
backlog. All of them take about ten minutes. The delays need an idle machine.
"""

import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import zmq

from benchmarks.monitor import delays
from benchmarks.parts import chosen
from cuffless.drivers.simulation import SimulatedSource, Wearer
from cuffless.storage.recording import RecordingReader
from tests.devices import (
    ANY_PORT,
    Device,
    ask,
    beat_lags_s,
    contents,
    line_with,
    plain_socket,
    rows,
)
from tests.processes import ROOT, running, until
from tests.proxy import Proxy

SUBSCRIBERS, DEVICES = 50, 20
LAG_S, CROWD_S, MANY_S, CUT_S = 300, 180, 60, 60
STALL_SPEED, STALL_S = 20, 150
BACKLOG_S = 1800
IDLE_S = 40
RATE_HZ = 200
START_S = 300


class Recorder:
    """A `record` process, once it has said where its sockets are."""

    def __init__(self, path: Path, child: subprocess.Popen[str]) -> None:
        self.path, self.child = path, child
        self.tap, self.control = re.findall(r"tcp://[\d.]+:\d+", line_with(child.stderr, "Tap at"))

    def status(self) -> dict:
        return ask(self.control, op="status")["status"]

    def finish(self) -> None:
        self.child.terminate()
        self.child.communicate()


@contextmanager
def recorder(path: Path, *flags: object, source: object = "emulator") -> Iterator[Recorder]:
    with running("record", path, "--source", source, "--tap", ANY_PORT, "--json", *flags) as child:
        yield Recorder(path, child)


def cpu_s(child: subprocess.Popen[str]) -> float:
    return sum(psutil.Process(child.pid).cpu_times()[:2])


def size_mb(child: subprocess.Popen[str]) -> float:
    return psutil.Process(child.pid).memory_info().rss / 1e6


def copied_s(folder: Path, recording_id: str) -> float:
    path = folder / f"{recording_id}.db"
    return rows(path, "SELECT ifnull(max(t_end), 0) FROM segments")[0][0] if path.exists() else 0


def is_identical(device: Recorder | Device, folder: Path) -> bool:
    with RecordingReader(device.path) as recording:
        return contents(folder / f"{recording.header.id}.db") == contents(device.path)


def simulated(path: Path, duration_s: float) -> Path:
    """A recording to replay, which costs a device less than the emulator does."""
    with Device(path, block_s=60) as device:
        device.feed(duration_s)
    return path


def lag(folder: Path) -> Iterator[str]:
    """The part of a beat's delay that no faster machine would take away."""
    lags_s = beat_lags_s(folder / "a.db", LAG_S)
    middle, p99 = np.percentile(lags_s, (50, 99))
    yield f"{len(lags_s)} beats waited for {middle:.2f} s of signal (median), {p99:.2f} s (p99)"


def idle(folder: Path) -> Iterator[str]:
    """What the local socket costs: two recorders side by side, one of them with no socket."""
    without = (
        "import main, cuffless.workflows.record as record; binding = record.binding\n"
        "record.binding = lambda settings, **_: binding(settings); main.main()"
    )
    source = "--source", "emulator", "--json"
    with (
        running("record", folder / "a.db", *source) as usual,
        running(without, "record", folder / "b.db", *source, script="-c", cwd=ROOT) as bare,
    ):
        time.sleep(IDLE_S)
        before_s = cpu_s(usual), cpu_s(bare)
        time.sleep(IDLE_S)
        shares = [(cpu_s(c) - s) / IDLE_S for c, s in zip((usual, bare), before_s, strict=True)]
        for child in (usual, bare):
            child.terminate()
            child.communicate()
    yield f"the recorder takes {shares[0]:.2%} of a core, and {shares[1]:.2%} with no socket"


def frames(folder: Path) -> Iterator[str]:
    """The recorder's peak memory, after requests of many frames."""
    with recorder(folder / "a.db") as device:
        status = Path(f"/proc/{device.child.pid}/status")
        for count, size in ((1, 1), (50, 10**7), (2000, 60_000)):
            with plain_socket(zmq.DEALER, device.control) as socket:
                socket.send_multipart([bytes(size)] * count, copy=False)
                time.sleep(3)
            [peak_kb] = re.findall(r"VmHWM:\s+(\d+)", status.read_text())
            yield f"after {count} frames of {size:,} bytes: {int(peak_kb) / 1000:.0f} MB"
        device.finish()


def crowd(folder: Path) -> Iterator[str]:
    """One device in real time, and plain subscribers to every topic."""
    with ExitStack() as stack:
        device = stack.enter_context(recorder(folder / "a.db", "--duration", f"{CROWD_S}s"))
        poller = zmq.Poller()
        numbers: dict[zmq.Socket, dict[bytes, list[int]]] = {}
        for _ in range(SUBSCRIBERS):
            socket = stack.enter_context(plain_socket(zmq.SUB, device.tap, ""))
            poller.register(socket, zmq.POLLIN)
            numbers[socket] = {}
        came: dict[str, list[tuple[float, float]]] = {"sample": [], "beat": []}
        timed, began = socket, (time.monotonic(), cpu_s(device.child))
        while poller.sockets and (ready := poller.poll(START_S * 1000)):
            for socket, _ in ready:
                topic, body = socket.recv_multipart()
                message, now_s = json.loads(body), time.monotonic()
                numbers[socket].setdefault(topic, []).append(message["seq"])
                if socket is timed and topic == b"beat":
                    came["beat"].append((message["t"], now_s))
                elif socket is timed and "values" in message:
                    came["sample"] += [(t, now_s) for t in message["t"]]
                elif message.get("state") == "finished":
                    poller.unregister(socket)
                    counts = {name.encode(): n for name, n in message["next_seq"].items()}
        share = (cpu_s(device.child) - began[1]) / (time.monotonic() - began[0])
        device.child.communicate()
    due = sum(n - own[t][0] for own in numbers.values() for t, n in counts.items() if t in own)
    got = sum(len(set(own.get(topic, ()))) for own in numbers.values() for topic in counts)
    yield f"{SUBSCRIBERS} subscribers got {got:,} of {due:,} messages since they joined"
    yield f"the recorder took {share:.1%} of a core, its polling process aside"
    with RecordingReader(device.path) as recording:
        anchor = recording.anchors()[-1]
    for kind, times in came.items():
        said = delays(kind, times, anchor.monotonic_s - anchor.t)
        yield said.replace("on the screen", "with the last subscriber")


def stall(folder: Path) -> Iterator[str]:
    """A subscriber that never reads, at one of two recorders that run fast."""
    source = simulated(folder / "source.db", 2 * STALL_SPEED * STALL_S)
    with (
        recorder(folder / "a.db", "--speed", STALL_SPEED, source=source) as device,
        recorder(folder / "b.db", "--speed", STALL_SPEED, source=source) as alone,
        plain_socket(zmq.SUB, device.tap, "", rcvhwm=1, rcvbuf=4096) as stalled,
    ):
        sizes_mb: dict[Recorder, list[str]] = {device: [], alone: []}
        for _ in range(5):
            time.sleep(STALL_S / 5)
            for each, sizes in sizes_mb.items():
                sizes.append(f"{size_mb(each.child):.1f}")
        published, kept = device.status()["next_seq"]["ecg"], 0
        while True:
            topic, body = stalled.recv_multipart()
            if topic == b"ecg" and json.loads(body)["seq"] >= published:
                break
            kept += topic == b"ecg"
        device.finish()
    with RecordingReader(device.path) as recording:
        t, duration_s = recording.signal("ecg")[0], recording.duration_s()
    yield f"the subscriber missed {published - kept:,} of {published:,} ECG blocks"
    for name, each in (("its recorder", device), ("a recorder with no subscriber", alone)):
        yield f"{name}, every {STALL_S / 5:.0f} s: {', '.join(sizes_mb[each])} MB"
    yield (
        f"it stored {len(t):,} of {round(duration_s * RATE_HZ):,} ECG samples in "
        f"{duration_s / 60:.0f} min, at most {1000 * np.diff(t).max():.1f} ms apart"
    )


def cut(folder: Path) -> Iterator[str]:
    """Both of a listener's connections lose every byte for a real minute, without a reset."""
    pc = folder / "pc"
    with (
        recorder(folder / "a.db") as device,
        Proxy(device.tap) as tap,
        Proxy(device.control) as control,
        running("listen", tap.endpoint, "--control", control.endpoint, "-o", pc) as listener,
    ):
        recording_id = device.status()["recording"]
        until(lambda: copied_s(pc, recording_id) > 10)
        tap.cut = control.cut = True
        time.sleep(CUT_S)
        ask(device.control, op="calibrate", sbp=120, dbp=80)
        mended_t, held_s = device.status()["t"], copied_s(pc, recording_id)
        tap.cut = control.cut = False
        mended_s = time.monotonic()
        until(lambda: copied_s(pc, recording_id) >= mended_t)
        yield f"{mended_t - held_s:.0f} s were made up in {time.monotonic() - mended_s:.1f} s"
        device.finish()
        listener.communicate()
    yield f"the copy is {'identical' if is_identical(device, pc) else 'DIFFERENT'}"


def many(folder: Path) -> Iterator[str]:
    """One listener, and devices in real time. To fit on one machine they share this process."""
    pc, source = folder / "pc", SimulatedSource(Wearer(), MANY_S + 1, block_s=1)
    batches = list(source.batches())
    canned = SimpleNamespace(info=source.info, batches=lambda: batches)
    with ExitStack() as stack:
        devices = [
            stack.enter_context(Device(folder / f"{number}.db", source=canned, linger="60s"))
            for number in range(DEVICES)
        ]
        listener = stack.enter_context(running("listen", *(d.tap for d in devices), "-o", pc))
        ids = [ask(device.control, op="status")["recording"] for device in devices]
        until(lambda: len(list(pc.glob("*.db"))) == DEVICES, timeout_s=START_S)
        began, behind_s = (time.monotonic(), cpu_s(listener)), []
        for second in range(1, MANY_S + 1):
            time.sleep(max(began[0] + second - time.monotonic(), 0))
            sampled = second % DEVICES
            behind_s.append(devices[sampled].pipeline.until_t - copied_s(pc, ids[sampled]))
            for device in devices:
                device.release(1)
        until(lambda: all(copied_s(pc, each) > MANY_S - 3 for each in ids), timeout_s=START_S)
        took_s, share = time.monotonic() - began[0], (cpu_s(listener) - began[1]) / MANY_S
        listener_mb = size_mb(listener)
        for device in devices:
            stack.enter_context(device.finishing())
        listener.communicate()
    same = sum(is_identical(device, pc) for device in devices)
    yield f"{same} of {DEVICES} copies are identical, with {MANY_S} s copied in {took_s:.0f} s"
    yield f"a copy is {np.median(behind_s):.0f} s behind (median), {max(behind_s):.0f} s at worst"
    yield f"the listener took {share:.1%} of a core and {listener_mb:.0f} MB"


def backlog(folder: Path) -> Iterator[str]:
    """A listener that joins late."""
    pc = folder / "pc"
    with Device(folder / "a.db", linger="60s") as device:
        for _ in range(BACKLOG_S // 60):
            device.feed(60)
        recording_id = ask(device.control, op="status")["recording"]
        with running("listen", device.tap, "-o", pc) as listener:
            line_with(listener.stderr, "Logging to")
            began = time.monotonic(), cpu_s(listener)
            until(lambda: copied_s(pc, recording_id) >= BACKLOG_S, timeout_s=START_S)
            took_s, used_s = time.monotonic() - began[0], cpu_s(listener) - began[1]
            with device.finishing():
                listener.communicate()
    yield f"{BACKLOG_S // 60} min were copied in {took_s:.1f} s, with {used_s:.1f} s of its CPU"
    yield f"the copy is {'identical' if is_identical(device, pc) else 'DIFFERENT'}"


def main() -> None:
    for part in chosen(lag, idle, frames, crowd, stall, cut, many, backlog):
        name = part.__name__
        with tempfile.TemporaryDirectory() as folder:
            os.environ |= {f"XDG_{kind}_HOME": folder for kind in ("CONFIG", "DATA", "STATE")}
            for line in part(Path(folder)):
                print(f"{name}: {line}", flush=True)
        print(f"{name}: load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
