"""Opens an SQLite file for reading, on any kind of disk, and leaves no new file beside it."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath

from cuffless.messages.errors import InputError
from cuffless.storage.outputs import RECORDING_SUFFIXES
from cuffless.storage.wal import beside, has_content, stored_id

_HEAD_BYTES = 1 << 16
_NO_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"


def sqlite_uri(absolute: PurePath, query: str) -> str:
    """The `file:` URI of a path, in the form that SQLite takes.

    SQLite refuses a URI with a host. A Windows share has one, and so has a mapped drive once it is
    resolved, so the host is moved into the path.
    """
    rest = absolute.as_uri().removeprefix("file://")
    return f"file://{'' if rest.startswith('/') else '//'}{rest}?{query}"


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection that sees all that is committed, also in a -wal file."""
    if not _is_writable(path):
        with closing(_open_read_only(path)) as db:
            yield db
        return
    had_log = beside(path, "-wal").exists()
    try:
        with closing(_connect(path, "mode=ro")) as db:
            yield db
    finally:
        if not had_log:
            _remove_empty_log(path)


def looks_like_recording(path: Path) -> bool:
    """Whether to open a file as a recording. One whose first page is damaged counts too."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return False
    named_so = path.suffix.lower() in RECORDING_SUFFIXES
    return head.startswith(b"SQLite format 3\0") or (named_so and bytes(8) in head)


def repair_command(path: Path) -> str:
    return f"`cuffless repair {path} -o OUT.db`"


def damaged(path: Path, cause: object) -> InputError:
    """The error for a damaged recording."""
    return InputError(
        f"{path} is damaged ({cause}). Copy it again, with any -wal file beside it, "
        f"or save what can be read with {repair_command(path)}."
    )


def has_foreign_log(path: Path) -> bool:
    """Whether the -wal file beside a recording says that it belongs to another."""
    if owner := stored_id(beside(path, "-wal")):
        with suppress(sqlite3.Error), closing(_connect(path, "immutable=1")) as db:
            rows = db.execute("SELECT value FROM header WHERE key = 'id'").fetchall()
            return bool(rows) and rows != [(f'"{owner}"',)]
    return False


def _connect(path: Path, query: str) -> sqlite3.Connection:
    uri = sqlite_uri(path.resolve(), query)
    return sqlite3.connect(uri, uri=True, timeout=30, check_same_thread=False)


def _is_writable(path: Path) -> bool:
    real = path.resolve()
    return all(os.access(p, os.W_OK) and p.stat().st_mode & 0o222 for p in (real, real.parent))


def _open_read_only(path: Path) -> sqlite3.Connection:
    """SQLite normally makes a -shm file to read a -wal file, and here it must not."""
    log = beside(path, "-wal")
    if log.exists() and beside(path, "-shm").exists():
        # Another user may be recording, so the locks in that file must be used.
        db = _connect(path, "mode=ro&readonly_shm=1")
        try:
            db.execute("PRAGMA schema_version")
        except sqlite3.Error:
            db.close()
        else:
            return db
    if not has_content(log):
        return _connect(path, "immutable=1")
    db = _connect(path, f"mode=ro&vfs={_NO_LOCKS}")
    db.execute("PRAGMA locking_mode = EXCLUSIVE")
    return db


def _remove_empty_log(path: Path) -> None:
    """A reader makes an empty -wal file. SQLite removes it when the last writer closes."""
    log = beside(path, "-wal")
    if log.exists() and not has_content(log):
        with suppress(sqlite3.Error), closing(_connect(path, "mode=rw")) as db:
            db.execute("PRAGMA schema_version")
