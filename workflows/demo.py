"""The demo: a simulated wearer does the calibration routine, and is then followed."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from pathlib import Path
from statistics import fmean

from msgspec import Struct
from msgspec.structs import replace

from cuffless.actors.pipeline import Pipeline
from cuffless.config.columns import Columns
from cuffless.config.settings import Settings
from cuffless.drivers.batches import annotated
from cuffless.drivers.simulation import Exercise, PostureChange, Profile, Trouble, Wearer
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.drivers.simulation.profile import USUAL_LEVELS
from cuffless.messages.errors import UsageError
from cuffless.messages.events import Event, mark_event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.storage.lock import sole_writer
from cuffless.storage.outputs import check_free
from cuffless.storage.recording import RecordingReader
from cuffless.storage.summary import Summary, summarise
from cuffless.workflows import live
from cuffless.workflows.revise import revise_recording
from cuffless.workflows.sources import EMULATOR, start_source

STEPS = (
    (0.0, "at rest"),
    (65.0, "standing"),
    (130.0, "stairs"),
    (180.0, "after stairs"),
    (300.0, "daily life"),
)
"""When each step of the routine of docs/calibration.md begins."""
CUFFS_T = (60.0, 125.0, 220.0)
CUFF_TAKES_S = 30.0
SWINGS_MMHG = (0.0, 0.0, 0.0, 24.0, 24.0, -6.0, -6.0, 18.0)
SWING_S = 150.0
"""After the routine, SBP goes through these again and again, one in each `SWING_S`."""
PASSING_TROUBLES = ("movement", "lead_off", "finger_off")
PASSING_S = 30.0


class DemoOptions(Struct, frozen=True, kw_only=True):
    seed: int
    troubles: Sequence[str]
    duration_s: float
    speed: float
    out: Path | None
    force: bool


class Demonstration(Struct, frozen=True):
    """`truths` has the true SBP and DBP of each reading."""

    summary: Summary
    readings: list[Reading]
    truths: list[tuple[float, float]]
    cuffs: list[CuffReading]
    events: list[Event]

    def errors(self) -> tuple[float, float] | None:
        """The mean SBP error of the calibrated readings, and of holding the last cuff reading."""
        rows = [
            (abs(reading.sbp - sbp), abs(held[-1] - sbp))
            for reading, (sbp, _) in zip(self.readings, self.truths, strict=True)
            if reading.calibrated and (held := [c.sbp for c in self.cuffs if c.t < reading.t_end])
        ]
        return (fmean(row[0] for row in rows), fmean(row[1] for row in rows)) if rows else None


def demonstrate(
    options: DemoOptions, display: Callable[[Pipeline], AbstractContextManager[Callable[[], None]]]
) -> Demonstration:
    """`display` shows the run while it lasts, and gives a function to call as it goes on."""
    wearer = Wearer(wearer_profile(options.seed, options.troubles, options.duration_s))
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
        path = options.out or Path(folder) / "demo.db"
        check_free(path, force=options.force)
        with sole_writer(path):
            _record(path, wearer, options, display)
            revise_recording(path)
        with RecordingReader(path) as recording:
            readings = recording.readings()
            truths = [wearer.pressure(reading.t_start, reading.t_end) for reading in readings]
            cuffs, events = recording.cuffs(), recording.events()
            return Demonstration(summarise(recording), readings, truths, cuffs, events)


def wearer_profile(seed: int, kinds: Sequence[str], duration_s: float) -> Profile:
    """Troubles that hide the signal come one after another, from half-way through."""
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
    usual = Profile()
    swings = (SWINGS_MMHG[n % len(SWINGS_MMHG)] for n in range(int(duration_s / SWING_S) + 2))
    (_, _), (stand_t, _), (climb_t, _), (sit_t, _), _ = STEPS
    return Profile(
        seed=seed,
        course=tuple(
            (n * SWING_S, usual.sbp + up, usual.dbp + up / 2) for n, up in enumerate(swings)
        ),
        hr_bpm_per_mmhg=0.2,
        log_height_per_mmhg=-0.015,
        postures=(PostureChange(stand_t, "standing"), PostureChange(sit_t - 4, "sitting")),
        exercise=(Exercise(climb_t, sit_t, recovery_s=90.0),),
        troubles=tuple(troubles),
    )


def _record(
    path: Path,
    wearer: Wearer,
    options: DemoOptions,
    display: Callable[[Pipeline], AbstractContextManager[Callable[[], None]]],
) -> None:
    settings, end_t = Settings(), options.duration_s
    taken = ((t, *wearer.pressure(t - CUFF_TAKES_S, t)) for t in CUFFS_T if t < end_t)
    cuffs = [CuffReading(t, round(sbp), round(dbp)) for t, sbp, dbp in taken]
    emulation = Emulation(profile=wearer.profile)
    source = start_source(EMULATOR, settings.adc, Columns(), options.speed, end_t, emulation)
    with closing(source):
        marks = [mark_event(t, label) for t, label in STEPS]
        marked = replace(source, batches=annotated(source.batches, (), marks))
        pipeline = live.begin(path, marked, settings.analysis, cuffs)
        with display(pipeline) as on_tick:
            live.run(pipeline, on_tick)
