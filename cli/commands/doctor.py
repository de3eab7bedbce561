"""`cuffless doctor`: the hardware check."""

from pathlib import Path
from typing import Annotated

from rich.table import Table
from typer import Option

from cuffless.analysis.checkup.finding import Finding
from cuffless.cli import options
from cuffless.cli.output import console, plain, print_json, say
from cuffless.config.durations import format_duration, parse_duration
from cuffless.messages.errors import InputError

_TITLES = {"ads1115": "the ADS1115", "emulator": "the emulator, with a simulated wearer"}
_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red", "skipped": "dim"}
_EMULATOR = "With the emulator"


def command(
    source: Annotated[
        str, Option(metavar="NAME", help="ads1115, emulator, lsl:NAME or serial:PORT.")
    ] = "ads1115",
    duration: Annotated[str, Option(metavar="TIME", help="How long to sample.")] = "10s",
    folder: Annotated[Path, Option(metavar="DIR", help="Where recordings will go.")] = Path(),
    simulate: Annotated[
        list[str] | None,
        Option(metavar="FAULT", help="Simulate a fault, such as hum.", rich_help_panel=_EMULATOR),
    ] = None,
    speed: Annotated[
        float, Option(metavar="N", help="Run N times as fast.", rich_help_panel=_EMULATOR)
    ] = 1.0,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    config: options.Config = None,
    json: options.Json = False,
) -> None:
    """Check the source, the sensors and the machine, and say how to fix what is wrong."""
    from cuffless.workflows.doctor import DoctorOptions, check_device

    duration_s = parse_duration(duration)
    report = check_device(
        DoctorOptions(
            source=source,
            duration_s=duration_s,
            folder=folder,
            faults=simulate or (),
            speed=speed,
            columns=options.columns(time, rate, ecg=ecg, ppg=ppg),
            config=config,
        )
    )
    if json:
        print_json(report)
    else:
        sampled = f", over {format_duration(duration_s)}" if report.rate_hz else ""
        say(f"Check of {_TITLES.get(source, source)}{sampled}", "bold")
        _print_findings(report.findings)
        say(f"Failures are logged in {report.log}. `cuffless doctor --verbose` shows them.", "dim")
    if faults := [finding for finding in report.findings if finding.status == "fault"]:
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults. The first"
        raise InputError(f"{count}: {faults[0].detail} {faults[0].remedy}")
    if not json:
        say("Ready to record.", "green")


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
