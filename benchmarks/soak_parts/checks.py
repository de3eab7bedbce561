"""Compares the soak's recording with what its source gave, the true time, and its copy."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.soak_parts.plan import Run
from benchmarks.soak_parts.recorder import checksum
from cuffless.messages.samples import SampleBlock
from cuffless.storage.recording import RecordingReader

KILL_COSTS_S = 2.0
HALF_TICK_S = 5e-7


def diary(folder: Path, run: Run, key: str) -> Iterator[dict]:
    """The lines of a run's diary that have this key."""
    with (folder / f"run{run.number}.jsonl").open() as file:
        yield from (line for line in map(json.loads, file) if key in line)


class StoredSamples:
    """Hands out one channel's stored samples, in order of time."""

    def __init__(self, recording: RecordingReader, channel: str) -> None:
        self._blocks = recording.blocks(channel)
        self._held = SampleBlock(channel, np.empty(0), np.empty(0, np.int64))

    def take(self, first_t: float, last_t: float) -> SampleBlock:
        while not (len(self._held.t) and self._held.t[-1] > last_t):
            if (block := next(self._blocks, None)) is None:
                break
            self._held = SampleBlock.joined([self._held.between(first_t - 1, np.inf), block])
        return self._held.between(first_t - HALF_TICK_S, last_t + HALF_TICK_S)


def check_samples(
    recording: RecordingReader, runs: list[Run], holes: list[dict]
) -> tuple[Counter, float]:
    """How many samples had each fate, and the longest stretch that a kill cost."""
    fates, worst_s, folder = Counter(), 0.0, recording.path.parent
    stored = {name: StoredSamples(recording, name) for name in recording.channels}
    for run, segment in zip(runs, recording.segments(), strict=True):
        killed_t = next((line["killed_t"] for line in diary(folder, run, "killed_t")), np.inf)
        for taken in diary(folder, run, "checksum"):
            name, (first_t, last_t) = taken["channel"], np.add(taken["span"], segment.t_start)
            block = stored[name].take(first_t, min(last_t, segment.t_end))
            before_kill_s = killed_t - taken["span"][0]
            if checksum(block.t - segment.t_start, block.values) == taken["checksum"]:
                fate = "stored"
            elif any(_covers(hole, name, first_t, min(last_t, segment.t_end)) for hole in holes):
                fate = "damage"
            elif not len(block.t) and before_kill_s <= KILL_COSTS_S:
                fate, worst_s = "kill", max(worst_s, before_kill_s)
            else:
                fate = "unexplained"
            fates[fate] += taken["count"]
    [(total,)] = recording.query("SELECT sum(n_samples) FROM chunks")
    fates["unexplained"] += abs(total - fates["stored"])
    return fates, worst_s


def _covers(hole: dict, channel: str, first_t: float, last_t: float) -> bool:
    within = hole["t_start"] - HALF_TICK_S <= first_t <= last_t <= hole["t_end"] + HALF_TICK_S
    return within and hole["channel"] == channel


def check_clocks(recording: RecordingReader, runs: list[Run]) -> Counter:
    """A run should be unknown if no time server was heard in its boot, and otherwise right."""
    heard = {run.boot.number for run in runs if run.began_s + run.duration_s - 60 > run.boot.set_s}
    verdicts = Counter()
    for run, found in zip(runs, recording.timeline().runs, strict=True):
        if found.start is None:
            verdicts["wrong" if run.boot.number in heard else "unknown"] += 1
        else:
            verdicts["right" if abs(found.start.timestamp() - run.began_s) < 1 else "wrong"] += 1
    return verdicts


def table_checksums(recording: RecordingReader) -> dict[str, int]:
    """Of every row of every table, but for the name of the source, which a copy lacks."""
    sums = {}
    for (table,) in recording.query("SELECT name FROM sqlite_master WHERE type = 'table'"):
        sums[table], done = 0, -1
        sql = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 500"
        while rows := recording.query(sql, done):
            done = rows[-1][0]
            for row in (row for row in rows if row[1] != "source"):
                for cell in row[1:]:
                    data = cell if isinstance(cell, bytes) else repr(cell).encode()
                    sums[table] = zlib.crc32(data, sums[table])
    return sums
