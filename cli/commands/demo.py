"""`cuffless demo`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from cuffless.cli import options


def command(
    out: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.db", help="Keep the recording.")
    ] = None,
    duration: Annotated[
        str, Option(metavar="TIME", help="How long the wearer is followed.")
    ] = "8m",
    trouble: Annotated[
        list[str] | None,
        Option(
            metavar="KIND",
            help="Add hum, drift, movement, ectopic, lead_off or finger_off. May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="Another number, another wearer.")] = 0,
    speed: options.Speed = None,
    waveform: Annotated[
        bool, Option("--waveform", help="Draw the reconstructed arterial wave too.")
    ] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Follow a simulated wearer through an emulated ADS1115 and the whole pipeline."""
    from cuffless.cli.demonstration import DemoOptions, demonstrate, wearer_profile

    if out:
        options.check_recording_name(out)
    duration_s = options.duration_s(duration)
    assert duration_s is not None
    profile = wearer_profile(seed, trouble or [], duration_s)
    plan = DemoOptions(
        profile=profile,
        duration_s=duration_s,
        speed=speed,
        waveform=waveform,
        out=out,
        force=force,
        as_json=as_json,
    )
    demonstrate(plan)
