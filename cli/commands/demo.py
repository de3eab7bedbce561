"""`cuffless demo`"""

from functools import partial
from math import inf
from pathlib import Path
from typing import Annotated

from typer import Option

from cuffless.cli import options

ON_SCREEN_S = 45.0
"""How long the monitor is shown, however long the wearer is followed."""


def command(
    out: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.db", help="Keep the recording.")
    ] = None,
    duration: Annotated[
        str, Option(metavar="TIME", help="How long the wearer is followed.")
    ] = "18m",
    trouble: Annotated[
        list[str] | None,
        Option(
            metavar="KIND",
            help="Add hum, drift, movement, ectopic, fibrillation, lead_off or finger_off.",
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
    from cuffless.cli.demo_text import as_monitor, as_progress, show_demo
    from cuffless.cli.monitor.tty import has_screen
    from cuffless.cli.output import notice
    from cuffless.workflows.demo import DemoOptions, demonstrate

    if out:
        options.check_recording_name(out)
    duration_s, on_screen = options.duration_s(duration), has_screen() and not as_json
    assert duration_s is not None
    if waveform and not on_screen:
        notice("The wave is drawn only on a terminal. `cuffless waveform` writes it to a file.")
    if speed is None:
        speed = max(duration_s / ON_SCREEN_S, 1.0) if on_screen else inf
    asked = DemoOptions(
        seed=seed, troubles=trouble or [], duration_s=duration_s, speed=speed, out=out, force=force
    )
    monitor, bar = (
        partial(as_monitor, waveform=waveform),
        partial(as_progress, duration_s=duration_s),
    )
    show_demo(demonstrate(asked, monitor if on_screen else bar), out, as_json=as_json)
