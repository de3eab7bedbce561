"""What a run takes from the patient register, and gives back to it."""

from pathlib import Path

from cuffless.actors.job import restore_maker
from cuffless.config.analysis import AnalysisSettings
from cuffless.storage.patients import Register
from cuffless.storage.recording import Recording


def look_up(name: str | None) -> tuple[str | None, str | None]:
    """The patient's id, and the slopes that their earlier recordings left."""
    if name is None:
        return None, None
    with Register.open() as register:
        patient = register.find(name)
        return patient.id, register.slopes(patient.id)


def file_recording(path: Path) -> None:
    """List the recording under its patient, if it has one."""
    with Recording(path) as recording:
        header = recording.header
    if header.patient:
        with Register.open() as register:
            register.add_recording(header.patient, header.id, path, header.start)


def keep_slopes(path: Path, settings: AnalysisSettings) -> None:
    """Carry what the recording's cuff readings taught on. A simulation teaches nothing."""
    with Recording(path) as recording:
        header, cuffs = recording.header, recording.cuffs()
    if not header.patient or not cuffs or header.simulated:
        return
    maker, _ = restore_maker(path, settings, cuffs)
    if slopes := maker.model.slopes():
        with Register.open() as register:
            register.set_slopes(header.patient, slopes)
