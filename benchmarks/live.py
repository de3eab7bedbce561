"""`record` on the emulator in real time: its cost, its jitter, and what `kill -9` takes."""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.processes import CUFFLESS, started
from cuffless.cli.output import print_facts
from cuffless.storage.recording import RecordingReader

SETTLING_S, MEASURED_S = 40, 180
KILLS, RECORDINGS = 100, 2
DAY_S = 86_400
GROWN_BYTES = """
SELECT sum(pgsize - unused * last) FROM (
    SELECT pgsize, unused, pageno = max(pageno) OVER (PARTITION BY name) AS last FROM dbstat
    WHERE pagetype = 'leaf' AND (name LIKE 'chunks%' OR name LIKE '%_log' OR name = 'anchors')
)"""
"""The pages of the tables that grow, less the room that is left in the last of each."""


def cost(out: Path) -> dict[str, str]:
    """The polling process, which also runs the emulator, is counted apart. See `polling` too."""
    with started(*CUFFLESS, "record", out, "--source", "emulator") as recorder:
        time.sleep(SETTLING_S)
        process = psutil.Process(recorder.pid)
        both = [process, *process.children()]
        before = np.array([sum(own.cpu_times()[:2]) for own in both])
        time.sleep(MEASURED_S)
        shares = (np.array([sum(own.cpu_times()[:2]) for own in both]) - before) / MEASURED_S
        memory_mb = sum(own.memory_info().rss for own in both) / 1e6
        recorder.terminate()
        recorder.wait()
    with RecordingReader(out) as recording:
        t, _ = recording.signal("ecg")
        [(size,)] = recording.query(GROWN_BYTES)
    steps_ms = np.diff(t) * 1000
    jitter_ms = np.abs(steps_ms - np.median(steps_ms))
    return {
        "Rate": f"{len(t) / t[-1]:.1f} pairs a second",
        "Jitter": f"{np.percentile(jitter_ms, 99):.2f} ms at p99, {jitter_ms.max():.1f} ms at most",
        "Recorder": f"{shares[0]:.1%} of a core",
        "Polling and emulator": f"{shares[1:].sum():.1%} of a core",
        "Together": f"{shares.sum():.1%} of a core",
        "Memory": f"{memory_mb:.0f} MB",
        "Disk": f"{size / t[-1] * DAY_S / 1e6:.0f} MB a day",
    }


def kill_and_resume(out: Path) -> list[float]:
    """For each kill, the seconds between the last stored sample and the kill.

    The moments include start-up. If a run stored nothing, the loss counts from its launch.
    """
    rng, losses = random.Random(out.name), []
    for _ in range(KILLS // RECORDINGS):
        with started(*CUFFLESS, "record", out, "--source", "emulator", "--resume") as recorder:
            launched = time.monotonic()
            time.sleep(rng.uniform(0.3, 5))
            killed = time.monotonic()
            recorder.kill()
        losses.append(killed - max(launched, last_sample_at(out)))
    return losses


def last_sample_at(out: Path) -> float:
    """On the monotonic clock. Raises if the file is damaged."""
    if not out.exists():
        return 0.0
    with RecordingReader(out) as recording:
        recording.verify()
        ends = [[block.t[-1] for block in recording.blocks(name)] for name in recording.channels]
        anchors = recording.anchors()
    if not all(ends):
        return 0.0
    return anchors[-1].monotonic_s + min(own[-1] for own in ends) - anchors[-1].t


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(RECORDINGS) as pool:
        folder = Path(name)
        print_facts(f"{MEASURED_S} s on the emulator", cost(folder / "live.db"))
        outs = [folder / f"killed{number}.db" for number in range(RECORDINGS)]
        losses = np.concatenate([*pool.map(kill_and_resume, outs)])
    facts = {"Lost": f"{np.median(losses):.2f} s at the median, {losses.max():.2f} s at worst"}
    print_facts(f"{len(losses)} kills, after each of which every page and chunk was read", facts)


if __name__ == "__main__":
    main()
