"""The list of this user's running recorders, by which commands find them with no flags."""

import os
import socket
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import msgspec
from msgspec import Struct
from platformdirs import user_state_path

from cuffless.config.network import TAP_PORT, Endpoint, NetworkSettings
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.lock import is_being_written, sole_writer
from cuffless.storage.outputs import PRIVATE_FOLDER


class KeyPair(Struct, frozen=True):
    """A CURVE key pair, in hex, which unlike Z85 is safe in any shell."""

    public: str
    secret: str


class Running(Struct, frozen=True):
    """One running recorder. It holds no name: `patient` is an id in the register.

    `locked` are its endpoints that ask for this machine's key. `private` are those that only its
    owner can use: Unix sockets, or else ports that ask for `key`.
    """

    tap: Endpoint | None
    control: Endpoint
    locked: tuple[Endpoint, ...] = ()
    private: tuple[Endpoint, ...] = ()
    key: KeyPair | None = None
    recording: str = ""
    patient: str | None = None
    encoded_path: bytes = b""

    @property
    def path(self) -> Path:
        """The recording's file."""
        return Path(os.fsdecode(self.encoded_path))

    def describe(self) -> str:
        """How a user can name it in a command."""
        if not self.encoded_path:
            return str(self.control)
        return str(self.path) if self.control in self.private else f"{self.path} ({self.control})"


@contextmanager
def advertised(recorder: Running) -> Iterator[bool]:
    """List the recorder while the block runs. Yields False if no folder could be written."""
    for folder in private_folders(create=True):
        path = folder / f"{uuid.uuid4().hex}.json"
        with ExitStack() as stack:
            try:
                stack.enter_context(sole_writer(path))
                stack.callback(_remove, path)
                path.write_bytes(msgspec.json.encode(recorder))
            except (OSError, InputError):
                continue
            yield True
            return
    yield False


def running() -> list[Running]:
    """The recorders that run now. The entries and sockets of killed ones are removed."""
    found = []
    for path in [path for folder in private_folders() for path in folder.glob("*.json")]:
        with suppress(OSError, msgspec.DecodeError):
            alive, entry = is_being_written(path), path.read_bytes()
            if not alive:
                path.unlink()
            recorder = msgspec.json.decode(entry, type=Running)
            if alive:
                found.append(recorder)
            else:
                _remove_sockets(recorder)
    return sorted(found, key=Running.describe)


def only_one(
    recorders: list[Running],
    how: str = "Name one of",
    describe: Callable[[Running], str] = Running.describe,
) -> Running | None:
    """The recorder, if there is any. Raises `UsageError` rather than guess between several."""
    if len(recorders) > 1:
        choices = ", ".join(map(describe, recorders))
        raise UsageError(f"{len(recorders)} recorders are running here. {how}: {choices}.")
    return recorders[0] if recorders else None


def default_tap(settings: NetworkSettings) -> Endpoint:
    """The tap of the recorder that runs here, else that of the settings, else the usual one."""
    recorder = only_one([recorder for recorder in running() if recorder.tap])
    return (recorder and recorder.tap) or Endpoint.parse(settings.tap or str(TAP_PORT))


def private_folders(*, create: bool = False) -> Iterator[Path]:
    """The folders that only this user can enter, the best first.

    The state folder leads because it is the same for a service and a shell, and because the
    runtime folder is emptied at logout, while a recorder may still run.
    """
    candidates = [user_state_path("cuffless") / "running"]
    if runtime := os.environ.get("XDG_RUNTIME_DIR"):
        candidates.append(Path(runtime, "cuffless"))
    if sys.platform != "win32":
        with suppress(OSError):
            shared = (tempfile.gettempdir(), "/tmp")
            candidates += [Path(parent, f"cuffless-{os.getuid()}") for parent in shared]
    for folder in dict.fromkeys(candidates):
        try:
            if create:
                folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            usable = _is_private(folder)
        except OSError:
            continue
        if usable:
            yield folder.absolute()


def is_listening(file: Path) -> bool:
    """Whether a process accepts connections on this Unix socket."""
    if sys.platform == "win32":
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1.0)
        return probe.connect_ex(str(file)) == 0


def _is_private(folder: Path) -> bool:
    """In a shared folder, another user may have made one of that name first."""
    found = folder.lstat()
    if sys.platform == "win32":
        return stat.S_ISDIR(found.st_mode)
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid():
        return False
    return not found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)


def _remove_sockets(recorder: Running) -> None:
    """A resumed recorder may already have opened new ones at the same paths."""
    for file in (Path(endpoint.path) for endpoint in recorder.private if endpoint.path):
        if file.is_socket() and not is_listening(file):
            _remove(file)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
