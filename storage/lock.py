"""One writer for each recording. The lock is released when its process ends, in any way."""

import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cuffless.messages.errors import InputError
from cuffless.storage.connection import has_foreign_log
from cuffless.storage.outputs import PRIVATE_FILE, SCRATCH_PREFIX, cannot_write
from cuffless.storage.wal import beside, remove_logs, set_log_aside


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write `path`, or raise `InputError` if another process has it."""
    from filelock import FileLock, Timeout

    # A file of its own: closing any handle on the recording would drop SQLite's locks.
    lock = FileLock(beside(path, "-lock"), timeout=0, mode=PRIVATE_FILE, thread_local=False)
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
    if not beside(path, "-lock").exists():
        return False
    try:
        with sole_writer(path):
            return False
    except InputError as error:
        return isinstance(error.__cause__, TimeoutError)


def clear_abandoned(folder: Path, names: Collection[str]) -> None:
    """Remove the scratch copies and locks that killed writers of these recordings have left."""
    for unfinished in list(folder.glob(f"{SCRATCH_PREFIX}*/*")):
        if unfinished.name in names:
            with suppress(InputError), sole_writer(folder / unfinished.name):
                shutil.rmtree(unfinished.parent, ignore_errors=True)


def clear_log(path: Path, notice: Callable[[str], None] = lambda _text: None) -> None:
    """Call before putting a new recording at `path`: SQLite would apply an old -wal file to it.

    The -wal file of the recording that is being overwritten is deleted with it. One that belongs
    to a recording which has been moved is kept under another name, and `notice` is told.
    """
    if (not path.exists() or has_foreign_log(path)) and (kept := set_log_aside(path)):
        notice(
            f"The last part of an earlier {path.name}, which has been moved, is kept as {kept}. "
            f"Join them with `cuffless repair MOVED.db --wal {kept} -o WHOLE.db`."
        )
    remove_logs(path)
