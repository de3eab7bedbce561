"""Calling the libraries that read other programs' formats."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cuffless.messages.errors import InputError, UsageError


def import_extra(module: str, extra: str, path: Path, kind: str) -> Any:
    """The module that reads `kind`. If it is absent, the error gives the line that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{path.name} is {kind}, and reading it needs {module.partition('.')[0]}. "
            f'In the cuffless folder, run: pip install ".[{extra}]"'
        ) from error


@contextmanager
def damage_reported(path: Path, kind: str) -> Iterator[None]:
    """Turn any failure of a library into one line. Libraries raise every type on damaged input."""
    try:
        yield
    except (InputError, UsageError):
        raise
    except Exception as error:
        raise InputError(
            f"{path.name} is {kind} that is cut short or damaged. Copy or export it again."
        ) from error


@contextmanager
def logged_errors(logger_name: str) -> Iterator[list[str]]:
    """Collect the errors that a library logs, and keep its log and warnings off the terminal."""
    errors: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            errors.append(record.getMessage())

    logger = logging.getLogger(logger_name)
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [Collector(logging.ERROR)], False
    try:
        with warnings.catch_warnings(action="ignore"):
            yield errors
    finally:
        logger.handlers, logger.propagate = before
