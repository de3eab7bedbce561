"""The time and memory that a report takes, for a simulated day and for a week.

`python -m benchmarks.report [FOLDER]` keeps the recordings and their reports in FOLDER. If
$CUFFLESS_RELEASED names a checkout of another version, a day is also timed against that.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

from benchmarks.processes import CUFFLESS, measure
from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.analysis.report.clock import DAY_S, HOUR_S
from cuffless.config.analysis import AnalysisSettings
from cuffless.drivers.batches import annotated
from cuffless.drivers.simulation import Profile, SimulatedSource, Trouble, Wearer
from cuffless.messages.events import Event
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading
from cuffless.storage.writer import create_recording
from cuffless.workflows.headers import new_header
from cuffless.workflows.revise import revise_recording

START = datetime(2025, 3, 4, 9, tzinfo=ZoneInfo("Europe/Istanbul"))
CUFF_HOURS = (0.05, 3.0, 8.5, 13.0, 22.7)
TROUBLES = (
    Trouble("movement", 2.2 * HOUR_S, 2.4 * HOUR_S),
    Trouble("finger_off", 4.0 * HOUR_S, 4.4 * HOUR_S),
    Trouble("movement", 9.3 * HOUR_S, 9.9 * HOUR_S),
    Trouble("ectopic", 11.0 * HOUR_S, 12.0 * HOUR_S),
    Trouble("lead_off", 18.2 * HOUR_S, 18.5 * HOUR_S),
)
MARKS = (
    Event(1.0 * HOUR_S, "medicine", "amlodipine 5 mg"),
    Event(6.6 * HOUR_S, "symptom", "light-headed on the stairs"),
    Event(14.0 * HOUR_S, "sleep", ""),
    Event(22.0 * HOUR_S, "wake", ""),
)
WEARER = Wearer(Profile(sbp=138, dbp=84, dip=0.18, start_hour=START.hour, troubles=TROUBLES))


def simulate(
    path: Path,
    wearer: Wearer,
    duration_s: float,
    start: datetime,
    cuff_times: Sequence[float],
    marks: Sequence[Event],
) -> None:
    """A wearer through the whole pipeline, with true cuff readings."""
    source, settings = SimulatedSource(wearer, duration_s, start=start), AnalysisSettings()
    cuffs = [CuffReading(t, *map(round, wearer.pressure(t - CUFF_SPAN_S, t))) for t in cuff_times]
    create_recording(path, new_header(source.info, settings), source.info.channels)
    Pipeline(Job(path, settings), Feed(annotated(source.batches(), cuffs, marks))).run(lambda: None)
    revise_recording(path)


def repeat(day: Path, path: Path, days: int) -> None:
    """The day's beats, readings and events over again. A report reads only seconds of samples."""
    shutil.copy(day, path)
    with closing(sqlite3.connect(path)) as db, db:
        for log in ("beat_log", "reading_log", "event_log", "cuff_log"):
            [(count,)] = db.execute(f"SELECT max(rowid) FROM {log}")
            names = [row[1] for row in db.execute(f"PRAGMA table_info({log})")]
            for n in range(1, days):
                moved = {name: f"{name} + {n * DAY_S}" for name in ("t", "t_start", "t_end")}
                columns = ", ".join((moved | {"seq": "NULL"}).get(name, name) for name in names)
                db.execute(f"INSERT INTO {log} SELECT {columns} FROM {log} WHERE rowid <= {count}")
        db.execute("UPDATE segments SET t_end = ?", (days * DAY_S,))
    revise_recording(path)


def cost(recording: Path, suffix: str) -> str:
    """The whole command in a process of its own, imports and all."""
    out = recording.with_suffix(suffix)
    usage = measure(*CUFFLESS, "report", recording, "-o", out, "--force")
    return (
        f"{out.name:10} {usage.cpu_s:5.1f} s of CPU ({usage.wall_s:.1f} s by the clock), "
        f"{usage.peak_mb:.0f} MB of memory, a file of {out.stat().st_size / 1e6:.2f} MB"
    )


def against(checkout: Path, day: Path, runs: int = 5) -> str:
    """The page's CPU time over that of another version, which reports its own recording."""
    theirs, python = day.with_name("released.db"), ("env", f"PYTHONPATH={checkout}", sys.executable)
    if not theirs.exists():
        times = [hours * HOUR_S for hours in CUFF_HOURS]
        call = f"simulate(Path(sys.argv[1]), WEARER, DAY_S, START, {times}, MARKS)"
        measure(*python, "-P", "-c", f"from benchmarks.report import *; {call}", theirs)
    commands = [
        (*program, "report", recording, "-o", recording.with_suffix(".html"), "--force")
        for program, recording in ((CUFFLESS, day), ((*python, checkout / "main.py"), theirs))
    ]
    pairs = [[measure(*command).cpu_s for command in commands] for _ in range(runs)]
    ours_s, theirs_s = map(median, zip(*pairs, strict=True))
    ratio = median(ours / other for ours, other in pairs)
    return f"a day's page: {ours_s:.2f} s of CPU against {theirs_s:.2f} s, a ratio of {ratio:.2f}"


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    day, week = folder / "day.db", folder / "week.db"
    if not day.exists():
        simulate(day, WEARER, DAY_S, START, [hours * HOUR_S for hours in CUFF_HOURS], MARKS)
    repeat(day, week, 7)
    for recording in (day, week):
        for suffix in (".html", ".pdf"):
            print(cost(recording, suffix), flush=True)
    if checkout := os.environ.get("CUFFLESS_RELEASED"):
        print(against(Path(checkout).absolute(), day))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())
