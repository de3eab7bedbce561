"""Opens what `--source` names, and starts it."""

import re
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.adc import AdcSettings
from cuffless.config.columns import Columns
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.batches import Batches, anchored, gathered, primed
from cuffless.drivers.instrument import Instrument, InstrumentSource
from cuffless.drivers.replay import Replay
from cuffless.drivers.simulation import CuffInflation, Profile
from cuffless.drivers.simulation.emulation import Emulation
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.samples import ECG, SourceInfo
from cuffless.workflows.feedback import notice
from cuffless.workflows.inputs import SLOWEST_HZ, open_input

HARDWARE, EMULATOR = "ads1115", "emulator"
LSL, SERIAL = "lsl:", "serial:"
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


def is_instrument(name: str) -> bool:
    """Whether `name` is an LSL stream or a serial port."""
    return name.startswith((LSL, SERIAL))


def is_device(name: str) -> bool:
    """Whether `name` samples a person, real or simulated. Any other name is a file."""
    return name in (HARDWARE, EMULATOR) or is_instrument(name)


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
    if is_instrument(name):
        if speed is not None:
            raise UsageError("A live instrument has only one speed. Leave out --speed.")
        return start_instrument(name, columns, duration_s)
    if not is_device(name):
        return _start_replay(Path(name), columns, speed or 1.0, duration_s)
    emulation = (emulation or _usual_emulation(adc)) if name == EMULATOR else None
    source = AdcSource(adc, emulation=emulation, speed=speed or 1.0, duration_s=duration_s)
    if source.info.live:
        batches = primed(anchored(source.batches(), source.now_t))
    else:
        batches = primed(gathered(source.batches(), GATHER_S, LONGEST_GATHERED_S))
    for note in source.info.notes:
        notice(note)
    return RunningSource(source.info, batches, source.stop, source.now_t)


def start_instrument(name: str, columns: Columns, duration_s: float | None) -> RunningSource:
    """Starts `lsl:NAME[,NAME]` or `serial:PORT[:BAUD]`. Finding the signals takes seconds."""
    with ExitStack() as on_failure:
        instrument = _open_instrument(name, columns)
        on_failure.callback(instrument.close)
        source = InstrumentSource(instrument, duration_s)
        for note in source.info.notes:
            notice(note)
        _check_channels(source.info)
        batches = primed(anchored(source.batches(), source.now_t))
        on_failure.pop_all()
    return RunningSource(source.info, batches, source.stop, source.now_t)


def _open_instrument(name: str, columns: Columns) -> Instrument:
    if name.startswith(LSL):
        from cuffless.drivers.lsl.instrument import LslInstrument

        streams = [stream.strip() for stream in name.removeprefix(LSL).split(",")]
        if not all(streams):
            raise UsageError(f"--source {name} lacks a stream's name. Write lsl:NAME[,NAME].")
        if columns.rate_hz or columns.time:
            raise UsageError("An LSL stream has its own times. Leave out --rate and --time.")
        notice(f"Looking for {' and '.join(streams)} on Lab Streaming Layer.")
        return LslInstrument(streams, columns)
    from cuffless.drivers.serial.instrument import USUAL_BAUD, SerialInstrument

    found = re.fullmatch(r"(.+?)(?:[:@,]([1-9][0-9]{1,7}))?", name.removeprefix(SERIAL))
    if found is None:
        raise UsageError("--source serial: lacks a port. Write it like serial:/dev/ttyACM0:115200.")
    port, baud = found[1], int(found[2] or USUAL_BAUD)
    notice(f"Reading {port} at {baud} baud.")
    return SerialInstrument(port, baud, columns)


def _check_channels(info: SourceInfo) -> None:
    if info.channel(ECG) is None:
        raise InputError(
            f"Found no ECG in {info.name}, and pulses are timed from the ECG. "
            "Check the electrodes, or name its channel with --ecg."
        )
    for name, slowest_hz in SLOWEST_HZ.items():
        if (channel := info.channel(name)) and channel.rate_hz < slowest_hz:
            raise InputError(
                f"{info.name} sends its {name.upper()} at {channel.rate_hz:.3g} samples a second, "
                "too slow to time a pulse. Set it to 100 Hz or more."
            )


def _usual_emulation(adc: AdcSettings) -> Emulation:
    """A wearer whose time of day is this machine's, with a cuff if a sensor is set up for one."""
    now = datetime.now()
    hour = now.hour + now.minute / 60
    count = 0 if adc.cuff_pin is None else INFLATIONS
    cuffs = tuple(CuffInflation(FIRST_INFLATION_S + n * INFLATE_EVERY_S) for n in range(count))
    return Emulation(profile=Profile(start_hour=hour, cuffs=cuffs, supply_v=adc.supply_v))


def _start_replay(
    path: Path, columns: Columns, speed: float, duration_s: float | None
) -> RunningSource:
    if not path.exists() and not path.suffix and not path.with_suffix(".hea").exists():
        raise InputError(
            f"There is no source {path}. "
            f"Choose {HARDWARE}, {EMULATOR}, {LSL}NAME, {SERIAL}PORT or a file."
        )
    if path.is_char_device():
        raise InputError(f"{path} is a device. For a serial port, pass --source {SERIAL}{path}.")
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
