"""Runs a command line. Each error that a user can correct becomes one line and an exit status."""

import importlib
import io
import logging
import os
import signal
import sys
import threading
from contextlib import ExitStack
from typing import Annotated

import typer

from cuffless.cli.output import complain, notice, progress, say
from cuffless.cli.overview import COMMANDS, show_overview
from cuffless.messages.errors import InputError, UsageError, input_error
from cuffless.workflows.ending import ending_signals
from cuffless.workflows.feedback import Feedback, reporting_to

INTERRUPTED = 128 + signal.SIGINT
HELP_FLAGS = ["-h", "--help"]
VERBOSE = "--verbose"
_EPILOG = f"Add {VERBOSE} to any command to see its log."
_log = logging.getLogger(__name__)


def build(names: list[str]) -> typer.Typer:
    """An application with the named commands.

    Each command's module offers a function `command`, or a group `app`. It may also offer a class
    `Command` that parses its arguments.
    """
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
            app.command(name, cls=getattr(module, "Command", None), epilog=_EPILOG)(module.command)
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
    """Run one command line, and return its exit status. An unexpected error is logged and raised.

    `--verbose` may stand anywhere before a `--`. Alone or with `doctor`, it also shows what
    earlier commands have logged.
    """
    end = args.index("--") if "--" in args else len(args)
    verbose = VERBOSE in args[:end]
    args = [arg for arg in args[:end] if arg != VERBOSE] + args[end:]
    if args[0] in HELP_FLAGS if args else not verbose:
        show_overview()
        return 0 if args else 2

    from cuffless.cli.log_text import TerminalLog, show_stored_log
    from cuffless.config.log import LogFile, logging_to

    if verbose and args[:1] in ([], ["doctor"]):
        show_stored_log()
    with ExitStack() as handlers:
        handlers.enter_context(logging_to(LogFile()))
        if verbose:
            handlers.enter_context(logging_to(TerminalLog()))
        return _run_logged(args) if args else 0


def _run_logged(args: list[str]) -> int:
    """Only the command's name is logged, because its arguments may name a patient."""
    asked = [name for name in args[:1] if name in COMMANDS]
    title = " ".join(["cuffless", *asked])
    _log.info("%s started.", title)
    try:
        status = _run_command(asked or COMMANDS, args)
    except Exception:
        from cuffless.workflows.version import software_version

        versions = f"{software_version()}, Python {sys.version.split()[0]}, {sys.platform}"
        _log.exception("%s failed (%s).", title, versions)
        raise
    _log.info("%s ended with status %d.", title, status)
    return status


def _run_command(names: list[str], args: list[str]) -> int:
    try:
        with reporting_to(Feedback(notice, complain, progress)):
            build(names)(args, prog_name="cuffless")
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit as done:
        return int(done.code or 0)
    except (UsageError, InputError, OSError) as error:
        complain(str(input_error(error) if isinstance(error, OSError) else error))
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _report_crash(error: BaseException | None) -> None:
    from cuffless.config.log import log_path

    complain(
        f"Unexpected {type(error).__name__}: {error}. This is a fault in cuffless: please report "
        f"it, with the traceback in {log_path()}, or the one that {VERBOSE} shows."
    )


def _on_thread_crash(crash: threading.ExceptHookArgs) -> None:
    _log.error("A thread failed.", exc_info=crash.exc_value)
    _report_crash(crash.exc_value)


def main() -> None:
    """The program: it sets up the whole process, which `run` leaves alone."""
    # Our arrays are small, so more BLAS threads would only waste CPU time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each of these signals acts as Ctrl-C, so that no temporary file, lock or worker is left.
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    threading.excepthook = _on_thread_crash
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        status = run(sys.argv[1:])
    except Exception as error:
        _report_crash(error)
        status = 1
    sys.exit(status)
