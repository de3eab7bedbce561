"""The work of `demo`: the readings of a simulated wearer, beside their true pressure."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from math import inf
from pathlib import Path
from statistics import fmean

from msgspec import Struct
from msgspec.structs import asdict

from cuffless.actors.pipeline import Pipeline
from cuffless.cli.monitor.tty import has_screen
from cuffless.cli.output import notice, print_json, print_table, progress, say
from cuffless.cli.summary_text import describe_interval
from cuffless.config.columns import Columns
from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.network import NetworkSettings
from cuffless.config.settings import Settings
from cuffless.drivers.simulation import Profile, Trouble, Wearer
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.drivers.simulation.profile import USUAL_LEVELS
from cuffless.messages.errors import UsageError
from cuffless.messages.pressure import CUFF_SPAN_S, CuffReading, Reading
from cuffless.storage.lock import sole_writer
from cuffless.storage.outputs import check_free
from cuffless.storage.recording import Recording
from cuffless.storage.summary import Summary, summarise
from cuffless.workflows import live
from cuffless.workflows.sources import EMULATOR, start_source

CUFF_T = 60.0
PASSING_TROUBLES = ("movement", "lead_off", "finger_off")
PASSING_S = 30.0
ON_SCREEN_S = 32.0
"""How long the monitor is shown, however long the wearer is followed."""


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


class DemoOptions(Struct, frozen=True, kw_only=True):
    profile: Profile
    duration_s: float
    speed: float | None
    waveform: bool
    out: Path | None
    force: bool
    as_json: bool


def demonstrate(plan: DemoOptions) -> None:
    wearer = Wearer(plan.profile)
    true_sbp, true_dbp = wearer.pressure(max(CUFF_T - CUFF_SPAN_S, 0), CUFF_T)
    cuff = CuffReading(CUFF_T, round(true_sbp), round(true_dbp))
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
        path = plan.out or Path(folder) / "demo.db"
        check_free(path, force=plan.force)
        _record(path, plan, [cuff] if plan.duration_s > CUFF_T else [])
        with Recording(path) as recording:
            summary, readings, cuffs = summarise(recording), recording.readings(), recording.cuffs()
    truths = [wearer.pressure(reading.t_start, reading.t_end) for reading in readings]
    if plan.as_json:
        rows = [
            asdict(reading) | {"true_sbp": round(sbp, 1), "true_dbp": round(dbp, 1)}
            for reading, (sbp, dbp) in zip(readings, truths, strict=True)
        ]
        print_json(asdict(summary) | {"path": plan.out, "compared": rows})
    else:
        _show(summary, readings, truths, cuffs)


def _record(path: Path, plan: DemoOptions, cuffs: list[CuffReading]) -> None:
    settings, on_screen = Settings(), has_screen() and not plan.as_json
    if plan.waveform and not on_screen:
        notice("The wave is drawn only on a terminal. `cuffless waveform` writes it to a file.")
    usual_speed = max(plan.duration_s / ON_SCREEN_S, 1.0) if on_screen else inf
    speed = usual_speed if plan.speed is None else plan.speed
    with sole_writer(path), ExitStack() as stack:
        emulation = Emulation(profile=plan.profile)
        source = start_source(EMULATOR, settings.adc, Columns(), speed, plan.duration_s, emulation)
        stack.enter_context(closing(source))
        pipeline = live.begin(path, source, settings.analysis, cuffs)
        if on_screen:
            stack.enter_context(_monitored(pipeline, waveform=plan.waveform))
            live.run(pipeline)
        else:
            advance = stack.enter_context(progress("Simulated wearer", plan.duration_s))
            live.run(pipeline, lambda: advance(pipeline.until_t))


@contextmanager
def _monitored(pipeline: Pipeline, *, waveform: bool) -> Iterator[None]:
    notice("Starting the monitor on a simulated wearer. Press q to end it early.")
    from cuffless.cli.monitor.launch import monitor_process
    from cuffless.workflows.serving import binding, serving

    with (
        binding(NetworkSettings(waveform=waveform), monitor=True) as bound,
        serving(pipeline, bound) as served,
    ):
        assert served.tap
        with monitor_process(served.tap, on_quit=pipeline.stop, demo=True):
            yield


def _show(
    summary: Summary,
    readings: list[Reading],
    truths: list[tuple[float, float]],
    cuffs: list[CuffReading],
) -> None:
    say("A simulated wearer, through an emulated ADS1115. No person was measured.", "bold")
    say("")
    if not readings:
        say(f"There was no reading in {format_duration(summary.duration_s)}. One takes a minute.")
        return
    headings = ("Time", "Reading", "True", "90% interval", "bpm", "Beats", "")
    print_table(headings, map(_row, readings, truths))
    say("")
    say(f"{summary.accepted} of {summary.beats} beats were accepted.")
    scored = [(r, true[0]) for r, true in zip(readings, truths, strict=True) if r.calibrated]
    if scored:
        error = fmean(abs(reading.sbp - true) for reading, true in scored)
        held = fmean(abs(_cuff_before(reading, cuffs).sbp - true) for reading, true in scored)
        taken = (f"{cuff.sbp:.0f}/{cuff.dbp:.0f} at {format_elapsed(cuff.t)}" for cuff in cuffs)
        say(f"After a cuff reading of {' and '.join(taken)},")
        say(f"SBP was off by {error:.1f} mmHg on average. Holding that reading: {held:.1f} mmHg.")
        say("Real people are much harder than this: see docs/accuracy.md.", "dim")


def _cuff_before(reading: Reading, cuffs: list[CuffReading]) -> CuffReading:
    """More may have been typed into the monitor."""
    earlier = (cuff for cuff in cuffs if cuff.t < reading.t_end)
    return max(earlier, key=lambda cuff: cuff.t, default=cuffs[0])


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
