"""Gathers the commands, and turns every fault that a user can mend into one line."""

import importlib
import io
import os
import signal
import sys
from typing import Annotated

import typer

from cuffless.cli.output import complain, notice, progress, say
from cuffless.cli.overview import COMMANDS, show_overview
from cuffless.messages.errors import InputError, UsageError
from cuffless.workflows.ending import ending_signals
from cuffless.workflows.feedback import Feedback, reporting_to

INTERRUPTED = 128 + signal.SIGINT
HELP_FLAGS = ["-h", "--help"]


def build(names: list[str]) -> typer.Typer:
    """An application with the named commands. Each module offers `command`, or a group `app`."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": HELP_FLAGS},
    )
    app.callback()(_about)
    for name in names:
        module = importlib.import_module(f"cuffless.cli.commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from cuffless.workflows.version import software_version

        say(software_version())
        raise typer.Exit


def _about(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Takes the flags that come before a command."""


def run(args: list[str]) -> int:
    """Run one command line, and return its exit status."""
    if not args or args[0] in HELP_FLAGS:
        show_overview()
        return 0 if args else 2
    asked = [name for name in args[:1] if name in COMMANDS]
    try:
        with reporting_to(Feedback(notice, complain, progress)):
            build(asked or COMMANDS)(args, prog_name="cuffless")
    except KeyboardInterrupt:
        return INTERRUPTED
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
    # Ending as Ctrl-C does leaves no scratch file, lock or worker behind.
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
