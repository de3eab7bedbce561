"""The work of `demo`: the readings of a simulated wearer, beside their true pressure."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from math import inf
from pathlib import Path
from statistics import fmean

from msgspec.structs import asdict

from cli import live
from cli.output import print_json, print_table, progress, say
from cli.sources import EMULATOR, start_source
from cli.summary_text import describe_interval
from config.columns import Columns
from config.durations import format_elapsed
from config.settings import Settings
from drivers.ads1115 import Emulation
from drivers.wearer import Profile, Trouble, Wearer
from drivers.wearer.profile import USUAL_LEVELS
from messages.errors import UsageError
from messages.pressure import CUFF_SPAN_S, CuffReading, Reading
from storage.lock import sole_writer
from storage.outputs import check_free
from storage.recording import Recording
from storage.summary import Summary, summarise

CUFF_T = 60.0
PASSING_TROUBLES = ("movement", "lead_off", "finger_off")
PASSING_S = 30.0


def wearer_profile(seed: int, kinds: Sequence[str], duration_s: float) -> Profile:
    """Troubles that blot out the signal come one after another, from half-way through."""
    known = {str(kind): kind for kind in USUAL_LEVELS}
    troubles, start_s = [], duration_s / 2
    for written in kinds:
        if (kind := known.get(written.lower().replace("-", "_"))) is None:
            raise UsageError(f"There is no trouble {written!r}. Choose from: {', '.join(known)}.")
        if kind in PASSING_TROUBLES:
            troubles.append(Trouble(kind, start_s, start_s + PASSING_S))
            start_s += 2 * PASSING_S
        else:
            troubles.append(Trouble(kind))
    return Profile(seed=seed, troubles=tuple(troubles))


def demonstrate(
    profile: Profile,
    duration_s: float,
    speed: float | None,
    out: Path | None,
    *,
    force: bool,
    as_json: bool,
) -> None:
    wearer = Wearer(profile)
    true_sbp, true_dbp = wearer.pressure(max(CUFF_T - CUFF_SPAN_S, 0), CUFF_T)
    cuff = CuffReading(CUFF_T, round(true_sbp), round(true_dbp))
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
        path = out or Path(folder) / "demo.db"
        check_free(path, force=force)
        _record(path, profile, duration_s, speed or inf, [cuff] if duration_s > CUFF_T else [])
        with Recording(path) as recording:
            summary, readings = summarise(recording), recording.readings()
    truths = [wearer.pressure(reading.t_start, reading.t_end) for reading in readings]
    if as_json:
        rows = [
            asdict(reading) | {"true_sbp": round(sbp, 1), "true_dbp": round(dbp, 1)}
            for reading, (sbp, dbp) in zip(readings, truths, strict=True)
        ]
        print_json(asdict(summary) | {"path": out, "compared": rows})
    else:
        _show(summary, readings, truths, cuff)


def _record(
    path: Path, profile: Profile, duration_s: float, speed: float, cuffs: list[CuffReading]
) -> None:
    settings = Settings()
    with sole_writer(path), progress("Simulated wearer", duration_s) as advance:
        emulation = Emulation(profile=profile)
        source = start_source(EMULATOR, settings.adc, Columns(), speed, duration_s, emulation)
        with closing(source.batches):
            pipeline = live.begin(path, source, settings.analysis, cuffs)
            live.run(pipeline, lambda: advance(pipeline.until_t))


def _show(
    summary: Summary, readings: list[Reading], truths: list[tuple[float, float]], cuff: CuffReading
) -> None:
    say("A simulated wearer, through an emulated ADS1115. No person was measured.", "bold")
    say("")
    headings = ("Time", "Reading", "True", "90% interval", "bpm", "Beats", "")
    print_table(headings, map(_row, readings, truths))
    say("")
    say(f"{summary.accepted} of {summary.beats} beats were accepted.")
    scored = [(r.sbp, true[0]) for r, true in zip(readings, truths, strict=True) if r.calibrated]
    if scored:
        error = fmean(abs(sbp - true) for sbp, true in scored)
        held = fmean(abs(cuff.sbp - true) for _, true in scored)
        say(f"After one cuff reading of {cuff.sbp:.0f}/{cuff.dbp:.0f} at {format_elapsed(cuff.t)},")
        say(f"SBP was off by {error:.1f} mmHg on average. Holding that reading: {held:.1f} mmHg.")
        say("Real people are much harder than this: see docs/accuracy.md.", "dim")


def _row(reading: Reading, truth: tuple[float, float]) -> tuple[object, ...]:
    return (
        format_elapsed(reading.t_end),
        f"{reading.sbp:.0f}/{reading.dbp:.0f}",
        f"{truth[0]:.0f}/{truth[1]:.0f}",
        describe_interval(reading),
        f"{reading.hr:.0f}",
        reading.n_beats,
        "" if reading.calibrated else "uncalibrated",
    )
