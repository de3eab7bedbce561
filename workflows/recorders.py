"""Finds the recorder that a command means, and says whose recording it is making."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from cuffless.config.network import CONTROL_PORT, Endpoint, NetworkSettings
from cuffless.drivers.network.client.control_client import ControlClient, NoAnswerError
from cuffless.drivers.network.keyring import Keyring
from cuffless.drivers.network.running import Running, default_tap, only_one, running
from cuffless.messages.errors import InputError
from cuffless.storage.outputs import RECORDING_SUFFIXES
from cuffless.storage.patients import Register

NONE_RUNNING = (
    "No recorder answers on this machine. Start one with `cuffless record OUT.db`, as the same "
    "user, or name the device that has one."
)


class Identity(Struct, frozen=True):
    """Whose recording it is, as far as this machine knows. None of it comes from the wire."""

    path: Path | None = None
    patient_id: str | None = None
    patient: str | None = None
    """The name in the register."""

    @property
    def label(self) -> str:
        """Like `S01 (day.db)`, or `day.db`. It is empty for another machine's recorder."""
        file = self.path.name if self.path else ""
        return f"{self.patient} ({file})" if self.patient else file

    @property
    def suffix(self) -> str:
        """The end of a confirmation, like ` for S01 (day.db)`, or ` in day.db`."""
        return f" {'for' if self.patient else 'in'} {self.label}" if self.label else ""

    def fields(self) -> dict[str, str | None]:
        """For JSON."""
        return {"patient": self.patient, "path": str(self.path) if self.path else None}


def identify(recording_id: str) -> Identity:
    """The identity of a recording that this user is making on this machine."""
    found = (_identity(recorder) for recorder in running() if recorder.recording == recording_id)
    return next(found, Identity())


def patient_name(patient_id: str | None) -> str | None:
    """The name in the register, or the id itself if the register does not give one."""
    if patient_id:
        with suppress(InputError), Register.open() as register:
            return register.find(patient_id).name
    return patient_id


def connect(
    name: str | None, settings: NetworkSettings, patient_id: str | None = None
) -> tuple[ControlClient, Identity]:
    """A client of a recorder that has just answered. Close it after use.

    `name` is an endpoint, or the file that a recorder here is writing. Without it, the recorder
    is the one that runs here, or the one of `patient_id` among several, or that of the settings.
    """
    keyring = Keyring.of(settings)
    if name:
        recorder = _writer_of(name)
        return _answered(ControlClient(recorder.control if recorder else name, keyring))
    if recorder := _running_here(patient_id):
        return _answered(ControlClient(recorder.control, keyring))
    try:
        return _answered(ControlClient(_configured_control(settings), keyring))
    except NoAnswerError as error:
        # One may have been starting.
        if recorder := _running_here(patient_id):
            return _answered(ControlClient(recorder.control, keyring))
        if settings.tap or settings.control:
            raise
        raise InputError(NONE_RUNNING) from error


def connect_for_patient(
    name: str | None, settings: NetworkSettings, patient: str | None
) -> tuple[ControlClient, Identity]:
    """Like `connect`. With a `patient`, it refuses a recorder that is not known to be theirs."""
    if patient is None:
        return connect(name, settings)
    with Register.open() as register:
        patient_id = register.find(patient).id
    client, identity = connect(name, settings, patient_id)
    if identity.patient_id != patient_id:
        client.close()
        raise InputError(
            f"The recorder is writing {identity.label}, which is not a recording of {patient}. "
            "Check --patient."
            if identity.label
            else "--patient is known only for your own recorders on this machine. Leave it out."
        )
    return client, identity


def find_taps(
    names: Sequence[str], settings: NetworkSettings
) -> tuple[list[Endpoint], Callable[[], Endpoint | None] | None]:
    """The taps that were named, else those of all recorders here, else that of the settings.

    If one tap was chosen for the user, the second result finds a recorder that starts later.
    """
    if names:
        return [_tap_named(name) for name in names], None
    if len(here := _taps_here()) > 1:
        return here, None
    return [default_tap(settings).connectable], lambda: next(iter(_taps_here()), None)


def _tap_named(name: str) -> Endpoint:
    recorder = _writer_of(name)
    return (recorder and recorder.tap) or Endpoint.parse(name).connectable


def _taps_here() -> list[Endpoint]:
    return [recorder.tap for recorder in running() if recorder.tap]


def _running_here(patient_id: str | None) -> Running | None:
    recorders = running()
    theirs = [recorder for recorder in recorders if patient_id and recorder.patient == patient_id]
    return only_one(
        theirs or recorders,
        "Choose one with --patient NAME or --control FILE",
        lambda recorder: " in ".join(
            filter(None, (_identity(recorder).patient, recorder.describe()))
        ),
    )


def _writer_of(name: str) -> Running | None:
    """The recorder that writes the file `name`, or None if `name` is an endpoint."""
    if "://" in name:
        return None
    recorders, path = running(), Path(name).expanduser()
    exact = [recorder for recorder in recorders if recorder.path == path.resolve()]
    found = only_one(exact or [recorder for recorder in recorders if recorder.path.name == name])
    if found is None and path.suffix.lower() in RECORDING_SUFFIXES:
        raise InputError(
            f"No recorder of yours is writing {name}. Check the name. To change a recording that "
            "has ended, use `cuffless edit`."
        )
    return found


def _configured_control(settings: NetworkSettings) -> Endpoint:
    """It may be a tap, whose status names the control socket."""
    if settings.tap and not settings.control:
        return Endpoint.parse(settings.tap)
    return Endpoint.parse(settings.control or str(CONTROL_PORT), CONTROL_PORT)


def _answered(client: ControlClient) -> tuple[ControlClient, Identity]:
    try:
        client.recording = client.status().recording
    except BaseException:
        client.close()
        raise
    return client, identify(client.recording)


def _identity(recorder: Running) -> Identity:
    path = recorder.path if recorder.encoded_path else None
    return Identity(path, recorder.patient, patient_name(recorder.patient))
