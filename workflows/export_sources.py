"""The recordings of an export: whose each is, which visit, and what the export calls it."""

import re
import secrets
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct

from cuffless.config.text import encodable
from cuffless.messages.errors import InputError, input_error
from cuffless.messages.journal import Header
from cuffless.messages.patient import Visit
from cuffless.storage.export.anonymous import (
    Anonymiser,
    NameRemover,
    choose_shift,
    clocks_change,
    hourly,
)
from cuffless.storage.outputs import RECORDING_SUFFIXES
from cuffless.storage.patients import Register, default_path
from cuffless.storage.recording import RecordingReader
from cuffless.storage.timeline import Timeline
from cuffless.workflows.feedback import Feedback, complain, notice, reporting_to
from cuffless.workflows.patient_link import origin_of, visit_of

_STUDY_CODE = re.compile(r"\S*\d\S*")
"""A registered name with a digit and no space, such as S01, is a code and not a person's name."""


class ExportSource(Struct):
    """One recording. `label` names it in the export, and `copy_of` an earlier one of its visit.

    `patient` is the register's id. `participant` is the study code, or else that id.
    In an anonymous export, both are a new code.
    """

    path: Path
    header: Header
    timeline: Timeline | None
    origin: str
    label: str
    patient: str | None = None
    participant: str | None = None
    name: str | None = None
    visit: int | None = None
    copy_of: str | None = None
    anonymiser: Anonymiser | None = None


class ExportFailure(Struct, frozen=True):
    """A recording that could not be exported, and why."""

    path: Path
    error: str


class Failures(list[ExportFailure]):
    """The recordings that failed. If there are `several`, one failure does not stop the others."""

    def __init__(self, *, several: bool) -> None:
        super().__init__()
        self.several = several

    @contextmanager
    def caught(self, path: Path) -> Iterator[None]:
        """Among several, a fault in the file is kept and reported, and notices name their file."""
        if not self.several:
            yield
            return
        notices: list[str] = []
        try:
            with reporting_to(Feedback(notices.append)):
                yield
        except (InputError, OSError) as error:
            cause = input_error(error) if isinstance(error, OSError) else error
            self.append(ExportFailure(path, str(cause)))
            complain(f"{path.name} is left out: {cause}")
        for text in notices:
            notice(f"{path.name}: {text}")


def recordings_in(given: Sequence[Path]) -> list[Path]:
    """The named files, and the recordings in the named folders. Each is listed once."""
    found: dict[Path, Path] = {}
    for path in given:
        for file in _in_folder(path) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def identify(
    paths: Sequence[Path], failures: Failures, *, use_register: bool, names: bool
) -> list[ExportSource]:
    """Read each recording's header, and look it up in the register."""
    sources = []
    for path, label in zip(paths, _labels(paths), strict=True):
        with failures.caught(path), RecordingReader(path) as recording:
            header = recording.header
            source = ExportSource(path, header, recording.timeline(), origin_of(header), label)
            if use_register:
                source.origin = _registered_origin(header) or source.origin
                _add_patient(source, visit_of(recording), names=names)
            sources.append(source)
    return sources


def number_unregistered(sources: Sequence[ExportSource]) -> None:
    """Number the visits that the register does not list, by their start and after the others."""
    numbers = {(one.patient, one.origin): one.visit for one in sources if one.visit}
    unlisted = [source for source in sources if source.patient and not source.visit]
    for source in sorted(unlisted, key=_start_text):
        taken = [number for (patient, _), number in numbers.items() if patient == source.patient]
        key = source.patient, source.origin
        source.visit = numbers.setdefault(key, max(taken, default=0) + 1)
        notice(
            f"{source.path.name} is not in this computer's register. Its visit number, "
            f"{source.visit}, counts only the recordings of this export."
        )


def anonymised(sources: Sequence[ExportSource]) -> list[ExportSource]:
    """Give each person a new code and one shift of dates. The sources come back in that order."""
    from cuffless.models.pressure.catalogue import SHIPPED

    ids = [patient for source in sources if (patient := source.header.patient)]
    without_names = NameRemover([*_registered_names(), *ids])
    owners = {source.origin: source.patient for source in sources if source.patient}
    by_person = defaultdict(list)
    for source in sources:
        by_person[owners.get(source.origin, source.origin)].append(source)
    people = list(by_person.values())
    # Codes in the order of the files would show who is who.
    secrets.SystemRandom().shuffle(people)
    for number, visits in enumerate(people, 1):
        code = f"anon-{number:0{max(2, len(str(len(people))))}}"
        shift_days = choose_shift([source.timeline for source in visits if source.timeline])
        visits.sort(key=lambda source: source.visit or 1)
        labels = _numbered([f"{code}-visit-{source.visit or 1}" for source in visits])
        for source, label in zip(visits, labels, strict=True):
            own_model = source.header.settings.get("model", "default") not in SHIPPED
            source.anonymiser = Anonymiser(
                source.header, shift_days, without_names, own_model=own_model
            )
            source.label, source.patient, source.participant = label, code, code
            if source.timeline and clocks_change(hourly(source.timeline)):
                notice(
                    f"The clocks changed during {source.path.name}. The times of day are kept, so "
                    "a reader can tell the night of the year, and from a .db the time zone."
                )
    return [source for visits in people for source in visits]


def mark_copies(sources: Sequence[ExportSource]) -> None:
    """Set `copy_of` where two recordings hold the same samples, and say so."""
    first: dict[str, ExportSource] = {}
    for source in sources:
        if (original := first.setdefault(source.origin, source)) is not source:
            source.copy_of = original.label
            notice(
                f"{source.path} and {original.path} are copies of one visit. Both are exported: "
                "count only one. In a table, the column copy_of marks the repeat."
            )


def _in_folder(folder: Path) -> list[Path]:
    found = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in RECORDING_SUFFIXES
        and not (path.name.startswith(".") or path.is_dir())
        and path.resolve() != default_path().resolve()
    ]
    if not found:
        raise InputError(f"{folder} holds no recordings (.db). Name the folder that they are in.")
    return found


def _labels(paths: Sequence[Path]) -> list[str]:
    """Each file's name without its extension, after its folder's if two are the same."""
    stems = Counter(path.stem.lower() for path in paths)
    labels = [
        path.stem if stems[path.stem.lower()] == 1 else f"{path.absolute().parent.name}-{path.stem}"
        for path in paths
    ]
    return _numbered([encodable(label) for label in labels])


def _numbered(labels: Sequence[str]) -> list[str]:
    """The labels, with a number after each repeat."""
    seen, unique = Counter[str](), []
    for label in labels:
        seen[label.lower()] += 1
        unique.append(label if seen[label.lower()] == 1 else f"{label}({seen[label.lower()]})")
    return unique


def _add_patient(source: ExportSource, visit: Visit | None, *, names: bool) -> None:
    if visit:
        is_shown = visit.name and (names or _STUDY_CODE.fullmatch(visit.name))
        source.patient, source.visit = visit.patient_id, visit.number
        source.participant = visit.name if is_shown else visit.patient_id
        source.name = visit.name if names else None
    if names and source.name is None:
        cause = "Its patient is not in this register" if visit else "It belongs to no patient"
        notice(f"{cause}, so there is no name to include.")


def _start_text(source: ExportSource) -> str:
    """The start as text that sorts by time. An unknown start sorts last."""
    start = source.timeline.at(0) if source.timeline else None
    return start.isoformat() if start else "unknown"


def _registered_origin(header: Header) -> str | None:
    if not default_path().exists():
        return None
    with Register.open() as register:
        return register.visits.origin_of(header.id)


def _registered_names() -> list[str]:
    if not default_path().exists():
        return []
    with Register.open() as register:
        return [text for patient in register.patients() for text in (patient.name, patient.id)]
