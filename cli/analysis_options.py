"""The flags that override `[analysis]` settings."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option


def _flag(metavar: str, help_text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help_text, rich_help_panel="Analysis")


Every = Annotated[str | None, _flag("TIME", "One reading each 2m to 60m, or continuous.")]
Window = Annotated[str | None, _flag("TIME", "What a reading averages over: 15s to 3m.")]
Chain = Annotated[str | None, _flag("NAME", "default, thesis-clean or thesis-sensor.")]
Model = Annotated[str | None, _flag("NAME", "A shipped model, or a file from `train`.")]
Setting = Annotated[
    str | None, _flag("NAME", "Whose priors hold: auto, awake or bedside.", "--setting")
]
PpgDelay = Annotated[str | None, _flag("MS", "The equipment's PPG delay, or auto.")]
EcgPolarity = Annotated[str | None, _flag("WAY", "auto, upright or inverted.")]
PpgPolarity = Annotated[str | None, _flag("WAY", "auto, upright or inverted.")]
Mains = Annotated[str | None, _flag("HZ", "The hum to take out: auto, 50, 60 or off.")]
CuffFile = Annotated[
    Path | None,
    Option(
        "--cuff", metavar="FILE", readable=False, help="Cuff readings: a table of time, sbp, dbp."
    ),
]
Patient = Annotated[
    str | None, Option(metavar="NAME", help="A name or id from `cuffless patient list`.")
]
Source = Annotated[
    str,
    Option(
        "--source",
        metavar="SOURCE",
        help="ads1115, emulator, lsl:NAME[,NAME], serial:PORT[:BAUD], or a file to replay.",
    ),
]


def analysis_flags(model: str | None, **others: str | None) -> dict[str, object]:
    """The flags under their settings' names. A model file is named so as to be found again."""
    if model and Path(model).is_file():
        model = str(Path(model).resolve())
    if delay := others.get("ppg_delay_ms"):
        others["ppg_delay_ms"] = delay.removesuffix("ms")
    return {"model": model, **others}
