"""The -wal file, where SQLite keeps the newest part of a recording that is being written."""

import re
import sqlite3
from contextlib import suppress
from datetime import datetime
from itertools import count
from math import inf
from pathlib import Path

CHECKPOINT_EVERY_S = 30.0
"""Of signal. A recording without its -wal file lacks this much, and one commit more."""
_WAIT_FOR_READERS_MS = 250
_ID_EVERY_COMMITS = 16
"""SQLite may also start the -wal file again by itself, so the id is written more than once."""
_SEARCHED_BYTES = 1 << 20
_ID_ROW = re.compile(rb'\x03\x11.id"([\w-]+)"', re.DOTALL)
"""The header table's row for `id`, as SQLite stores it."""


def beside(path: Path, ending: str) -> Path:
    """The file whose name is the recording's with `ending` added. Links are followed first."""
    real = path.resolve()
    return real.with_name(real.name + ending)


def has_content(path: Path) -> bool:
    try:
        return path.stat().st_size > 0
    except OSError:
        return False


def stored_id(path: Path) -> str | None:
    """The recording id in the first pages of a -wal file, or of a recording that SQLite refuses."""
    with suppress(OSError), path.open("rb") as file:
        if found := _ID_ROW.search(file.read(_SEARCHED_BYTES)):
            return found[1].decode()
    return None


def expects_log(path: Path) -> bool:
    """Whether the file's header says that a writer was still using a -wal file."""
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\x02\x02"


def separated_logs(path: Path, recording_id: str) -> list[Path]:
    """The -wal files of this recording that are in its folder under another name."""
    return [
        log
        for log in sorted(path.resolve().parent.glob("*-wal"))
        # One that is beside a file belongs to that file, which is a copy of this recording.
        if not Path(str(log).removesuffix("-wal")).exists() and stored_id(log) == recording_id
    ]


def set_log_aside(path: Path) -> Path | None:
    """Rename any -wal or -journal file at `path`, and return its new name."""
    stem = f"{path.resolve().stem}.kept-{datetime.now():%Y%m%d-%H%M%S}"
    kept = None
    for ending in ("-journal", "-wal"):
        if has_content(log := beside(path, ending)):
            names = (log.with_name(f"{stem}{'x' * n}{path.suffix}{ending}") for n in count())
            kept = log.replace(next(name for name in names if not name.exists()))
    return kept


def remove_logs(path: Path) -> None:
    for ending in ("-wal", "-shm", "-journal"):
        beside(path, ending).unlink(missing_ok=True)


class Checkpointer:
    """Keeps a recording's main file close to current while it is written through a -wal file."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._done_t = -inf
        self._blocked = False
        self._commits_since = 0

    def write_id(self) -> None:
        """Call in each transaction. The -wal file then says which recording it belongs to."""
        if self._commits_since % _ID_EVERY_COMMITS == 0:
            # SQLite does not write a page that is unchanged, so change it and change it back.
            self._db.execute("UPDATE header SET value = value || ' ' WHERE key = 'id'")
            self._db.execute("UPDATE header SET value = rtrim(value) WHERE key = 'id'")

    def committed(self, t: float) -> None:
        """Call after each transaction, with the signal time that has been stored."""
        self._commits_since += 1
        if t - self._done_t >= CHECKPOINT_EVERY_S:
            with suppress(sqlite3.OperationalError):
                self._checkpoint(t)

    def _checkpoint(self, t: float) -> None:
        """A reader that holds a transaction open blocks it. It is then tried at every commit."""
        [(usual_ms,)] = self._db.execute("PRAGMA busy_timeout")
        self._db.execute(f"PRAGMA busy_timeout = {0 if self._blocked else _WAIT_FOR_READERS_MS}")
        try:
            [(_, frames, copied)] = self._db.execute("PRAGMA wal_checkpoint(RESTART)")
        finally:
            self._db.execute(f"PRAGMA busy_timeout = {usual_ms}")
        self._blocked = frames != copied or frames < 0
        if not self._blocked:
            self._done_t, self._commits_since = t, 0
