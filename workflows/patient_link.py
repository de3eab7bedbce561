"""What a job reads from the patient register, and what it stores there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.messages.journal import Header
from cuffless.messages.patient import Visit
from cuffless.models.pressure.slopes import combine_slopes
from cuffless.storage.patients import Register, default_path
from cuffless.storage.recording import RecordingReader
from cuffless.storage.visits import Listing
from cuffless.workflows.feedback import notice


def origin_of(header: Header) -> str:
    """The key that all recordings of the same samples share."""
    return header.origin or header.id


def look_up(name: str | None, excluding: str | None = None) -> tuple[str | None, str | None]:
    """The patient's id, and their slopes from all their visits but the origin `excluding`."""
    if name is None:
        return None, None
    with Register.open() as register:
        patient = register.find(name)
        evidence = register.visits.evidence(patient.id, excluding)
    return patient.id, combine_slopes(evidence)


def register_recording(path: Path, *, overwrote: bool = False) -> None:
    """Make the register agree with this recording. Calling it again changes nothing.

    Pass `overwrote` if the job replaced a file at `path`. A fault in the register is only a
    notice, since the recording itself is safe.
    """
    with _as_notice():
        listing = _listing(path)
        listed_under = None
        if default_path().exists():
            with Register.open() as register:
                listed_under = register.visits.add(listing, overwrote=overwrote)
        if listing.patient and not listed_under:
            notice(f"Patient {listing.patient} is not in this register, so {path} is not listed.")


def register_copy(source: Path, copy: Path, *, overwrote: bool = False) -> None:
    """List a copy with the recording that it was made from, even if the copy names no patient."""
    if not default_path().exists():
        return
    with _as_notice(), Register.open() as register:
        listing = _listing(copy)
        try:
            original = _listing(source)
        except InputError:
            # A damaged file is known by its path, or by the origin that its copy has kept.
            origin = register.visits.origin_at(source) or listing.origin
        else:
            register.visits.add(original)
            origin = register.visits.origin_of(original.id) or original.origin
        register.visits.add(replace(listing, origin=origin, is_copy=True), overwrote=overwrote)


def visit_of(recording: RecordingReader) -> Visit | None:
    """Whose recording it is, and which visit. None if it has no patient."""
    header = recording.header
    if header.patient is None:
        return None
    if not default_path().exists():
        return Visit(header.patient)
    with Register.open() as register:
        origin = register.visits.origin_of(header.id) or origin_of(header)
        patient_id = register.visits.patient_of(origin) or header.patient
        names = {patient.id: patient.name for patient in register.patients()}
        numbers = (
            listed.visit
            for listed in register.recordings(patient_id)
            if register.visits.origin_of(listed.id) == origin
        )
        return Visit(patient_id, names.get(patient_id), next(numbers, None))


def _listing(path: Path) -> Listing:
    with RecordingReader(path) as recording:
        header, timeline, revision = recording.header, recording.timeline(), recording.revision()
        assignments = [edit.number for edit in recording.edits() if edit.action == "patient"]
        teaches = bool(header.patient) and not header.simulated
        return Listing(
            id=header.id,
            origin=origin_of(header),
            path=path,
            patient=header.patient,
            started=timeline.at(0) if timeline else None,
            patient_edit=max(assignments, default=0),
            slopes=revision.slopes if revision and teaches else None,
            revised=bool(revision and header.patient),
            calibrated=not header.simulated and bool(recording.cuffs()),
        )


@contextmanager
def _as_notice() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        notice(f"The patient register was not updated: {error}")
