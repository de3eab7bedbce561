"""Opens what `--source` names, and starts it."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.adc import AdcSettings
from cuffless.config.columns import Columns
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.batches import Batches, anchored, gathered, primed
from cuffless.drivers.replay import Replay
from cuffless.drivers.simulation import CuffInflation, Profile
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.samples import SourceInfo
from cuffless.workflows.analyze import open_input
from cuffless.workflows.feedback import notice

HARDWARE, EMULATOR = "ads1115", "emulator"
GATHER_S = 0.1
LONGEST_GATHERED_S = 3.0
"""Longer chunks of samples would fill half of one of SQLite's pages, and waste the rest."""
FIRST_INFLATION_S, INFLATE_EVERY_S, INFLATIONS = 70.0, 1800.0, 7 * 48


class RunningSource(Struct, frozen=True):
    """A source that is sampling. `now_t` reads its clock."""

    info: SourceInfo
    batches: Batches
    stop: Callable[[], None]
    now_t: Callable[[], float]

    def close(self) -> None:
        """After a failure the pump may still be reading, and will then close the batches itself."""
        with suppress(ValueError):
            self.batches.close()


def start_source(
    name: str,
    adc: AdcSettings,
    columns: Columns,
    speed: float | None,
    duration_s: float | None,
    emulation: Emulation | None = None,
) -> RunningSource:
    """Raises `InputError` at once if the source cannot start."""
    if speed is not None and not speed > 0:
        raise UsageError(f"--speed {speed:g} is not a speed. Give a number above 0.")
    if name == HARDWARE and speed is not None:
        raise UsageError("A real ADS1115 has only one speed. Leave out --speed.")
    if name not in (HARDWARE, EMULATOR):
        return _start_replay(Path(name), columns, speed or 1.0, duration_s)
    emulation = (emulation or _usual_emulation(adc)) if name == EMULATOR else None
    source = AdcSource(adc, emulation=emulation, speed=speed or 1.0, duration_s=duration_s)
    if source.info.live:
        batches = primed(anchored(source.batches(), source.now_t))
    else:
        batches = primed(gathered(source.batches(), GATHER_S, LONGEST_GATHERED_S))
    return RunningSource(source.info, batches, source.stop, source.now_t)


def _usual_emulation(adc: AdcSettings) -> Emulation:
    """A wearer who keeps this machine's hours, and uses a cuff if a sensor is set up for one."""
    now = datetime.now()
    hour = now.hour + now.minute / 60
    count = 0 if adc.cuff_pin is None else INFLATIONS
    cuffs = tuple(CuffInflation(FIRST_INFLATION_S + n * INFLATE_EVERY_S) for n in range(count))
    return Emulation(profile=Profile(start_hour=hour, cuffs=cuffs, supply_v=adc.supply_v))


def _start_replay(
    path: Path, columns: Columns, speed: float, duration_s: float | None
) -> RunningSource:
    if not path.exists() and not path.suffix and not path.with_suffix(".hea").exists():
        raise InputError(f"There is no source {path}. Choose {HARDWARE}, {EMULATOR} or a file.")
    source = Replay(open_input(path, columns), speed, duration_s)
    for note in source.info.notes:
        notice(note)
    info = replace(source.info, start=source.info.start or datetime.now().astimezone())
    origin = time.monotonic()

    def now_t() -> float:
        return time.monotonic() - origin

    # A file with a date of its own is not tied to this machine's clock.
    dated = source.info.start is not None or not info.live
    batches = source.batches() if dated else anchored(source.batches(), now_t)
    return RunningSource(info, primed(batches), source.stop, now_t)
