"""Seven simulated days through `record` and `listen`, with about 1,000 mixed faults.

`python -m benchmarks.soak [HOURS]` fails if a sample is lost without cause, a clock time is wrong,
memory grows, or the listener's copy differs. The emulated driver is slow, so it runs only for ten
minutes at a time, with the bus faults. The rest comes straight from the simulated wearer, in
blocks of 60 s. The seconds before each kill come in real time, in blocks of 0.1 s.
"""

import json
import random
import resource
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from benchmarks.processes import CUFFLESS, ROOT, started
from benchmarks.soak_parts.checks import check_clocks, check_samples, diary, table_checksums
from benchmarks.soak_parts.plan import FULL_HOURS, HOUR_S, Run, make_plan
from cuffless.cli.output import print_facts
from cuffless.storage.recording import RecordingReader
from cuffless.storage.wal import remove_logs

PAGE_BYTES = 4096
PROCESSES = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
MOST_GROWTH = 1.1
"""Of memory, from the second quarter of the longest run to its last."""


class Listener:
    """A `listen` process, which is started again when it is killed."""

    def __init__(self, tap: str, folder: Path) -> None:
        self._command = *CUFFLESS, "listen", tap, "-o", folder, "--keep-waiting"
        self._process = ExitStack()
        self.restart()

    def restart(self) -> None:
        self._process.close()
        self._process.enter_context(started(*self._command))

    def close(self) -> None:
        self._process.close()


def free_tap() -> str:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


def record(hours: int, run: Run, path: Path, tap: str, listener: Listener) -> None:
    """Run one recorder to its end, and kill the listener whenever its diary asks for that."""
    (log := path.with_name(f"run{run.number}.jsonl")).touch()
    command = "-m", "benchmarks.soak_parts.recorder", hours, run.number, path, tap
    with log.open() as lines, started(sys.executable, *command) as recorder:
        while recorder.poll() is None:
            time.sleep(0.2)
            for _ in range(lines.read().count("listener kill")):
                listener.restart()
    if recorder.returncode != (0 if run.ending == "stop" else -9):
        raise SystemExit(f"Run {run.number} ended with status {recorder.returncode}.")


def damage_and_repair(path: Path, seed: int) -> list[dict]:
    """Zero two pages and cut off the last, and go on in what `repair` saves. Returns the losses."""
    chance, size = random.Random(seed), path.stat().st_size
    with path.open("rb+") as file:
        for page in chance.sample(range(size // PAGE_BYTES), 2):
            file.seek(page * PAGE_BYTES)
            file.write(bytes(PAGE_BYTES))
        file.truncate(size - PAGE_BYTES)
    command = [*CUFFLESS, "repair", path, "-o", out := path.with_name("repaired.db"), "--json"]
    result = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    remove_logs(path)
    out.replace(path)
    return [loss for loss in result["lost"] if loss["what"] == "samples"]


def soak(hours: int, runs: list[Run], path: Path) -> list[dict]:
    holes, tap = [], free_tap()
    with closing(Listener(tap, path.with_name("copies"))) as listener:
        for run in runs:
            record(hours, run, path, tap, listener)
            if run.damaged:
                holes += damage_and_repair(path, run.number)
            print(f"Run {run.number + 1} of {len(runs)} has ended: {run.ending}.", flush=True)
    return holes


def memory_by_quarter(folder: Path, run: Run) -> list[float]:
    sizes_mb = [line["memory_mb"] for line in diary(folder, run, "memory_mb")]
    return [float(np.median(part)) for part in np.array_split(sizes_mb, 4)]


def main(hours: int) -> None:
    runs, began = make_plan(hours), time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        holes = soak(hours, runs, path := Path(name, "soak.db"))
        faults = Counter(line["fault"] for run in runs for line in diary(Path(name), run, "fault"))
        faults["damage"] = sum(run.damaged for run in runs)
        memory_mb = memory_by_quarter(Path(name), runs[-1])
        first_mb = memory_by_quarter(Path(name), runs[0])[-1]
        with RecordingReader(path) as recording:
            recording.verify()
            fates, worst_s = check_samples(recording, runs, holes)
            clocks = check_clocks(recording, runs)
            with RecordingReader(Path(name, "copies", f"{recording.header.id}.db")) as copy:
                ours, theirs = table_checksums(recording), table_checksums(copy)
            [(covered_s,)] = recording.query("SELECT total(t_end - t_start) FROM readings")
        disk_mb = path.stat().st_size / 1e6
    differing = [table for table in ours if ours[table] != theirs.get(table)]
    cpu_s = sum(sum(resource.getrusage(who)[:2]) for who in PROCESSES)
    quarters = ", ".join(f"{size:.0f}" for size in memory_mb)
    facts = {
        "Faults": [f"{faults.total():,} in all", *(f"{n} {kind}" for kind, n in faults.items())],
        "Through the driver": f"{sum(r.duration_s for r in runs if r.uses_driver) / 60:.0f} min",
        "Samples stored": f"{fates['stored']:,}, with the same times and counts as were taken",
        "Lost to kills": f"{fates['kill']:,}, at most the last {worst_s:.2f} s",
        "Lost to damage": f"{fates['damage']:,}, all listed by repair",
        "Lost otherwise": f"{fates['unexplained']:,}",
        "Clocks of runs": ", ".join(f"{clocks[v]} {v}" for v in ("right", "unknown", "wrong")),
        "Listener's copy": f"differs in {', '.join(differing)}" if differing else "identical",
        "With a reading": f"{covered_s / hours / HOUR_S:.1%}",
        "Memory": f"{first_mb:.0f} MB in the first run; {quarters} MB by quarter of the last, "
        f"which took {runs[-1].duration_s / HOUR_S:.0f} h",
        "Disk": f"{disk_mb * 24 / hours:.0f} MB a day",
    }
    minutes = (time.monotonic() - began) / 60
    print_facts(f"{hours} simulated hours in {minutes:.0f} min ({cpu_s / 60:.1f} of CPU)", facts)
    grew = memory_mb[-1] > MOST_GROWTH * memory_mb[1]
    if fates["unexplained"] or clocks["wrong"] or differing or grew:
        raise SystemExit("The soak failed.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else FULL_HOURS)
