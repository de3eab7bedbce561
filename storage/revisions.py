"""Stores edits and revised readings in a recording that no recorder is writing."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

import msgspec
from msgspec.structs import astuple

from cuffless.messages.edits import Edit
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.storage.recording import RecordingReader
from cuffless.storage.schema import ERROR_TYPE, READING_COLUMNS
from cuffless.storage.writer import fold_log, storing, upgrade, write_edits

_INSERT_REVISED = f"INSERT INTO revised_log VALUES (?, ?{', ?' * len(READING_COLUMNS)})"

Reviser = Callable[[RecordingReader], tuple[RevisedReadings, Revision]]


def store_revision(path: Path, revise: Reviser, edits: Sequence[Edit] = ()) -> None:
    """Add the edits, and replace the revised readings, in one transaction.

    `revise` is given the recording with the edits in it. The caller holds the file's lock.
    """
    RecordingReader(path).close()
    with storing(path), closing(sqlite3.connect(path, timeout=30)) as db:
        with db:
            db.execute("BEGIN IMMEDIATE")
            upgrade(db)
            write_edits(db, edits)
            revised, revision = revise(RecordingReader(path, db))
            errors = revised.errors.astype(ERROR_TYPE)
            db.execute("DELETE FROM revised_log")
            db.executemany(
                _INSERT_REVISED,
                (
                    (seq, *astuple(reading), errors[seq].tobytes())
                    for seq, reading in enumerate(revised.readings)
                ),
            )
            db.execute("DELETE FROM revision")
            db.execute("INSERT INTO revision VALUES (?)", [msgspec.json.encode(revision).decode()])
        with suppress(sqlite3.OperationalError):
            fold_log(db)
