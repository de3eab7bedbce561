"""Where a `Recording` keeps its data: in a file, or in memory."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import RecordingReader

NAME_IN_MEMORY = "recording"
_JOURNAL_MODE = slice(18, 20)
"""These bytes of SQLite's header are 1 for a rollback journal. Memory allows no other kind."""


@contextmanager
def temporary_path(name: str) -> Iterator[Path]:
    """A path in a private folder. The folder is deleted when the block ends."""
    with tempfile.TemporaryDirectory(prefix="cuffless-") as folder:
        try:
            yield Path(folder, name)
        except (InputError, UsageError) as error:
            # The folder is about to be deleted, so its name would only confuse.
            error.args = (str(error).replace(folder + os.sep, ""),)
            raise


def _read_only(path: Path) -> AbstractContextManager[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True))


def database_bytes(path: Path) -> bytes:
    """The whole SQLite database, with anything that is still in its write-ahead log."""
    with _read_only(path) as db:
        data = bytearray(db.serialize())
    data[_JOURNAL_MODE] = b"\1\1"
    return bytes(data)


class FileStore:
    """A recording on disk. The file is open only while it is being read."""

    closed = False

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()

    def version(self) -> object:
        """A value that changes whenever the recording does."""
        files = (self.path, Path(f"{self.path.resolve()}-wal"))
        found = [file.stat() for file in files if file.exists()]
        return [(one.st_ino, one.st_size, one.st_mtime_ns) for one in found if one.st_size]

    def reader(self) -> AbstractContextManager[RecordingReader]:
        return RecordingReader(self.path)

    def file(self, *, changing: bool = False) -> AbstractContextManager[Path]:
        return nullcontext(self.path)

    def copy_to(self, path: Path) -> None:
        with self.reader(), _read_only(self.path) as db, closing(sqlite3.connect(path)) as copy:
            db.backup(copy)

    def close(self) -> None:
        """There is nothing to free."""


class MemoryStore:
    """A recording in memory. A job that needs a file gets one for as long as it runs."""

    path = None

    def __init__(self, path: Path) -> None:
        self._data: bytes | None = database_bytes(path)
        self._changes = 0

    @property
    def closed(self) -> bool:
        return self._data is None

    def version(self) -> object:
        """A value that changes whenever the recording does."""
        return self._changes

    def reader(self) -> AbstractContextManager[RecordingReader]:
        data, db = self._held(), sqlite3.connect(":memory:")
        db.deserialize(data)
        return RecordingReader(Path(NAME_IN_MEMORY), db)

    @contextmanager
    def file(self, *, changing: bool = False) -> Iterator[Path]:
        """With `changing`, what the block writes to the file is kept if the block ends well."""
        with temporary_path(NAME_IN_MEMORY) as path:
            self.copy_to(path)
            yield path
            if changing:
                self._data, self._changes = database_bytes(path), self._changes + 1

    def copy_to(self, path: Path) -> None:
        path.write_bytes(self._held())

    def close(self) -> None:
        self._data = None

    def _held(self) -> bytes:
        if self._data is None:
            raise UsageError(
                "This recording was only in memory, and has been closed. To keep one, call save() "
                "first, or pass out= to analyze()."
            )
        return self._data


class Stored:
    """The part of `Recording` that other functions need in order to take one as their input."""

    _store: FileStore | MemoryStore


def file_of(recording: Stored) -> AbstractContextManager[Path]:
    """The recording's file, or a temporary copy if it has none."""
    return recording._store.file()
