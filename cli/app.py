"""Gathers the commands, and turns every fault that a user can mend into one line."""

import importlib
import os
import pkgutil
import sys

import typer

from cli import commands
from cli.output import complain
from messages.errors import InputError, UsageError


def build(names: list[str]) -> typer.Typer:
    """An application with the named commands. Each module offers `command`, or a group `app`."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_about)
    for name in names:
        module = importlib.import_module(f"cli.commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def _about() -> None:
    """A cuffless blood-pressure Holter. A research instrument, not a medical device."""


def run(args: list[str]) -> int:
    """Run one command line, and return its exit status."""
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    asked = [name for name in names if [name] == args[:1]]
    try:
        build(asked or names)(args, prog_name="cuffless")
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
