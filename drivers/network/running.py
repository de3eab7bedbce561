"""Where this user's recorders on this machine can be reached, so that nobody has to type it."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import msgspec
from msgspec import Struct
from platformdirs import user_state_path

from cuffless.config.network import CONTROL_PORT, TAP_PORT, Endpoint, NetworkSettings
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.lock import is_being_written, sole_writer
from cuffless.storage.outputs import PRIVATE_FOLDER


class Running(Struct, frozen=True):
    """`locked` has those of its endpoints that ask for a key."""

    tap: Endpoint | None
    control: Endpoint
    locked: tuple[Endpoint, ...] = ()


@contextmanager
def advertised(recorder: Running) -> Iterator[None]:
    """A home that cannot be written costs only the convenience."""
    path = _folder() / f"{uuid.uuid4().hex}.json"
    with ExitStack() as stack:
        with suppress(OSError, InputError):
            path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            stack.enter_context(sole_writer(path))
            path.write_bytes(msgspec.json.encode(recorder))
            stack.callback(path.unlink, missing_ok=True)
        yield


def running() -> list[Running]:
    """What a killed recorder left behind is cleared away."""
    found = []
    for path in sorted(_folder().glob("*.json")):
        with suppress(OSError, msgspec.DecodeError):
            if is_being_written(path):
                found.append(msgspec.json.decode(path.read_bytes(), type=Running))
            else:
                path.unlink()
    return found


def default_tap(settings: NetworkSettings) -> Endpoint:
    """The tap of the recorder that runs here, else that of the settings, else the usual one."""
    taps = [recorder.tap for recorder in running() if recorder.tap]
    return _only(taps) or Endpoint.parse(settings.tap or str(TAP_PORT))


def default_control(settings: NetworkSettings) -> Endpoint:
    """Like `default_tap`. It may be a tap, whose status leads on to the control socket."""
    if found := _only([recorder.control for recorder in running()]):
        return found
    if settings.tap and not settings.control:
        return Endpoint.parse(settings.tap)
    return Endpoint.parse(settings.control or str(CONTROL_PORT), CONTROL_PORT)


def _only(endpoints: list[Endpoint]) -> Endpoint | None:
    if len(endpoints) > 1:
        choices = ", ".join(sorted(map(str, endpoints)))
        raise UsageError(f"{len(endpoints)} recorders are running here. Name one of: {choices}.")
    return endpoints[0] if endpoints else None


def _folder() -> Path:
    return user_state_path("cuffless") / "running"
