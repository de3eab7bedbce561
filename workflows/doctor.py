"""The work of `doctor`: checks a source of samples, and the machine that will record it."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from cuffless.analysis.checkup.device import Checkup, examine
from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.machine import check_clock, check_disk
from cuffless.config.columns import Columns
from cuffless.config.log import log_path
from cuffless.config.settings import load_settings
from cuffless.drivers.ads1115 import AdcSource
from cuffless.drivers.simulation.faults import device_with_faults
from cuffless.messages.errors import InputError, UsageError
from cuffless.workflows.feedback import progress
from cuffless.workflows.instrument_check import check_instrument
from cuffless.workflows.sources import EMULATOR, HARDWARE, is_instrument

_DURATION_RANGE_S = (1, 600)
_SAMPLING = "Sampling: keep still"


class DoctorOptions(Struct, frozen=True, kw_only=True):
    """`folder` is where recordings will go. `faults` are for the emulator to simulate."""

    source: str
    duration_s: float
    folder: Path
    faults: Sequence[str]
    speed: float
    columns: Columns
    config: Path | None


class DoctorReport(Struct, frozen=True):
    """`ok` means that no finding is a fault. `log` is the file in which failures are logged."""

    ok: bool
    source: str
    simulated: bool
    rate_hz: float | None
    jitter_ms: float | None
    findings: list[Finding]
    log: str


def check_device(options: DoctorOptions) -> DoctorReport:
    """Sample for a while and report. A source that cannot start is a finding, not an error."""
    _check_usage(options)
    machine = [check_disk(options.folder), check_clock()]
    checkup = _check_instrument(options) if is_instrument(options.source) else _check_adc(options)
    findings = [*checkup.findings, *machine]
    return DoctorReport(
        ok=all(finding.status != "fault" for finding in findings),
        source=options.source,
        simulated=options.source == EMULATOR,
        rate_hz=checkup.rate_hz,
        jitter_ms=checkup.jitter_ms,
        findings=findings,
        log=str(log_path()),
    )


def _check_instrument(options: DoctorOptions) -> Checkup:
    with progress(_SAMPLING, options.duration_s) as on_time:
        return check_instrument(options.source, options.columns, options.duration_s, on_time)


def _check_adc(options: DoctorOptions) -> Checkup:
    settings, emulation = load_settings(options.config).adc, None
    if options.source == EMULATOR:
        settings, emulation = device_with_faults(options.faults, settings)
    source = AdcSource(
        settings,
        emulation=emulation,
        speed=options.speed,
        duration_s=options.duration_s,
        measure_bus=True,
    )
    with progress(_SAMPLING, options.duration_s) as on_time:
        return examine(source, settings, on_time)


def _check_usage(options: DoctorOptions) -> None:
    source = options.source
    if source not in (HARDWARE, EMULATOR) and not is_instrument(source):
        raise UsageError(
            f"--source cannot be {source!r} here. "
            "Choose from: ads1115, emulator, lsl:NAME, serial:PORT."
        )
    if is_instrument(source) and options.speed != 1:
        raise UsageError("An instrument has only one speed. Leave out --speed.")
    if not is_instrument(source) and options.columns != Columns():
        raise UsageError(
            "--ecg, --ppg, --time and --rate are for an lsl: or serial: source. "
            "Set the ADS1115's pins and rate under [adc] in the settings."
        )
    if options.faults and source != EMULATOR:
        raise UsageError("Only the emulator can simulate a fault. Add --source emulator.")
    if not _DURATION_RANGE_S[0] <= options.duration_s <= _DURATION_RANGE_S[1]:
        raise UsageError(f"--duration cannot be {options.duration_s:g} s. Choose from 1s to 10m.")
    if not options.folder.is_dir():
        raise InputError(f"There is no folder {options.folder}. Make it, or pass another --folder.")
