"""`cuffless export`: tables, signals and copies of recordings, for other programs and people."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cuffless.cli import options
from cuffless.cli.output import print_json, print_table, say
from cuffless.config.durations import format_elapsed
from cuffless.config.plurals import counted

if TYPE_CHECKING:
    from cuffless.workflows.export import ExportResult

Inputs = Annotated[
    list[Path],
    Argument(metavar="REC...", readable=False, help="Recordings (.db), or folders of them."),
]
Output = Annotated[
    Path,
    Option("--output", "-o", metavar="FILE", help=".csv, .xlsx, .json, .edf, .hea (WFDB) or .db."),
]
What = Annotated[
    str | None,
    Option(
        "--what",
        metavar="WHAT",
        help="summary (a row for each recording), phases, revised, readings (as shown live), "
        "beats, cuff, events, bp (for R's bp package), signals, or recording (a copy). "
        "By default readings; signals for EDF and WFDB; recording for .db.",
    ),
]
Start = Annotated[
    str | None, Option(metavar="TIME", help="From here: 90s, 2h, 23:00 or '2025-03-04 23:00'.")
]
End = Annotated[str | None, Option(metavar="TIME", help="Up to here.")]
Resample = Annotated[float | None, Option(metavar="HZ", help="Resample the signals to this rate.")]
Diary = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="Sleep, waking and marks, for bp, summary, phases."
    ),
]
Sleep = Annotated[
    str | None, Option(metavar="23:00-07:00", help="The hours of sleep, for bp and summary.")
]
Names = Annotated[bool, Option("--names", help="Include the patient's name.")]
Anonymous = Annotated[
    bool,
    Option("--anonymous", help="Leave out names, ids, notes and the source, and shift the dates."),
]
_ROW_NOUNS = {
    "bp": "reading",
    "cuff": "cuff reading",
    "revised": "revised reading",
    "summary": "row",
}


def command(
    inputs: Inputs,
    output: Output,
    what: What = None,
    start: Start = None,
    end: End = None,
    rate: Resample = None,
    diary: Diary = None,
    sleep: Sleep = None,
    names: Names = False,
    anonymous: Anonymous = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Write readings, beats, signals or a study's table in a format that other programs read."""
    from cuffless.workflows.export import ExportOptions, export

    chosen = ExportOptions(what, start, end, rate, diary, sleep, names, anonymous)
    result = export(inputs, output, chosen, force=force)
    if json:
        print_json(result)
    else:
        _show(result, output, anonymous=anonymous)
    if result.failed:
        raise Exit(1)


def _show(result: "ExportResult", output: Path, *, anonymous: bool) -> None:
    if result.rows is not None:
        amount = counted(result.rows, _ROW_NOUNS.get(result.what, result.what.removesuffix("s")))
    elif result.channels:
        amount = "the signals"
    else:
        amount = "a copy" if len(result.files) == 1 else "copies"
    if result.start_s is None or result.end_s is None:
        scope, place = f"of {counted(len(result.recordings), 'recording')}", str(output)
    else:
        scope = f"from {format_elapsed(result.start_s)} to {format_elapsed(result.end_s)}"
        place = ", ".join(map(str, result.files))
    left_out = f" {counted(len(result.failed), 'file')} could not be exported." * bool(
        result.failed
    )
    say(f"Wrote {amount} {scope} to {place}.{left_out}")
    if anonymous:
        say("Names, ids and typed notes are left out. Dates are shifted; times of day are true.")
    if result.channels:
        rows = (
            (c.name, c.unit, "resampled" if c.resampled else "as taken", f"{c.rate_hz:.6g}", c.gaps)
            for c in result.channels
        )
        print_table(("channel", "unit", "samples", "rate (Hz)", "gaps"), rows, left=3)
