"""Unpacks a zip archive, or a gzipped file of a binary format, into a scratch folder."""

import errno
import gzip
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from cuffless.drivers.files import limits
from cuffless.drivers.files.libraries import damage_reported
from cuffless.drivers.files.spool import no_scratch_space
from cuffless.messages.errors import InputError

_COPIED_BYTES = 2**20


class UnpackedArchive:
    """The content of `path`, in `folder`. The folder is removed when this object is."""

    def __init__(self, path: Path) -> None:
        self._path, self._bytes = path, 0
        with _writing():
            self.folder = Path(tempfile.mkdtemp(prefix="cuffless-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        with path.open("rb") as file:
            is_zip = file.read(2) == b"PK"
        with damage_reported(path, "a zip archive" if is_zip else "a gzip file"):
            if is_zip:
                self._unzip()
            else:
                with gzip.open(path) as packed:
                    self._copy(packed, self.folder / path.name.removesuffix(".gz"))

    def _unzip(self) -> None:
        name = self._path.name
        with zipfile.ZipFile(self._path) as archive:
            members = [member for member in archive.infolist() if _is_content(member)]
            if len(members) > limits.MAX_ARCHIVE_FILES:
                raise InputError(
                    f"{name} holds {len(members):,} files, and the limit is "
                    f"{limits.MAX_ARCHIVE_FILES:,}. Unpack it, and name one file or the folder."
                )
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name} is protected by a password. Unpack it first.")
            self._check_size(sum(member.file_size for member in members))
            for member in members:
                with archive.open(member) as packed:
                    self._copy(packed, self.folder.joinpath(*self._safe_parts(member)))

    def _safe_parts(self, member: zipfile.ZipInfo) -> list[str]:
        """The member's path, without any part that could lead out of the scratch folder."""
        parts = PurePosixPath(member.filename.replace("\\", "/").replace(":", "_")).parts
        if len(parts) > limits.MAX_ARCHIVE_DEPTH:
            raise InputError(
                f"{self._path.name} has folders more than {limits.MAX_ARCHIVE_DEPTH} deep. "
                "Unpack it, and name the file."
            )
        return [part for part in parts if part.strip("/.")]

    def _copy(self, packed: IO[bytes] | gzip.GzipFile, target: Path) -> None:
        with _writing():
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as file:
                while part := packed.read(_COPIED_BYTES):
                    self._bytes += len(part)
                    self._check_size(self._bytes)
                    file.write(part)

    def _check_size(self, size: int) -> None:
        if size > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self._path.name} unpacks to more than the limit of "
                f"{limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Unpack it, and name the file."
            )


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is an xlsx workbook."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return True
    with damage_reported(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def packed_start(path: Path, size: int) -> bytes:
    """The first bytes inside a gzip file."""
    with damage_reported(path, "a gzip file"), gzip.open(path) as file:
        return file.read(size)


def _is_content(member: zipfile.ZipInfo) -> bool:
    return not member.is_dir() and not member.filename.startswith("__MACOSX/")


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG):
            raise no_scratch_space(error) from error
        raise
