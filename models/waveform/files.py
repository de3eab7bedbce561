"""A network or a checkpoint as a file: numpy's zip of plain arrays, with a description in JSON."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from cuffless.messages.arrays import Values
from cuffless.messages.errors import InputError
from cuffless.messages.versions import check_format_version
from cuffless.models.waveform.kinds import KINDS, WAVE

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("icu.npz")
LARGEST_BYTES = 100_000_000
_ABOUT = "about.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, msgspec.MsgspecError, KeyError, ValueError, EOFError),
    *(MemoryError, RuntimeError),
)


class _Version(Struct, frozen=True):
    format: int


class NetworkDescription(Struct, frozen=True):
    """The description of a network.

    `records` holds a hash of each training recording, and `digest` is a hash of their windows.
    `loss` is the mean over the last epoch. In a checkpoint, `steps` is how far training has come.
    """

    format: int
    kind: str
    seed: int
    epochs: int
    trained_on: str
    records: tuple[str, ...]
    windows: int
    digest: str
    steps: int = 0
    loss: float = 0.0


class NetworkFile(Struct, frozen=True, eq=False):
    about: NetworkDescription
    arrays: Mapping[str, Values]

    def encode(self) -> bytes:
        """The file's bytes. The same network always gives the same bytes."""
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_ABOUT), msgspec.json.encode(self.about))
            for name, array in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        return out.getvalue()


def is_network(path: Path) -> bool:
    """Whether this is a network's file, even a damaged one, and not an estimator's."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def read_network(path: Path) -> NetworkFile:
    """Read a network's file. Raises `InputError` if it is missing or damaged."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name one made by `cuffless train --kind`.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_BYTES:
                raise ValueError("it is too large")
            about = _read_about(path, archive.read(_ABOUT))
            names = [name for name in archive.namelist() if name != _ABOUT]
            arrays = {name.removesuffix(".npy"): _read_array(archive, name) for name in names}
    except _DAMAGE as error:
        raise unusable(path) from error
    return NetworkFile(about, arrays)


def unusable(path: Path) -> InputError:
    """The error for a file that holds no usable network."""
    return InputError(
        f"{path} is damaged, or is not a cuffless network. "
        "Name a file made by `cuffless train --kind`."
    )


def _read_about(path: Path, text: bytes) -> NetworkDescription:
    check_format_version(path, msgspec.json.decode(text, type=_Version).format, FORMAT_VERSION)
    about = msgspec.json.decode(text, type=NetworkDescription)
    if about.kind not in KINDS or about.steps < 0:
        raise ValueError("its description is impossible")
    return about


def _read_array(archive: zipfile.ZipFile, name: str) -> Values:
    with archive.open(name) as member:
        array: Values = np.lib.format.read_array(member, allow_pickle=False)
    if array.dtype not in (np.float32, np.int64) or not np.isfinite(array).all():
        raise ValueError(f"{name} does not hold finite numbers")
    return array


def network_named(model: str | None) -> Path | None:
    """The file of the network that `model` names, or None if it names an estimator."""
    if model == WAVE:
        return SHIPPED
    return Path(model) if model and is_network(Path(model)) else None
