"""Shows the demo: the monitor while it runs, and then its readings beside the truth."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import asdict

from cuffless.actors.pipeline import Pipeline
from cuffless.cli.output import notice, print_json, print_table, progress, say
from cuffless.cli.summary_text import describe_interval
from cuffless.config.durations import format_duration, format_elapsed
from cuffless.config.network import NetworkSettings
from cuffless.messages.events import PHASE_MARK, SLOPES_LEARNT
from cuffless.workflows.demo import Demonstration

_HEADINGS = ("Time", "Phase", "Reading", "True", "90% interval", "")


@contextmanager
def as_monitor(pipeline: Pipeline, *, waveform: bool) -> Iterator[Callable[[], None]]:
    notice("Starting the monitor on a simulated wearer. Press q to end it early.")
    from cuffless.cli.monitor.launch import monitor_process
    from cuffless.workflows.serving import binding, serving

    with (
        binding(NetworkSettings(waveform=waveform), monitor=True) as bound,
        serving(pipeline, bound) as served,
    ):
        assert served.tap
        with monitor_process(served.tap, on_quit=pipeline.stop, demo=True):
            yield lambda: None


@contextmanager
def as_progress(pipeline: Pipeline, *, duration_s: float) -> Iterator[Callable[[], None]]:
    with progress("Simulated wearer", duration_s) as advance:
        yield lambda: advance(pipeline.until_t)


def show_demo(demo: Demonstration, out: Path | None, *, as_json: bool) -> None:
    summary = demo.summary
    if as_json:
        rows = [
            asdict(reading) | {"true_sbp": round(sbp, 1), "true_dbp": round(dbp, 1)}
            for reading, (sbp, dbp) in zip(demo.readings, demo.truths, strict=True)
        ]
        print_json(asdict(summary) | {"path": out, "compared": rows})
        return
    say("A simulated wearer, through an emulated ADS1115. No person was measured.", "bold")
    say("They take a cuff reading at rest, standing and after stairs, which teaches their slopes.")
    say("")
    if not demo.readings:
        say(f"There was no reading in {format_duration(summary.duration_s)}. One takes a minute.")
        return
    print_table(_HEADINGS, _rows(demo), left=2)
    say("")
    say(f"{summary.accepted} of {summary.beats} beats were accepted.")
    if errors := demo.errors():
        say(
            f"SBP was off by {errors[0]:.1f} mmHg on average. "
            f"Holding the last cuff reading: {errors[1]:.1f} mmHg."
        )
        say("Real people are much harder than this: see docs/accuracy.md.", "dim")


def _rows(demo: Demonstration) -> Iterator[tuple[object, ...]]:
    phases = [event for event in demo.events if event.kind == PHASE_MARK]
    learnt_t = {event.t for event in demo.events if event.kind == SLOPES_LEARNT}
    for reading, (sbp, dbp) in zip(demo.readings, demo.truths, strict=True):
        middle_t = (reading.t_start + reading.t_end) / 2
        notes = [
            f"cuff {cuff.sbp:.0f}/{cuff.dbp:.0f}" + ": learnt" * (cuff.t in learnt_t)
            for cuff in demo.cuffs
            if reading.t_start < cuff.t <= reading.t_end
        ]
        yield (
            format_elapsed(reading.t_end),
            next((phase.detail for phase in reversed(phases) if phase.t <= middle_t), ""),
            f"{reading.sbp:.0f}/{reading.dbp:.0f}",
            f"{sbp:.0f}/{dbp:.0f}",
            describe_interval(reading),
            "; ".join(notes) or ("" if reading.calibrated else "uncalibrated"),
        )
