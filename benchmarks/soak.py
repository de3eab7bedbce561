"""Two simulated days through `record`, sped up, with faults thrown in. It takes most of an hour.

Give a number of hours for a shorter run. Every hour the bus goes wrong in one of seven ways and
one of the actors raises, and every six hours the polling process is killed and the disk stalls.
"""

import json
import random
import sys
import tempfile
import time
import zlib
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import cycle
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import numpy as np
import psutil
from msgspec.structs import replace

from benchmarks.processes import started
from cuffless.actors.stage import Lifecycle, Stage
from cuffless.cli.app import run
from cuffless.cli.output import print_facts
from cuffless.drivers.simulation import Profile, Trouble
from cuffless.drivers.simulation.emulation import BusFault, Emulation, FaultKind
from cuffless.storage.recording import Recording
from cuffless.workflows import record as holter
from cuffless.workflows.sources import start_source

HOUR_S = 3600
ACTORS = ("SamplerActor", "ECGProcessor", "PPGProcessor", "BeatAligner", "Estimator", "Recorder")
STALL_S = 30.0
HOLE_S = 0.1
"""A longer time between two samples needs an event that explains it."""


class Tally:
    """A count and a checksum of each channel's times and counts, however they are cut."""

    def __init__(self) -> None:
        self.sums: Counter[str] = Counter()

    def add(self, block) -> None:
        pairs = np.column_stack([np.rint(block.t * 1e6), block.values]).astype(np.int64)
        key = f"{block.channel} checksum"
        self.sums[key] = zlib.crc32(pairs.tobytes(), self.sums[key])
        self.sums[block.channel] += len(block.t)


def emulation(hours: int) -> Emulation:
    chance, kinds = random.Random(0), cycle(get_args(FaultKind))
    troubles = cycle(("movement", "lead_off", "finger_off", "hum", "ectopic"))
    starts = [hour * HOUR_S + chance.uniform(60, 3000) for hour in range(hours)]
    return Emulation(
        profile=Profile(troubles=tuple(Trouble(next(troubles), t + 200, t + 320) for t in starts)),
        faults=tuple(BusFault(next(kinds), t, t + chance.uniform(2, 20)) for t in starts),
    )


def record_with_faults(out: Path, hours: int) -> None:
    """The `record` command itself, with a tally taken as samples leave the source."""
    tally, receive = Tally(), Stage.on_receive
    due: list[tuple[str, str]] = []

    def tallied(batches):
        hour = 0
        for batch in batches:
            for block in batch.blocks:
                tally.add(block)
            if batch.until_t > (hour + 0.9) * HOUR_S:
                due.append((ACTORS[hour % len(ACTORS)], "raise"))
                if hour % 6 == 1:
                    due.append(("Recorder", "stall"))
                    psutil.Process().children()[0].kill()
                hour += 1
            yield batch

    def start(*args):
        source = start_source(*args, emulation=emulation(hours))
        return replace(source, batches=tallied(source.batches))

    def faulty(stage, message):
        if due and due[0][0] == type(stage).__name__ and not isinstance(message[1], Lifecycle):
            if due.pop(0)[1] == "raise":
                raise RuntimeError("on purpose")
            time.sleep(STALL_S)
        receive(stage, message)

    with ExitStack() as stack:
        stack.enter_context(patch.object(holter, "start_source", start))
        stack.enter_context(patch.object(Stage, "on_receive", faulty))
        flags = ["--source", "emulator", "--speed", "1000", "--duration", f"{hours}h"]
        status = run(["record", str(out), *flags])
    out.with_suffix(".json").write_text(json.dumps(tally.sums))
    sys.exit(status)


def watch_memory(out: Path, hours: int) -> np.ndarray:
    """MB over the recorder and its children, once a second."""
    sizes = []
    with started(sys.executable, "-m", "benchmarks.soak", hours, out) as recorder:
        process = psutil.Process(recorder.pid)
        while recorder.poll() is None:
            with suppress(psutil.Error):
                sizes.append(sum(p.memory_info().rss for p in [process, *process.children()]))
            time.sleep(1)
    if recorder.returncode:
        raise SystemExit(f"record ended with status {recorder.returncode}.")
    return np.array(sizes) / 1e6


def audit(recording: Recording) -> tuple[Tally, list[tuple[float, float]]]:
    """What is stored, and the holes in it."""
    tally, holes = Tally(), []
    for name in recording.channels:
        last_t = 0.0
        for block in recording.blocks(name):
            tally.add(block)
            t = np.concatenate([[last_t], block.t])
            if name == "ecg":
                holes += [(t[n], t[n + 1]) for n in np.flatnonzero(np.diff(t) > HOLE_S)]
            last_t = t[-1]
    return tally, holes


def main(hours: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "soak.db"
        memory_mb = watch_memory(out, hours)
        sampled = json.loads(out.with_suffix(".json").read_text())
        with Recording(out) as recording:
            recording.verify()
            stored, holes = audit(recording)
            events, readings = recording.events(), recording.readings()
        disk_mb = out.stat().st_size / 1e6
    faults_t = np.array([event.t for event in events if event.kind == "adc_fault"])
    marked = sum(((faults_t > start - 1) & (faults_t < end)).any() for start, end in holes)
    quarters = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(memory_mb, 4))
    kinds = Counter(event.kind for event in events)
    facts = {
        "Samples taken": f"{sampled['ecg'] + sampled['ppg']:,}",
        "Samples stored": f"{stored.sums['ecg'] + stored.sums['ppg']:,}",
        "Checksums": "the same" if stored.sums == sampled else "DIFFERENT",
        "Gaps": f"{len(holes)}, {sum(b - a for a, b in holes):.0f} s in all; {marked} marked",
        "Restarts": kinds["actor_restarted"],
        "With a reading": f"{sum(r.t_end - r.t_start for r in readings) / hours / HOUR_S:.1%}",
        "Memory": f"{quarters} MB by quarter; {memory_mb.max():.0f} MB at most",
        "Disk": f"{disk_mb * 24 / hours:.0f} MB a day",
    }
    print_facts(f"{hours} simulated hours in {len(memory_mb) / 60:.0f} minutes", facts)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        record_with_faults(Path(sys.argv[2]), int(sys.argv[1]))
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 48)
