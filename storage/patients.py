"""The patient register: the one file that ties names to recordings and readings."""

import difflib
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec
from msgspec.structs import astuple, replace

from cuffless.messages.errors import InputError
from cuffless.messages.patient import Patient, PatientReading, PatientRecording
from cuffless.messages.pressure import Reading
from cuffless.storage.register_file import READING_COLUMNS, RegisterFile, default_path, time_text
from cuffless.storage.visits import Visits

__all__ = ["Register", "comparable", "default_path"]

_MOST_CHOICES = 10

S = TypeVar("S", bound=msgspec.Struct)


class Register:
    """The patients, their recordings and their spot readings.

    Each change is committed at once. A fault in the file raises `InputError`.
    Several processes may hold it open. Use one `Register` from one thread at a time.
    """

    def __init__(self, file: RegisterFile) -> None:
        self.path = file.path
        self.visits = Visits(file)
        self._file, self._run = file, file.run

    @classmethod
    @contextmanager
    def open(cls, path: Path | None = None) -> Iterator[Self]:
        """The register at `path`, else $CUFFLESS_PATIENTS, else the user's own. Made if absent."""
        with closing(RegisterFile(path or default_path())) as file:
            yield cls(file)

    def patients(self) -> list[Patient]:
        """In order of name."""
        rows = self._run(f"SELECT {', '.join(Patient.__struct_fields__)} FROM patients")
        with self._file.explaining_faults():
            found = [
                _typed(Patient, (*row[:5], msgspec.json.decode(row[5]), row[6])) for row in rows
            ]
        return sorted(found, key=lambda patient: comparable(patient.name))

    def find(self, name_or_id: str) -> Patient:
        """By id or by the whole name, in any case. It never guesses."""
        patients, wanted = self.patients(), comparable(name_or_id)
        for patient in patients:
            if wanted in (patient.id, comparable(patient.name)):
                return patient
        raise InputError(f"There is no patient {name_or_id!r}. {_advice(wanted, patients)}")

    def add(self, name: str, **details: Any) -> Patient:
        """`details` are the other fields of `Patient`."""
        with self._file.transaction():
            patient = self._checked(Patient(self._new_id(), name, **details))
            self._run("INSERT INTO patients VALUES (?, ?, ?, ?, ?, ?, ?, NULL)", *_row(patient))
        return patient

    def edit(self, patient_id: str, **changes: Any) -> Patient:
        with self._file.transaction():
            patient = self._checked(replace(self.find(patient_id), **changes))
            columns = ", ".join(f"{name} = ?" for name in Patient.__struct_fields__)
            self._run(f"UPDATE patients SET {columns} WHERE id = ?", *_row(patient), patient.id)
        return patient

    def remove(self, patient_id: str) -> None:
        """Overwrite all that the register holds on them. Their recording files are not touched."""
        self._run("DELETE FROM patients WHERE id = ?", patient_id)
        self._run("VACUUM")

    def recordings(self, patient_id: str) -> list[PatientRecording]:
        """In order of visit."""
        return self.visits.of(patient_id)

    def add_reading(
        self, patient_id: str, when: datetime, reading: Reading, simulated: bool
    ) -> None:
        measures = map(float, astuple(reading))
        values = self.find(patient_id).id, time_text(when), bool(simulated), *measures
        self._run(f"INSERT INTO readings VALUES ({', '.join('?' * len(values))})", *values)

    def readings(self, patient_id: str) -> list[PatientReading]:
        """Oldest first."""
        rows = self._run(
            f"SELECT time, simulated, {', '.join(READING_COLUMNS)} FROM readings "
            "WHERE patient = ? ORDER BY julianday(time), rowid",
            patient_id,
        )
        with self._file.explaining_faults():
            return [
                _typed(PatientReading, (when, _typed(Reading, tuple(measures)), simulated))
                for when, simulated, *measures in rows
            ]

    def set_slopes(self, patient_id: str, json_text: str | None) -> None:
        """Replace all the evidence of their slopes by this, or by none."""
        with self._file.transaction():
            patient = self.find(patient_id)
            self._run("UPDATE patients SET slopes = ? WHERE id = ?", json_text, patient.id)
            self._run("UPDATE recordings SET slopes = NULL WHERE patient = ?", patient.id)
            self._run("DELETE FROM summed_visits WHERE patient = ?", patient.id)

    def _new_id(self) -> str:
        while True:
            fresh = f"p{secrets.token_hex(4)}"
            if not self._run("SELECT 1 FROM issued_ids WHERE id = ?", fresh):
                self._run("INSERT INTO issued_ids VALUES (?)", fresh)
                return fresh

    def _checked(self, patient: Patient) -> Patient:
        illnesses = tuple(dict.fromkeys(filter(None, map(_normalised, patient.illnesses))))
        patient = replace(patient, name=_normalised(patient.name), illnesses=illnesses)
        patient.check()
        for other in self.patients():
            if other.id != patient.id and comparable(patient.name) in (
                other.id,
                comparable(other.name),
            ):
                raise InputError(
                    f"{other.name!r} is already in the register, as {other.id}. Change them with "
                    "`cuffless patient edit`, or add something to the name that tells two apart."
                )
        return patient


def _typed(kind: type[S], row: tuple[object, ...]) -> S:
    return msgspec.convert(dict(zip(kind.__struct_fields__, row, strict=True)), kind, strict=False)


def _row(patient: Patient) -> tuple[object, ...]:
    return astuple(replace(patient, illnesses=msgspec.json.encode(patient.illnesses).decode()))


def _normalised(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def comparable(name: str) -> str:
    """Text without case or extra spaces. Turkish has two letters i, which count as one here."""
    return _normalised(name).replace("İ", "i").replace("ı", "i").casefold()


def _advice(wanted: str, patients: list[Patient]) -> str:
    adding = "with `cuffless patient add NAME`"
    if not patients:
        return f"The register is empty: add them {adding}."
    names = {comparable(patient.name): patient.name for patient in patients}
    near = [key for key in names if wanted in key] + difflib.get_close_matches(wanted, names)
    shown = list(dict.fromkeys([*near, *names]))[:_MOST_CHOICES]
    more = ", …" if len(names) > len(shown) else ""
    return f"Add them {adding}, or choose from: {', '.join(names[key] for key in shown)}{more}."
