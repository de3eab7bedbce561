"""`cuffless doctor`: the hardware check."""

from pathlib import Path
from typing import Annotated

from rich.table import Table
from typer import Option

from cuffless.analysis.checkup.finding import Finding
from cuffless.cli.options import Config, Json
from cuffless.cli.output import console, plain, print_json, progress, say
from cuffless.config.durations import format_duration, parse_duration
from cuffless.messages.errors import InputError, UsageError

_DURATION_RANGE_S = (1, 600)
_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red", "skipped": "dim"}
_EMULATOR = "With the emulator"


def command(
    source: Annotated[str, Option(metavar="NAME", help="ads1115, or emulator.")] = "ads1115",
    duration: Annotated[str, Option(metavar="TIME", help="How long to sample.")] = "10s",
    folder: Annotated[Path, Option(metavar="DIR", help="Where recordings will go.")] = Path(),
    simulate: Annotated[
        list[str] | None,
        Option(metavar="FAULT", help="Act out a fault, such as hum.", rich_help_panel=_EMULATOR),
    ] = None,
    speed: Annotated[
        float, Option(metavar="N", help="Run N times as fast.", rich_help_panel=_EMULATOR)
    ] = 1.0,
    config: Config = None,
    json: Json = False,
) -> None:
    """Check the converter, the sensors and the machine, and say how to mend what is wrong."""
    from cuffless.analysis.checkup.device import examine
    from cuffless.config.settings import load_settings
    from cuffless.drivers.ads1115 import AdcSource
    from cuffless.drivers.simulation.faults import act_out

    duration_s = parse_duration(duration)
    _check_usage(source, duration_s, simulate)
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Make it, or pass another --folder.")
    settings = load_settings(config).adc
    emulation = act_out(simulate or (), settings) if source == "emulator" else None
    adc = AdcSource(settings, emulation=emulation, speed=speed, duration_s=duration_s)
    with progress("Sampling: keep still", duration_s) as on_time:
        checkup = examine(adc, settings, folder, on_time)

    faults = [finding for finding in checkup.findings if finding.status == "fault"]
    if json:
        print_json(
            {
                "ok": not faults,
                "source": source,
                "simulated": adc.info.simulated,
                "rate_hz": checkup.rate_hz,
                "jitter_ms": checkup.jitter_ms,
                "findings": checkup.findings,
            }
        )
    else:
        what = "the emulator, with a simulated wearer" if emulation else "the ADS1115"
        sampled = f", over {format_duration(duration_s)}" if checkup.rate_hz else ""
        say(f"Check of {what}{sampled}", "bold")
        _print_findings(checkup.findings)
    if faults:
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults. The first"
        raise InputError(f"{count}: {faults[0].detail} {faults[0].remedy}")
    if not json:
        say("Ready to record.", "green")


def _check_usage(source: str, duration_s: float, simulate: list[str] | None) -> None:
    if source not in ("ads1115", "emulator"):
        raise UsageError(f"--source cannot be {source!r} here. Choose from: ads1115, emulator.")
    if simulate and source != "emulator":
        raise UsageError("Only the emulator can act out a fault. Add --source emulator.")
    if not _DURATION_RANGE_S[0] <= duration_s <= _DURATION_RANGE_S[1]:
        raise UsageError(f"--duration cannot be {duration_s:g} s. Choose from 1s to 10m.")


def _print_findings(findings: list[Finding]) -> None:
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for finding in findings:
        status = plain(finding.status, _STYLES[finding.status])
        grid.add_row(status, plain(finding.check, "dim"), plain(finding.detail))
        if finding.remedy:
            grid.add_row("", "", plain(finding.remedy, "cyan"))
    console().print(grid)
