"""The recordings that the viewer was given. Nothing else can be opened through it."""

import hashlib
import os
from pathlib import Path

from msgspec import Struct

from cuffless.config.text import encodable
from cuffless.messages.errors import InputError
from cuffless.storage.lock import is_being_written
from cuffless.storage.outputs import RECORDING_SUFFIXES
from cuffless.storage.recording import RecordingReader
from cuffless.viewer.overview import Heading, summarise
from cuffless.viewer.review import Review

KEPT_REVIEWS = 3


class Listed(Struct, frozen=True):
    """One file of a folder, with its `summary`, or the `error` with which it was refused."""

    key: str
    name: str
    summary: Heading | None = None
    error: str | None = None


class Library:
    """One recording, or those of a folder. A request names one by its key, never by a path."""

    def __init__(self, path: Path) -> None:
        """Raises `InputError` if there is nothing to show."""
        self.path, self.is_folder = path, path.is_dir()
        self._reviews: dict[str, Review] = {}
        if not self.is_folder:
            RecordingReader(path).close()
        elif not self._paths():
            raise InputError(
                f"{path} holds no recordings (.db). Make them with `cuffless analyze`."
            )

    def listing(self) -> list[Listed]:
        return [_listed(key, path) for key, path in self._paths().items()]

    def review(self, key: str) -> Review:
        """The caches of the last few recordings are kept."""
        if (path := self._paths().get(key)) is None:
            raise InputError("That recording is no longer in the folder. Choose one from the list.")
        kept = self._reviews.pop(key, None)
        self._reviews[key] = kept or Review(path, encodable(path.name))
        for old in list(self._reviews)[:-KEPT_REVIEWS]:
            del self._reviews[old]
        return self._reviews[key]

    def _paths(self) -> dict[str, Path]:
        """A link that leads out of the folder is left out."""
        if not self.is_folder:
            return {"": self.path}
        folder = self.path.resolve()
        return {
            hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]: path
            for path in sorted(self.path.iterdir(), key=lambda path: path.name.casefold())
            if path.suffix.lower() in RECORDING_SUFFIXES and not path.name.startswith(".")
            if path.is_file() and (not path.is_symlink() or path.resolve().is_relative_to(folder))
        }


def _listed(key: str, path: Path) -> Listed:
    name = encodable(path.name)
    try:
        with RecordingReader(path) as recording:
            summary = summarise(recording, name, being_written=is_being_written(path))
    except InputError as error:
        return Listed(key, name, error=encodable(str(error)))
    return Listed(key, name, summary)
