"""Flags that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.config.columns import Columns
from cuffless.config.durations import parse_duration
from cuffless.messages.errors import UsageError

_READING = "Reading the input"
_EXPORT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".edf", ".hea", ".html", ".pdf")

# An input that cannot be read is no wrong usage, so typer is told not to check for it.
Input = Annotated[
    Path, Argument(metavar="INPUT", readable=False, help="A signal file or a recording.")
]
Rec = Annotated[Path, Argument(metavar="REC", readable=False, help="A recording (.db).")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Force = Annotated[bool, Option("--force", help="Overwrite an existing output.")]
Plot = Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw a PNG, SVG or PDF.")]
Config = Annotated[
    Path | None, Option("--config", metavar="FILE", readable=False, help="Settings, in TOML.")
]
Speed = Annotated[
    float | None, Option(metavar="N", help="Run the emulator or a file N times as fast.")
]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Files at once. Every core, if left out.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Share the files out over a Dask cluster.")
]

Ecg = Annotated[
    str | None,
    Option(metavar="COL", help="The ECG: a name, or a number from 1.", rich_help_panel=_READING),
]
Ppg = Annotated[str | None, Option(metavar="COL", help="The PPG.", rich_help_panel=_READING)]
Abp = Annotated[
    str | None, Option(metavar="COL", help="The arterial pressure.", rich_help_panel=_READING)
]
Time = Annotated[
    str | None, Option(metavar="COL", help="The time stamps.", rich_help_panel=_READING)
]
Rate = Annotated[
    float | None,
    Option(metavar="HZ", help="The rate, if the file has no times.", rich_help_panel=_READING),
]
With = Annotated[
    list[Path] | None,
    Option(
        "--with",
        metavar="FILE",
        readable=False,
        help="A signal that was saved apart, to join by its time stamps. Repeatable.",
        rich_help_panel=_READING,
    ),
]
Zone = Annotated[
    str | None,
    Option(
        "--zone",
        metavar="ZONE",
        help="The time zone where it was recorded, such as Europe/Berlin or +03:00.",
        rich_help_panel=_READING,
    ),
]


def columns(
    time: str | None,
    rate: float | None,
    *,
    joined: list[Path] | None = None,
    zone: str | None = None,
    **picks: str | None,
) -> Columns:
    """The reading flags as one value: `columns(time, rate, ecg=ecg, ppg=ppg)`."""
    if rate is not None and not 0 < rate < float("inf"):
        raise UsageError(f"--rate {rate:g} is not a rate. Give samples a second, such as 250.")
    chosen = {name: column for name, column in picks.items() if column}
    return Columns(chosen, time, rate, tuple(joined or ()), zone)


def check_recording_name(out: Path) -> None:
    """A recording under a name like run.csv would be taken for what it is not."""
    if out.suffix.lower() in _EXPORT_SUFFIXES and not out.is_dir():
        raise UsageError(
            f"{out.name} cannot name a recording. End its name in .db; `cuffless export` and "
            "`cuffless report` make other formats from it."
        )


def duration_s(text: str | None) -> float | None:
    if text is None:
        return None
    if not (seconds := parse_duration(text)):
        raise UsageError(f"{text} is no time at all. Give a duration like 90s, 15m or 24h.")
    return seconds
