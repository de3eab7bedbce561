"""`cuffless synthesize`: made-up ECG and PPG, from a GAN."""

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
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed, the same windows.")] = 0,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write synthetic windows of ECG and PPG. They are nobody's, and are marked so."""
    from cuffless.models.waveform.files import read_network
    from cuffless.workflows.waveform.files import check_signal_output
    from cuffless.workflows.waveform.synthesis import synthetic_windows, write_windows

    files = check_signal_output(out, [model], force=force)
    write_windows(synthetic_windows(read_network(model), model, windows, seed), out, force=force)
    if as_json:
        print_json({"files": files, "synthetic": True, "windows": windows, "seed": seed})
    else:
        made = counted(windows, "synthetic window")
        say(f"Wrote {made} of ECG and PPG to {', '.join(map(str, files))}.")
