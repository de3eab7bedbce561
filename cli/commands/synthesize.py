"""`cuffless synthesize`: synthetic ECG and PPG, from a GAN."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import options
from cuffless.cli.output import print_json, say
from cuffless.config.plurals import counted


def command(
    model: Annotated[Path, Argument(metavar="MODEL", help="A GAN, from `train --kind gan`.")],
    out: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help=".csv, .edf or .hea (WFDB).")
    ],
    windows: Annotated[int, Option(min=1, max=100_000, metavar="N", help="Of 8 s each.")] = 10,
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same data.")] = 0,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write synthetic windows of ECG and PPG. They come from no person, and are marked so."""
    from cuffless.workflows.waveform.synthesis import synthesize

    files = synthesize(model, out, windows, seed, force=force)
    if as_json:
        print_json({"files": files, "synthetic": True, "windows": windows, "seed": seed})
    else:
        made = counted(windows, "synthetic window")
        say(f"Wrote {made} of ECG and PPG to {', '.join(map(str, files))}.")
