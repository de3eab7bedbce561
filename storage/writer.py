"""Writes a recording. Each call to `write` is one transaction: all of it is stored, or none."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import astuple, replace

from cuffless.messages.arrays import Table
from cuffless.messages.beats import ROUNDED_FIELDS, SHAPE_STEPS
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.journal import BEAT_TOPIC, EVENT_TOPIC, READING_TOPIC, Entry, Header, Segment
from cuffless.messages.samples import Channel, ClockAnchor, SampleBlock
from cuffless.storage import codec
from cuffless.storage.connection import damaged
from cuffless.storage.outputs import PRIVATE_FILE
from cuffless.storage.schema import (
    ADDED_IN_2,
    BEAT_COLUMNS,
    EDIT_COLUMNS,
    READING_COLUMNS,
    REPLACED_VIEWS,
    SCHEMA_1,
)
from cuffless.storage.wal import CHECKPOINT_EVERY_S, Checkpointer

_BEAT_SLOTS = ", ".join("nullif(?, '')" if name == "rejected" else "?" for name in BEAT_COLUMNS)
_BEAT_LOG = f"beat_log (seq, {', '.join(BEAT_COLUMNS)})"
_INSERT_ANCHOR = "INSERT INTO anchors VALUES (?, ?, ?, ?, ?)"
_READING_SLOTS = ", ".join("?" * len(READING_COLUMNS))
_ROWS_AT_ONCE = 32
"""sqlite3 gives up the interpreter's lock for each statement, and must wait to get it back."""


def create_recording(path: Path, header: Header, channels: Iterable[Channel]) -> None:
    """Make an empty recording at a path that is free."""
    path.touch(PRIVATE_FILE, exist_ok=False)
    fields = msgspec.to_builtins(header).items()
    with storing(path), closing(sqlite3.connect(path)) as db:
        db.executescript(f"PRAGMA synchronous = OFF; BEGIN; {SCHEMA_1}")
        upgrade(db)
        db.executemany(
            "INSERT INTO header VALUES (?, ?)",
            [(key, msgspec.json.encode(value).decode()) for key, value in fields],
        )
        db.executemany("INSERT INTO channels VALUES (?, ?, ?, ?, ?, ?)", map(astuple, channels))
        db.commit()


def upgrade(db: sqlite3.Connection) -> None:
    """Bring a recording of format 1 to format 2, within the caller's transaction."""
    if db.execute("PRAGMA user_version").fetchone() == (1,):
        for view in REPLACED_VIEWS:
            db.execute(f"DROP VIEW {view}")
        for definition in ADDED_IN_2:
            db.execute(f"CREATE {definition}")
        db.execute("PRAGMA user_version = 2")


def write_edits(db: sqlite3.Connection, edits: Sequence[Edit]) -> None:
    """Add the changes of one command to the log, under the next number."""
    if not edits:
        return
    [(number,)] = db.execute("SELECT ifnull(max(number), 0) + 1 FROM edit_log")
    made = datetime.now().astimezone().isoformat(timespec="seconds")
    db.executemany(
        f"INSERT INTO edit_log VALUES (NULL{', ?' * len(EDIT_COLUMNS)})",
        (astuple(replace(edit, number=number, made=edit.made or made)) for edit in edits),
    )


def copy_clock(path: Path, segments: Iterable[Segment], anchors: Iterable[ClockAnchor]) -> None:
    """Give a closed recording the runs and clock anchors of the one that it was analysed from."""
    with storing(path), closing(sqlite3.connect(path)) as db, db:
        db.execute("DELETE FROM segments")
        rows = [(segment.number, segment.t_start, segment.t_end) for segment in segments]
        db.executemany("INSERT INTO segments VALUES (?, ?, ?, 1)", rows)
        db.executemany(_INSERT_ANCHOR, map(astuple, anchors))


def fold_log(db: sqlite3.Connection) -> None:
    """Merge the -wal file into the recording. This raises if a reader has the file open."""
    db.execute("PRAGMA busy_timeout = 1000")
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    db.execute("PRAGMA journal_mode = DELETE")


@contextmanager
def storing(path: Path) -> Iterator[None]:
    """Turns a failure of the disk, or damage in the file, into one clear line."""
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(
            f"Cannot write {path.name}: {error}. Check the disk, and free some space on it."
        ) from error
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise damaged(path, error) from error
        raise


class RecordingWriter:
    """Appends one new segment to a recording.

    A `durable` writer syncs every transaction and lets others read meanwhile. Without it the file
    is scratch until closed. Any thread may use it, and only one is ever inside SQLite.
    """

    def __init__(self, path: Path, start_t: float = 0.0, *, durable: bool) -> None:
        self.path = path
        self._serial = 0
        self._lock = threading.Lock()
        with storing(path):
            self._db = sqlite3.connect(path, timeout=30, check_same_thread=False)
            self._db.execute(f"PRAGMA journal_mode = {'WAL' if durable else 'MEMORY'}")
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            self._checkpointer = Checkpointer(self._db) if durable else None
            # This time makes the first samples reach the main file at once.
            with self._transaction(start_t - CHECKPOINT_EVERY_S):
                upgrade(self._db)
                # They would not cover the new run.
                self._db.execute("DELETE FROM revised_log")
                self._db.execute("DELETE FROM revision")
                self._segment = self._db.execute(
                    "INSERT INTO segments VALUES (NULL, ?, ?, 0)", (start_t, start_t)
                ).lastrowid

    @property
    def busy(self) -> bool:
        return self._lock.locked()

    def write(self, entries: Sequence[Entry]) -> None:
        """Commit the entries. Any that were committed before are skipped."""
        with self._lock:
            if unstored := [entry for entry in entries if entry.serial > self._serial]:
                self._commit(unstored)
                self._serial = unstored[-1].serial

    @contextmanager
    def _transaction(self, until_t: float) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._checkpointer:
                self._checkpointer.write_id()
            yield
        if self._checkpointer:
            self._checkpointer.committed(until_t)

    def _commit(self, unstored: Sequence[Entry]) -> None:
        until_t = max(entry.until_t for entry in unstored)
        with storing(self.path), self._transaction(until_t):
            self._db.executemany(
                "INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)", _chunks(unstored)
            )
            for entry in unstored:
                self._write_rows(entry)
            self._db.execute(
                "UPDATE segments SET t_end = max(t_end, ?) WHERE number = ?",
                (until_t, self._segment),
            )

    def close(self, *, finished: bool) -> None:
        """Leaves a single file, with no -wal beside it, unless a reader or the disk prevents it."""
        with self._lock, closing(self._db), suppress(sqlite3.DatabaseError):
            with self._db:
                self._db.execute(
                    "UPDATE segments SET finished = ? WHERE number = ?", (finished, self._segment)
                )
            fold_log(self._db)

    def _write_rows(self, entry: Entry) -> None:
        self._log(_BEAT_LOG, _BEAT_SLOTS, entry.seq.get(BEAT_TOPIC), _beat_rows(entry.beats))
        readings, events = map(astuple, entry.readings), map(astuple, entry.events)
        self._log("reading_log", _READING_SLOTS, entry.seq.get(READING_TOPIC), readings)
        self._log("event_log", "?, ?, ?, ?", entry.seq.get(EVENT_TOPIC), events)
        for cuff in entry.cuffs:
            self._db.execute("INSERT INTO cuff_log VALUES (?, ?, ?, ?)", astuple(cuff))
        for anchor in entry.anchors:
            self._db.execute(_INSERT_ANCHOR, astuple(anchor))
        write_edits(self._db, entry.edits)

    def _log(
        self, table: str, slots: str, first_seq: int | None, rows: Iterable[tuple[object, ...]]
    ) -> None:
        if first_seq is None:
            return
        numbered = ((seq, *row) for seq, row in enumerate(rows, first_seq))
        while some := list(islice(numbered, _ROWS_AT_ONCE)):
            values = ", ".join([f"(?, {slots})"] * len(some))
            self._db.execute(f"INSERT INTO {table} VALUES {values}", [*chain.from_iterable(some)])


def _beat_rows(beats: Table) -> Iterator[tuple[object, ...]]:
    """Lazy, since most entries have no beats."""
    stored = beats.copy()
    for name in ROUNDED_FIELDS:
        stored[name] = np.rint(beats[name] * SHAPE_STEPS)
    yield from stored.tolist()


def _chunks(entries: Sequence[Entry]) -> Iterator[tuple[object, ...]]:
    """One row for each channel, holding all its blocks in these entries."""
    blocks: dict[str, list[SampleBlock]] = {}
    first_seq: dict[str, int] = {}
    for entry in entries:
        for block in entry.samples:
            blocks.setdefault(block.channel, []).append(block)
            first_seq.setdefault(block.channel, entry.seq[block.channel])
    for channel, parts in blocks.items():
        span = float(parts[0].t[0]), float(parts[-1].t[-1])
        n_samples = sum(len(block.t) for block in parts)
        yield channel, first_seq[channel], len(parts), *span, n_samples, codec.encode(parts)
