"""The patient register's SQLite file: where it is, its tables, and its upgrade from format 1."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
from platformdirs import user_data_path

from cuffless.messages.errors import InputError
from cuffless.messages.pressure import Reading
from cuffless.messages.versions import check_format_version
from cuffless.storage.connection import sqlite_uri
from cuffless.storage.outputs import PRIVATE_FILE, PRIVATE_FOLDER

APPLICATION_ID = int.from_bytes(b"CUFP")
FORMAT_VERSION = 2
PATH_VARIABLE = "CUFFLESS_PATIENTS"

READING_COLUMNS = Reading.__struct_fields__
_OWNER = "patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE"
_FORMAT_1 = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    "PRAGMA user_version = 1",
    "CREATE TABLE issued_ids (id TEXT PRIMARY KEY)",
    """CREATE TABLE patients (
        id TEXT PRIMARY KEY, name TEXT NOT NULL, age INTEGER, weight_kg REAL, height_cm REAL,
        illnesses TEXT NOT NULL, smoker INTEGER, slopes TEXT)""",
    f"""CREATE TABLE recordings (
        {_OWNER}, id TEXT PRIMARY KEY, path BLOB NOT NULL, started TEXT)""",
    f"""CREATE TABLE readings (
        {_OWNER}, time TEXT NOT NULL, simulated INTEGER NOT NULL,
        {", ".join(f"{name} NUMERIC" for name in READING_COLUMNS)})""",
    "CREATE INDEX readings_by_patient ON readings (patient)",
)
"""A new register is made as this, and then upgraded."""
_TO_FORMAT_2 = (
    "ALTER TABLE recordings RENAME TO recordings_1",
    f"""CREATE TABLE recordings (
        {_OWNER}, id TEXT NOT NULL, path BLOB NOT NULL, started TEXT, origin TEXT NOT NULL,
        assignment TEXT NOT NULL, listed TEXT, moved INTEGER NOT NULL DEFAULT 0,
        slopes TEXT, slopes_number INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (id, path))""",
    """INSERT INTO recordings (patient, id, path, started, origin, assignment)
        SELECT patient, id, CAST(path AS BLOB), started, id, patient || ':0' FROM recordings_1
        ORDER BY rowid""",
    # Format 1 kept one sum for each patient, in `patients.slopes`. These are the visits in it.
    f"""CREATE TABLE summed_visits (
        {_OWNER}, origin TEXT PRIMARY KEY, replaced INTEGER NOT NULL DEFAULT 0)""",
    """INSERT INTO summed_visits (patient, origin) SELECT patient, id FROM recordings_1
        WHERE patient IN (SELECT id FROM patients WHERE slopes NOT NULL)""",
    "DROP TABLE recordings_1",
    "PRAGMA user_version = 2",
)


def default_path() -> Path:
    named = os.environ.get(PATH_VARIABLE)
    return Path(named).expanduser() if named else user_data_path("cuffless") / "patients.db"


def time_text(when: datetime) -> str:
    """A time as the register stores it. A naive one is taken as local."""
    return (when if when.tzinfo else when.astimezone()).isoformat(timespec="seconds")


class RegisterFile:
    """An open register, which is made or upgraded if needed. Any fault raises `InputError`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.explaining_faults():
            _make_private(path)
            _refuse_foreign(path)
            self._db = sqlite3.connect(
                path, timeout=30, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def run(self, sql: str, *parameters: object) -> list[Any]:
        with self.explaining_faults():
            return self._db.execute(sql, parameters).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.run("BEGIN IMMEDIATE")
        with self.explaining_faults(), self._db:
            yield

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        """Turns a fault of the file or the disk into one clear line."""
        try:
            yield
        except (sqlite3.Error, msgspec.MsgspecError, UnicodeDecodeError, OSError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if isinstance(error, OSError) or any(
                word in name for word in ("BUSY", "CANTOPEN", "FULL", "IOERR", "READONLY")
            ):
                cause = getattr(error, "strerror", None) or error
                raise InputError(
                    f"Cannot use the patient register {self.path}: {cause}. Check its permissions "
                    f"and the disk, or set {PATH_VARIABLE} to another file."
                ) from error
            raise InputError(
                f"{self.path} is damaged, or is not a patient register: {error}. "
                f"Restore it from a backup, or set {PATH_VARIABLE} to another file."
            ) from error

    def _prepare(self) -> None:
        self.run("PRAGMA foreign_keys = ON")
        self.run("PRAGMA secure_delete = ON")
        with self.transaction():
            if not self.run("SELECT 1 FROM sqlite_master"):
                for statement in _FORMAT_1:
                    self.run(statement)
            _check_format(self.path, self._db)
            if self.run("PRAGMA quick_check(1)") != [("ok",)]:
                raise sqlite3.DatabaseError("its pages do not fit together")
            if self.run("PRAGMA user_version") == [(1,)]:
                for statement in _TO_FORMAT_2:
                    self.run(statement)
        with suppress(OSError):
            self.path.chmod(PRIVATE_FILE)


def _make_private(path: Path) -> None:
    if not path.exists():
        path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        with suppress(FileExistsError):
            path.touch(PRIVATE_FILE, exist_ok=False)
    if path.parent == user_data_path("cuffless"):
        path.parent.chmod(PRIVATE_FOLDER)


def _refuse_foreign(path: Path) -> None:
    """Refuse another program's file before SQLite opens it for writing, which may change it.

    A file that cannot be read this way may be in the middle of a commit, so it is checked later.
    """
    uri = sqlite_uri(path.resolve(), "immutable=1")
    with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as db:
        if db.execute("PRAGMA page_count").fetchone()[0]:
            _check_format(path, db)


def _check_format(path: Path, db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path} is not a patient register. Set {PATH_VARIABLE} to another file.")
    check_format_version(path, db.execute("PRAGMA user_version").fetchone()[0], FORMAT_VERSION)
