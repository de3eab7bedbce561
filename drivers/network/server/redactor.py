"""Keeps names and local paths off the wire."""

import re
from collections.abc import Iterable
from pathlib import PurePath

from msgspec.structs import replace

from cuffless.messages.events import MARKS
from cuffless.messages.journal import Header

DEVICES = ("ads1115", "emulator")
INSTRUMENTS = ("lsl", "serial")
FILE = "file"
HIDDEN = "…"
SHORTEST_WORD = 3


class Redactor:
    """Replaces the patient's `name` in text, and the names of `files`, which often hold it.

    In a mark, which a person types, each word of the name is withheld too.
    """

    def __init__(self, name: str = "", files: Iterable[PurePath] = ()) -> None:
        paths = [text for file in files for text in (str(file), file.name)]
        words = [word for word in re.findall(r"\w+", name) if len(word) >= SHORTEST_WORD]
        self._anywhere = _pattern([*paths, *([name] if len(name) >= SHORTEST_WORD else [])])
        self._in_marks = _pattern([*paths, name, *words])

    def detail(self, kind: str, text: str) -> str:
        return (self._in_marks if kind in MARKS else self._anywhere).sub(HIDDEN, text)

    def header(self, header: Header) -> Header:
        """The header without local paths. A model's file keeps its name, which is no patient's."""
        settings = {
            key: PurePath(value).name if key == "model" and isinstance(value, str) else value
            for key, value in header.settings.items()
        }
        return replace(
            header,
            source=source_kind(header.source),
            model=replace(header.model, name=PurePath(header.model.name).name),
            settings=settings,
        )


def source_kind(source: str) -> str:
    """What may be said of a source on the wire: not a file's name, nor a stream's."""
    kind = source.partition(":")[0]
    return kind if source in DEVICES or kind in INSTRUMENTS else FILE


def _pattern(texts: Iterable[str]) -> re.Pattern[str]:
    longest_first = sorted(filter(None, texts), key=len, reverse=True)
    choices = "|".join(map(re.escape, longest_first)) or "(?!)"
    return re.compile(rf"(?<!\w)(?:{choices})(?!\w)", re.IGNORECASE)
