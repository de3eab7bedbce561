"""Gathers the commands, and turns every fault that a user can mend into one line."""

import importlib
import os
import sys
from typing import Annotated

import typer

from cli.output import complain, say
from messages.errors import InputError, UsageError

PANELS = {
    "Start here": ("demo", "analyze", "info", "report", "export"),
    "With a device": ("doctor", "record", "measure", "calibrate", "mark", "patient"),
    "On the network": ("monitor", "listen", "keys"),
    "Other analyses": ("cuff", "hrv", "saecg", "screen", "waveform"),
    "Models": ("evaluate", "train", "synthesize"),
}
COMMANDS = {name: panel for panel, names in PANELS.items() for name in names}


def build(names: list[str]) -> typer.Typer:
    """An application with the named commands. Each module offers `command`, or a group `app`."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_about)
    for name in names:
        module = importlib.import_module(f"cli.commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, rich_help_panel=COMMANDS[name])
        else:
            app.command(name, rich_help_panel=COMMANDS[name])(module.command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from cli.version import software_version

        say(software_version())
        raise typer.Exit


def _about(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A cuffless blood-pressure Holter. A research instrument, not a medical device."""


def run(args: list[str]) -> int:
    """Run one command line, and return its exit status."""
    asked = [name for name in args[:1] if name in COMMANDS]
    try:
        build(asked or [*COMMANDS])(args, prog_name="cuffless")
    except SystemExit as done:
        return int(done.code or 0)
    except UsageError as error:
        complain(str(error))
        return 2
    except InputError as error:
        complain(str(error))
        return 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        complain(f"{where}{error.strerror or error}. Check the path, its permissions and the disk.")
        return 1
    return 0


def main() -> None:
    # Our arrays are small: a pool of BLAS threads would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(run(sys.argv[1:]))
