"""Writes a file so that it is either whole or absent."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cuffless.messages.errors import InputError

RECORDING_SUFFIXES = (".db", ".sqlite", ".sqlite3")
PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
SCRATCH_PREFIX = ".cuffless-"


def check_free(path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` unless `path` may be written. Call it before any long work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or name another output.")
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also the input. Name another output.")
    if not force:
        raise InputError(f"{path} already exists. Pass --force to overwrite it.")


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Name another output.")


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A private folder on the output's disk. On a Pi, /tmp may be held in memory."""
    try:
        scratch = Path(tempfile.mkdtemp(prefix=SCRATCH_PREFIX, dir=path.parent))
    except OSError as error:
        raise cannot_write(path, error) from error
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def whole_file(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a scratch path of the same name, which becomes `path` if the block raises no error.

    Files written beside the scratch path move too. All are readable by their owner alone.
    """
    check_free(path, force=force)
    with scratch_beside(path) as scratch:
        yield scratch / path.name
        written = sorted(scratch.iterdir())
        for file in written:
            check_free(path.with_name(file.name), force=force)
        for file in written:
            file.chmod(PRIVATE_FILE)
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())
            file.replace(path.with_name(file.name))
