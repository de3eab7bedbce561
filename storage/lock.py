"""One writer for each recording. The lock goes when its process does, however that ends."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cuffless.messages.errors import InputError
from cuffless.storage.outputs import PRIVATE_FILE, SCRATCH_PREFIX, cannot_write


def _beside(path: Path, ending: str) -> Path:
    real = path.resolve()
    return real.with_name(real.name + ending)


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write `path`, or raise `InputError` if another process has it."""
    from filelock import FileLock, Timeout

    # A file of its own: closing any handle on the recording would drop SQLite's locks.
    lock = FileLock(_beside(path, "-lock"), timeout=0, mode=PRIVATE_FILE, thread_local=False)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(
            f"Another recorder is writing {path}. Stop it first, or name another file."
        ) from error
    except OSError as error:
        raise cannot_write(path, error) from error
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def is_being_written(path: Path) -> bool:
    if not _beside(path, "-lock").exists():
        return False
    try:
        with sole_writer(path):
            return False
    except InputError as error:
        return isinstance(error.__cause__, TimeoutError)


def clear_abandoned(folder: Path, names: Collection[str]) -> None:
    """Remove the scratch copies and locks that killed writers of these recordings have left."""
    for half in list(folder.glob(f"{SCRATCH_PREFIX}*/*")):
        if half.name in names:
            with suppress(InputError), sole_writer(folder / half.name):
                shutil.rmtree(half.parent, ignore_errors=True)


def discard_log(path: Path) -> None:
    """Call before replacing a recording: SQLite would play the old one's log into the new."""
    for ending in ("-wal", "-shm", "-journal"):
        _beside(path, ending).unlink(missing_ok=True)
