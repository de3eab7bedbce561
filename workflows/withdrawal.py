"""Removes a patient: finds their recordings, says what names them, and erases them if asked."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from msgspec import Struct

from cuffless.messages.errors import InputError
from cuffless.messages.events import MARKS
from cuffless.messages.patient import Patient, PatientRecording
from cuffless.storage.lock import clear_log, sole_writer
from cuffless.storage.patients import Register, comparable
from cuffless.storage.recording import RecordingReader
from cuffless.storage.wal import separated_logs, stored_id
from cuffless.workflows.feedback import notice

UNKNOWN_COPIES = (
    "The register does not know of copies on other computers (such as a lab PC that ran `listen`), "
    "copies made by hand, backups, reports, exported tables and signals, or the files that were "
    "analysed. Erase those yourself."
)
_SHORTEST_NAME_PART = 3


class PatientFile(Struct, frozen=True):
    """A listed recording. It is `found` only if the file at its path is still that recording.

    `name_in` says where the patient's name, or a part of it, was seen. `notes` counts the texts
    that people typed. It is None if the file is too damaged to be searched.
    """

    id: str
    path: str
    found: bool
    name_in: Sequence[str] = ()
    notes: int | None = 0

    def describe(self, *, erased: bool) -> str:
        if not self.found:
            return f"Their recording is no longer at {self.path}. If it was moved, it still exists."
        if erased:
            return f"Erased {self.path}."
        if self.name_in:
            finding = f"Their name is in {' and '.join(self.name_in)}."
        elif self.notes is None:
            finding = "It is damaged, and could not be searched for their name."
        elif self.notes:
            finding = "Their name was not found in it, but its typed notes may identify them."
        else:
            finding = "Their name was not found in it."
        return f"Their recording {self.path} is kept, with its dates and signals. {finding}"


def find_files(who: str) -> tuple[Patient, list[PatientFile]]:
    """The patient, and what is now at the path of each of their recordings and copies."""
    with Register.open() as register:
        patient = register.find(who)
        return patient, [_examine(one, patient.name) for one in register.recordings(patient.id)]


def withdraw(patient: Patient, files: Sequence[PatientFile], *, erase: bool) -> None:
    """Remove the patient from the register, after erasing the files that were found, if asked.

    If a file cannot be erased, the patient stays in the register, so that it is not forgotten.
    """
    with ExitStack() as locks:
        to_erase = [file for file in files if erase and file.found]
        for file in to_erase:
            try:
                locks.enter_context(sole_writer(Path(file.path)))
            except InputError as error:
                raise InputError(
                    f"{file.path} is being written, or its folder is read-only, so nothing was "
                    "erased. Stop the recorder or change the permissions, then try again."
                ) from error
        for file in to_erase:
            path = Path(file.path)
            for log in separated_logs(path, file.id):
                log.unlink()
            clear_log(path, notice)
            path.unlink(missing_ok=True)
    with Register.open() as register:
        register.remove(patient.id)


def _examine(listed: PatientRecording, name: str) -> PatientFile:
    path = Path(listed.path)
    try:
        with RecordingReader(path) as recording:
            if recording.header.id != listed.id:
                return PatientFile(listed.id, listed.path, found=False)
            texts, notes = _texts(recording)
    except InputError:
        if stored_id(path) != listed.id:
            return PatientFile(listed.id, listed.path, found=False)
        texts, notes = {}, None
    texts["its file name"] = [path.name]
    name_in = [place for place, own in texts.items() if any(_names(text, name) for text in own)]
    return PatientFile(listed.id, listed.path, True, name_in, notes)


def _texts(recording: RecordingReader) -> tuple[dict[str, list[str]], int | None]:
    """All its text, by place, and the number of typed notes. Dropped notes are still stored."""
    rows = recording.query(
        "SELECT kind, detail FROM event_log WHERE detail != '' UNION ALL "
        "SELECT kind, text FROM edit_log WHERE action LIKE '%mark' AND text != ''"
    )
    header = recording.header
    notes = [text for kind, text in rows if kind in MARKS]
    return {
        "a note": notes,
        "an event": [text for kind, text in rows if kind not in MARKS],
        "the name of its source": [header.source],
        "a channel's label": [channel.label for channel in recording.channels.values()],
        "its settings": [header.model.name, *map(str, header.settings.values())],
    }, len(notes)


def _names(text: str, name: str) -> bool:
    """Whether the text has the name, or one of its words, with any separators or none."""
    words, parts = (re.findall(r"[^\W_]+", comparable(one)) for one in (text, name))
    if not parts:
        return comparable(name) in comparable(text)
    wanted = [" ?".join(parts), *(part for part in parts if len(part) >= _SHORTEST_NAME_PART)]
    # A digit may follow a name, as in ada2.csv, but S01 is not in S012.
    patterns = (
        rf"(?<![^\W\d]){one}(?!\d)" if one[-1].isdigit() else rf"(?<![^\W\d]){one}(?![^\W\d])"
        for one in wanted
    )
    return any(re.search(pattern, " ".join(words)) for pattern in patterns)
