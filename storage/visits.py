"""The register's list of recordings, and the evidence that each gives of a patient's slopes.

Recordings of the same samples share an origin. They are one visit: they are listed under one
patient, have one visit number, and their evidence counts once.
"""

import os
from datetime import UTC, datetime
from pathlib import Path

import msgspec
from msgspec import Struct

from cuffless.messages.patient import PatientRecording
from cuffless.storage.register_file import RegisterFile, time_text


class Listing(Struct, frozen=True):
    """What a recording says of itself.

    `patient_edit` is the number of the edit that set its patient, or 0. `slopes` is its evidence,
    which is not known until it is `revised`. It is `calibrated` if it has cuff readings of a real
    person. One that `is_copy` was made by `repair` or `export`: it joins its origin's patient, and
    its date and evidence are not used, since they may be shifted or incomplete.
    """

    id: str
    origin: str
    path: Path
    patient: str | None = None
    started: datetime | None = None
    patient_edit: int = 0
    slopes: str | None = None
    revised: bool = False
    calibrated: bool = False
    is_copy: bool = False

    @property
    def assignment(self) -> str:
        """This changes whenever the user assigns the recording to a patient."""
        return f"{self.patient or ''}:{self.patient_edit}"


class Visits:
    """The recordings of all patients."""

    def __init__(self, file: RegisterFile) -> None:
        self._file, self._run = file, file.run

    def add(self, listing: Listing, *, overwrote: bool = False) -> str | None:
        """List a recording, or bring its entry up to date. Returns the patient that it is under.

        If it `overwrote` a file, that file leaves the list. Otherwise any other recording that is
        listed at its path has been moved, and stays.
        """
        path = os.fsencode(listing.path.resolve())
        with self._file.transaction():
            origin = self.origin_of(listing.id) or listing.origin
            patient = self._patient_for(listing, origin, path)
            self._take_from_others(origin, patient, listing.calibrated)
            if patient:
                self._store(listing, origin, patient, path)
            self._free_path(path, listing.id, origin, overwrote)
            self._drop_replaced_sums()
        return patient

    def origin_of(self, recording_id: str) -> str | None:
        rows = self._run("SELECT origin FROM recordings WHERE id = ?", recording_id)
        return rows[0][0] if rows else None

    def origin_at(self, path: Path) -> str | None:
        sql = "SELECT origin FROM recordings WHERE path = ? AND NOT moved"
        rows = self._run(sql, os.fsencode(path.resolve()))
        return rows[0][0] if rows else None

    def patient_of(self, origin: str) -> str | None:
        rows = self._run("SELECT patient FROM recordings WHERE origin = ?", origin)
        return rows[0][0] if rows else None

    def of(self, patient_id: str) -> list[PatientRecording]:
        """In order of visit. A visit with no known start is placed by when it was first listed."""
        rows = self._run(
            """SELECT id, path, started, origin, moved FROM recordings WHERE patient = ?
            ORDER BY julianday(ifnull(started, listed)), listed, rowid""",
            patient_id,
        )
        numbers: dict[str, int] = {}
        with self._file.explaining_faults():
            found = [
                PatientRecording(
                    key,
                    os.fsdecode(path),
                    msgspec.convert(started, datetime | None),
                    numbers.setdefault(origin, len(numbers) + 1),
                    bool(moved),
                )
                for key, path, started, origin, moved in rows
            ]
        return sorted(found, key=lambda recording: recording.visit)

    def evidence(self, patient_id: str, excluding: str | None = None) -> list[str]:
        """One JSON text for each visit that has evidence, but for the origin `excluding`.

        Of a visit's copies, the one whose evidence changed last counts. A sum that format 1 stored
        stands for the visits in it.
        """
        rows = self._run(
            "SELECT origin, slopes FROM recordings WHERE patient = ? AND slopes NOT NULL "
            "ORDER BY slopes_number",
            patient_id,
        )
        by_origin = {origin: text for origin, text in rows if origin != excluding}
        rows = self._run("SELECT origin FROM summed_visits WHERE patient = ?", patient_id)
        summed = {origin for (origin,) in rows}
        sums = self._run("SELECT slopes FROM patients WHERE id = ? AND slopes NOT NULL", patient_id)
        if excluding in summed:
            summed, sums = set(), []
        return [text for (text,) in sums] + [
            text for origin, text in sorted(by_origin.items()) if origin not in summed
        ]

    def _patient_for(self, listing: Listing, origin: str, path: bytes) -> str | None:
        """The last assignment of any copy holds for all. Listing a copy again is no assignment."""
        if listing.is_copy and (patient := self.patient_of(origin)):
            return patient
        rows = self._run("SELECT path, assignment FROM recordings WHERE id = ?", listing.id)
        here = [assignment for own, assignment in rows if own == path]
        if listing.assignment in (here or [assignment for _, assignment in rows]):
            return self.patient_of(origin)
        if listing.patient:
            known = self._run("SELECT 1 FROM patients WHERE id = ?", listing.patient)
            return listing.patient if known else self.patient_of(origin)
        given_to_nobody = here or listing.patient_edit
        return None if given_to_nobody else self.patient_of(origin)

    def _take_from_others(self, origin: str, patient: str | None, calibrated: bool) -> None:
        others = "origin = ?1 AND patient IS NOT ?2"
        if calibrated:
            # A sum that holds another person's readings is wrong, and cannot be taken apart.
            wrong = f"patient IN (SELECT patient FROM summed_visits WHERE {others})"
            self._run(f"UPDATE summed_visits SET replaced = 1 WHERE {wrong}", origin, patient)
        self._run(f"UPDATE summed_visits SET replaced = 1 WHERE {others}", origin, patient)
        if patient:
            self._run(f"UPDATE recordings SET patient = ?2 WHERE {others}", origin, patient)
        else:
            self._run("DELETE FROM recordings WHERE origin = ?", origin)

    def _store(self, listing: Listing, origin: str, patient: str, path: bytes) -> None:
        for old, moved in self._run("SELECT path, moved FROM recordings WHERE id = ?", listing.id):
            if old != path and (moved or not os.path.lexists(old)):
                move = "UPDATE OR REPLACE recordings SET path = ? WHERE id = ? AND path = ?"
                self._run(move, path, listing.id, old)
        self._run(
            """INSERT INTO recordings (patient, id, path, started, origin, assignment, listed)
            VALUES (?1, ?2, ?3, (SELECT started FROM recordings WHERE origin = ?4), ?4, ?5,
                ifnull((SELECT min(listed) FROM recordings WHERE origin = ?4), ?6))
            ON CONFLICT (id, path) DO UPDATE SET assignment = ?5, moved = 0""",
            *(patient, listing.id, path, origin, listing.assignment),
            datetime.now(UTC).isoformat(),
        )
        if listing.started and listing.patient and not listing.is_copy:
            started = time_text(listing.started)
            self._run("UPDATE recordings SET started = ? WHERE origin = ?", started, origin)
        if listing.revised and not listing.is_copy:
            self._run(
                """UPDATE recordings SET slopes = ?1,
                slopes_number = (SELECT max(slopes_number) + 1 FROM recordings)
                WHERE id = ?2 AND path = ?3 AND slopes IS NOT ?1""",
                *(listing.slopes, listing.id, path),
            )
            self._run("UPDATE summed_visits SET replaced = 1 WHERE origin = ?", origin)

    def _free_path(self, path: bytes, recording_id: str, origin: str, overwrote: bool) -> None:
        others = "path = ?1 AND id != ?2 AND NOT moved"
        gone = f"DELETE FROM recordings WHERE {others} AND (?3 OR origin = ?4)"
        self._run(gone, path, recording_id, overwrote, origin)
        self._run(f"UPDATE recordings SET moved = 1 WHERE {others}", path, recording_id)

    def _drop_replaced_sums(self) -> None:
        """A sum ends when each of its visits has evidence of its own, or has left the list."""
        for (patient,) in self._run(
            "SELECT patient FROM summed_visits GROUP BY patient "
            "HAVING min(replaced OR origin NOT IN (SELECT origin FROM recordings))"
        ):
            self._run("UPDATE patients SET slopes = NULL WHERE id = ?", patient)
            self._run("DELETE FROM summed_visits WHERE patient = ?", patient)
