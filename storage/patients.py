"""The patient register: the one file that ties names to recordings and readings."""

import difflib
import os
import secrets
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec
from msgspec.structs import astuple, replace
from platformdirs import user_data_path

from cuffless.messages.errors import InputError
from cuffless.messages.patient import Patient, PatientReading, PatientRecording
from cuffless.messages.pressure import Reading
from cuffless.messages.versions import check_format_version
from cuffless.storage.connection import sqlite_uri
from cuffless.storage.outputs import PRIVATE_FILE, PRIVATE_FOLDER

APPLICATION_ID = int.from_bytes(b"CUFP")
FORMAT_VERSION = 1
PATH_VARIABLE = "CUFFLESS_PATIENTS"

_MOST_CHOICES = 10
_READING_COLUMNS = Reading.__struct_fields__
_OWNER = "patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE"
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE issued_ids (id TEXT PRIMARY KEY)",
    """CREATE TABLE patients (
        id TEXT PRIMARY KEY, name TEXT NOT NULL, age INTEGER, weight_kg REAL, height_cm REAL,
        illnesses TEXT NOT NULL, smoker INTEGER, slopes TEXT)""",
    f"""CREATE TABLE recordings (
        {_OWNER}, id TEXT PRIMARY KEY, path BLOB NOT NULL, started TEXT)""",
    f"""CREATE TABLE readings (
        {_OWNER}, time TEXT NOT NULL, simulated INTEGER NOT NULL,
        {", ".join(f"{name} NUMERIC" for name in _READING_COLUMNS)})""",
    "CREATE INDEX readings_by_patient ON readings (patient)",
)

S = TypeVar("S", bound=msgspec.Struct)


def default_path() -> Path:
    named = os.environ.get(PATH_VARIABLE)
    return Path(named).expanduser() if named else user_data_path("cuffless") / "patients.db"


class Register:
    """Each change is committed at once. A fault in the file raises `InputError`.

    Several processes may hold it open. Use one `Register` from one thread at a time.
    """

    def __init__(self, path: Path, db: sqlite3.Connection) -> None:
        self.path = path
        self._db = db

    @classmethod
    @contextmanager
    def open(cls, path: Path | None = None) -> Iterator[Self]:
        """The register at `path`, else $CUFFLESS_PATIENTS, else the user's own. Made if absent."""
        path = path or default_path()
        with _refusing(path):
            _make_private(path)
            _peek(path)
            db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
        with closing(db):
            register = cls(path, db)
            register._prepare()
            yield register

    def patients(self) -> list[Patient]:
        """In order of name."""
        rows = self._run(f"SELECT {', '.join(Patient.__struct_fields__)} FROM patients")
        with _refusing(self.path):
            found = [
                _typed(Patient, (*row[:5], msgspec.json.decode(row[5]), row[6])) for row in rows
            ]
        return sorted(found, key=lambda patient: _fold(patient.name))

    def find(self, name_or_id: str) -> Patient:
        """By id or by the whole name, in any case. It never guesses."""
        patients, wanted = self.patients(), _fold(name_or_id)
        for patient in patients:
            if wanted in (patient.id, _fold(patient.name)):
                return patient
        raise InputError(f"There is no patient {name_or_id!r}. {_advice(wanted, patients)}")

    def add(self, name: str, **details: Any) -> Patient:
        """`details` are the other fields of `Patient`."""
        with self._transaction():
            patient = self._checked(Patient(self._new_id(), name, **details))
            self._run("INSERT INTO patients VALUES (?, ?, ?, ?, ?, ?, ?, NULL)", *_row(patient))
        return patient

    def edit(self, patient_id: str, **changes: Any) -> Patient:
        with self._transaction():
            patient = self._checked(replace(self.find(patient_id), **changes))
            columns = ", ".join(f"{name} = ?" for name in Patient.__struct_fields__)
            self._run(f"UPDATE patients SET {columns} WHERE id = ?", *_row(patient), patient.id)
        return patient

    def remove(self, patient_id: str) -> None:
        """Overwrites all that the register holds on them. Their recordings are left alone."""
        self._run("DELETE FROM patients WHERE id = ?", patient_id)
        self._run("VACUUM")

    def add_recording(
        self, patient_id: str, recording_id: str, path: Path, started: datetime | None
    ) -> None:
        """Adding it again, as a resumed run does, updates its path and keeps its start."""
        self._run(
            "INSERT INTO recordings VALUES (?, ?, ?, ?) ON CONFLICT (id) "
            "DO UPDATE SET patient = excluded.patient, path = excluded.path",
            self.find(patient_id).id,
            recording_id,
            os.fsencode(path.resolve()),
            started and _stamp(started),
        )

    def recordings(self, patient_id: str) -> list[PatientRecording]:
        rows = self._run(
            "SELECT id, CAST(path AS BLOB), started FROM recordings WHERE patient = ? "
            "ORDER BY julianday(started), rowid",
            patient_id,
        )
        with _refusing(self.path):
            return [
                PatientRecording(key, os.fsdecode(path), msgspec.convert(started, datetime | None))
                for key, path, started in rows
            ]

    def add_reading(
        self, patient_id: str, when: datetime, reading: Reading, simulated: bool
    ) -> None:
        measures = map(float, astuple(reading))
        values = self.find(patient_id).id, _stamp(when), bool(simulated), *measures
        self._run(f"INSERT INTO readings VALUES ({', '.join('?' * len(values))})", *values)

    def readings(self, patient_id: str) -> list[PatientReading]:
        """Oldest first."""
        rows = self._run(
            f"SELECT time, simulated, {', '.join(_READING_COLUMNS)} FROM readings "
            "WHERE patient = ? ORDER BY julianday(time), rowid",
            patient_id,
        )
        with _refusing(self.path):
            return [
                _typed(PatientReading, (when, _typed(Reading, tuple(measures)), simulated))
                for when, simulated, *measures in rows
            ]

    def slopes(self, patient_id: str) -> str | None:
        """What calibration has learnt about this person, as the JSON that it was given."""
        rows = self._run("SELECT slopes FROM patients WHERE id = ?", patient_id)
        return rows[0][0] if rows else None

    def set_slopes(self, patient_id: str, json_text: str | None) -> None:
        patient = self.find(patient_id)
        self._run("UPDATE patients SET slopes = ? WHERE id = ?", json_text, patient.id)

    def _prepare(self) -> None:
        self._run("PRAGMA foreign_keys = ON")
        self._run("PRAGMA secure_delete = ON")
        with self._transaction():
            if not self._run("SELECT 1 FROM sqlite_master"):
                for statement in _SCHEMA:
                    self._run(statement)
        with _refusing(self.path):
            _check_format(self.path, self._db)
            if self._run("PRAGMA quick_check(1)") != [("ok",)]:
                raise sqlite3.DatabaseError("its pages do not fit together")
        with suppress(OSError):
            self.path.chmod(PRIVATE_FILE)

    def _new_id(self) -> str:
        while True:
            fresh = f"p{secrets.token_hex(4)}"
            if not self._run("SELECT 1 FROM issued_ids WHERE id = ?", fresh):
                self._run("INSERT INTO issued_ids VALUES (?)", fresh)
                return fresh

    def _checked(self, patient: Patient) -> Patient:
        illnesses = tuple(dict.fromkeys(filter(None, map(_tidy, patient.illnesses))))
        patient = replace(patient, name=_tidy(patient.name), illnesses=illnesses)
        patient.check()
        for other in self.patients():
            if other.id != patient.id and _fold(patient.name) in (other.id, _fold(other.name)):
                raise InputError(
                    f"{other.name!r} is already in the register, as {other.id}. Change them with "
                    "`cuffless patient edit`, or add something to the name that tells two apart."
                )
        return patient

    def _run(self, sql: str, *parameters: object) -> list[Any]:
        with _refusing(self.path):
            return self._db.execute(sql, parameters).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._run("BEGIN IMMEDIATE")
        with _refusing(self.path), self._db:
            yield


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, msgspec.MsgspecError, UnicodeDecodeError, OSError) as error:
        trouble = getattr(error, "sqlite_errorname", "")
        if isinstance(error, OSError) or any(
            word in trouble for word in ("BUSY", "CANTOPEN", "FULL", "IOERR", "READONLY")
        ):
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot use the patient register {path}: {cause}. Check its permissions and "
                f"the disk, or set {PATH_VARIABLE} to another file."
            ) from error
        raise InputError(
            f"{path} is damaged, or is not a patient register: {error}. "
            f"Restore it from a backup, or set {PATH_VARIABLE} to another file."
        ) from error


def _make_private(path: Path) -> None:
    if not path.exists():
        path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        with suppress(FileExistsError):
            path.touch(PRIVATE_FILE, exist_ok=False)
    if path.parent == user_data_path("cuffless"):
        path.parent.chmod(PRIVATE_FOLDER)


def _peek(path: Path) -> None:
    """Refuse a file that is not ours before SQLite can so much as checkpoint it.

    One that cannot be read this way may only be in mid-commit, so it is judged later.
    """
    uri = sqlite_uri(path.resolve(), "immutable=1")
    with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as db:
        if db.execute("PRAGMA page_count").fetchone()[0]:
            _check_format(path, db)


def _check_format(path: Path, db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path} is not a patient register. Set {PATH_VARIABLE} to another file.")
    check_format_version(path, db.execute("PRAGMA user_version").fetchone()[0], FORMAT_VERSION)


def _typed(kind: type[S], row: tuple[object, ...]) -> S:
    return msgspec.convert(dict(zip(kind.__struct_fields__, row, strict=True)), kind, strict=False)


def _row(patient: Patient) -> tuple[object, ...]:
    return astuple(replace(patient, illnesses=msgspec.json.encode(patient.illnesses).decode()))


def _stamp(when: datetime) -> str:
    return (when if when.tzinfo else when.astimezone()).isoformat(timespec="seconds")


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def _fold(name: str) -> str:
    """Without case. Turkish has two letters i, whose capitals `casefold` would mix up."""
    return _tidy(name).replace("İ", "i").replace("ı", "i").casefold()


def _advice(wanted: str, patients: list[Patient]) -> str:
    adding = "with `cuffless patient add NAME`"
    if not patients:
        return f"The register is empty: add them {adding}."
    names = {_fold(patient.name): patient.name for patient in patients}
    near = [key for key in names if wanted in key] + difflib.get_close_matches(wanted, names)
    shown = list(dict.fromkeys([*near, *names]))[:_MOST_CHOICES]
    more = ", …" if len(names) > len(shown) else ""
    return f"Add them {adding}, or choose from: {', '.join(names[key] for key in shown)}{more}."
