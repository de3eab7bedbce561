"""One run of the soak: the `record` command itself, with a false clock and with faults added.

It writes a diary: a JSON line for each block as it leaves the source, and for each fault.
"""

import json
import os
import random
import signal
import sqlite3
import sys
import time
import zlib
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from msgspec.structs import replace

from benchmarks.soak_parts.plan import BLOCK_S, Run, make_plan
from cuffless.actors.stage import Lifecycle, Stage
from cuffless.cli.app import run as run_command
from cuffless.drivers import clock
from cuffless.drivers.batches import anchored
from cuffless.drivers.simulation import Profile, SimulatedSource, Trouble, Wearer
from cuffless.drivers.simulation.emulation import BusFault, Emulation
from cuffless.messages.samples import Batch
from cuffless.storage.recording import RecordingReader
from cuffless.workflows import record
from cuffless.workflows.sources import RunningSource, start_source

LIVE_BLOCK_S = 0.1
JUMP_LASTS_S = 120


def checksum(t, values) -> int:
    return zlib.crc32(np.column_stack([np.rint(t * 1e6), values]).astype(np.int64).tobytes())


class FalseClock:
    """The machine's clocks as the plan has them. They move with signal time."""

    def __init__(self, run: Run) -> None:
        self.t, self._run = 0.0, run
        self._jumps = [fault for fault in run.faults if fault.kind == "clock jump"]

    def _jump_s(self) -> float:
        return sum(jump.variant for jump in self._jumps if 0 <= self.t - jump.t < JUMP_LASTS_S)

    def _is_set(self) -> bool:
        return self._run.began_s + self.t >= self._run.boot.set_s

    def time(self) -> float:
        behind_s = 0.0 if self._is_set() else self._run.boot.behind_s
        return self._run.began_s + self.t - behind_s + self._jump_s()

    def monotonic(self) -> float:
        return self._run.began_s + self.t - self._run.boot.began_s

    def synced(self) -> bool:
        return self._is_set() and not self._jump_s()


class FaultyRecorder:
    def __init__(self, run: Run, path: Path, diary) -> None:
        self.clock = FalseClock(run)
        self._run, self._path, self._diary = run, path, diary
        self._waiting = list(run.faults)
        self._due = []
        self._queries = []
        self._receive = Stage.on_receive

    def note(self, **fields) -> None:
        self._diary.write(json.dumps(fields).encode() + b"\n")

    def start_source(self, *args, **named):
        faults = self._run.faults
        if self._run.uses_driver:
            bus = [BusFault(f.variant, f.t, f.t + 2 + f.t % 5) for f in faults if f.kind == "bus"]
            source = start_source(*args, **named, emulation=Emulation(faults=tuple(bus)))
        else:
            troubles = [Trouble(f.variant, f.t, f.t + 60) for f in faults if f.kind == "signal"]
            wearer = Wearer(Profile(seed=self._run.number, troubles=tuple(troubles)))
            fast = SimulatedSource(wearer, self._run.duration_s, block_s=BLOCK_S)
            source = RunningSource(fast.info, self._ending(fast.batches()), None, None)
        info = replace(source.info, start=datetime.fromtimestamp(self.clock.time(), UTC))
        batches = anchored(self._noted(source.batches), lambda: self.clock.t)
        return replace(source, info=info, batches=batches, now_t=lambda: self.clock.t)

    def receive(self, stage, message) -> None:
        """Stands in for every actor's `on_receive`."""
        name = type(stage).__name__
        for fault in list(self._due):
            target = "Recorder" if fault.kind == "disk stall" else fault.variant
            if target == name and not isinstance(message[1], Lifecycle):
                self._due.remove(fault)
                self.note(fault=fault.kind)
                if fault.kind != "disk stall":
                    raise RuntimeError("on purpose")
                time.sleep(fault.variant)
        self._receive(stage, message)

    def _noted(self, batches):
        with closing(batches):
            for batch in batches:
                self.clock.t = batch.until_t
                for block in (block for block in batch.blocks if len(block.t)):
                    self.note(
                        channel=block.channel,
                        span=[block.t[0], block.t[-1]],
                        count=len(block.t),
                        checksum=checksum(block.t, block.values),
                    )
                if batch.until_t % 600 == 0:
                    self.note(t=batch.until_t, memory_mb=psutil.Process().memory_info().rss / 1e6)
                self._cause_faults(batch.until_t)
                yield batch
        self._end_queries(float("inf"))

    def _cause_faults(self, t: float) -> None:
        self._end_queries(t)
        while self._waiting and self._waiting[0].t <= t:
            fault = self._waiting.pop(0)
            if fault.kind in ("actor", "estimator", "disk stall"):
                self._due.append(fault)
                continue
            if fault.kind == "polling process kill":
                psutil.Process().children()[0].kill()
            elif fault.kind == "long query":
                db = sqlite3.connect(self._path)
                db.executescript("BEGIN; SELECT count(*) FROM segments")
                self._queries.append((t + fault.variant, db))
            self.note(fault=fault.kind)

    def _end_queries(self, t: float) -> None:
        while self._queries and self._queries[0][0] <= t:
            self._queries.pop(0)[1].close()

    def _ending(self, batches):
        """Before a kill the samples come as from a device: in small blocks, in real time."""
        for batch in batches:
            if self._run.ending == "stop" or batch.until_t < self._run.duration_s:
                yield batch
                continue
            t = batch.until_t - 8
            yield Batch(tuple(block.between(0, t) for block in batch.blocks), t)
            self._wait_until_stored(t)
            for _ in range(random.Random(self._run.number).randint(30, 70)):
                time.sleep(LIVE_BLOCK_S)
                from_t, t = t, t + LIVE_BLOCK_S
                yield Batch(tuple(block.between(from_t, t) for block in batch.blocks), t)
            self.note(fault=self._run.ending, killed_t=t)
            os.kill(os.getpid(), signal.SIGKILL)

    def _wait_until_stored(self, t: float) -> None:
        with RecordingReader(self._path) as recording:
            while (last := recording.segments()[-1]).t_end - last.t_start < t - 0.01:
                time.sleep(0.2)


def main(hours: int, number: int, path: Path, tap: str) -> int:
    run = make_plan(hours)[number]
    with ExitStack() as stack:
        diary = stack.enter_context(path.with_name(f"run{number}.jsonl").open("wb", buffering=0))
        faulty = FaultyRecorder(run, path, diary)
        for owner, name, stand_in in (
            (record, "start_source", faulty.start_source),
            (Stage, "on_receive", lambda stage, message: faulty.receive(stage, message)),
            (clock, "time", faulty.clock),
            (clock, "_synced", faulty.clock.synced),
            (clock, "_boot_id", lambda: f"boot {run.boot.number}"),
        ):
            stack.enter_context(patch.object(owner, name, stand_in))
        flags = ["--source", "emulator", "--speed", "1000", "--duration", f"{run.duration_s}s"]
        return run_command(["record", str(path), "--resume", "--tap", tap, *flags])


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), sys.argv[4]))
