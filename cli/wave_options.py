"""The flags of `train` and `evaluate` that are for the wave's networks."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cuffless.messages.errors import UsageError
from cuffless.models.waveform.kinds import KINDS


def _flag(name: str, metavar: str, help_text: str, least: int | None = None) -> Any:
    panel = "The arterial wave"
    return Option(name, metavar=metavar, help=help_text, min=least, rich_help_panel=panel)


Kinds = Annotated[
    list[str] | None,
    _flag("--kind", "KIND", f"Train without each fold, and score: {', '.join(KINDS)}. Repeatable."),
]
Fold = Annotated[str | None, _flag("--fold", "NAME", "With --kind: score this fold alone.")]
Seed = Annotated[int | None, _flag("--seed", "N", "The same seed gives the same network.", least=0)]
Epochs = Annotated[int | None, _flag("--epochs", "N", "Passes over the windows.", least=1)]
Windows = Annotated[
    int | None, _flag("--windows", "N", "Score at most this many of each recording.", least=1)
]


def network_named(model: str | None) -> Path | None:
    """The network that a `--model` names. This loads numpy only when it is called."""
    from cuffless.models.waveform import files

    return files.network_named(model)


def refuse(reason: str, **given: object) -> None:
    """Raise `UsageError` if any of these flags was given, because it would have no effect."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise UsageError(f"--{name} {reason}. Leave it out.")
