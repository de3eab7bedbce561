"""Reads a model that is kept as JSON."""

from pathlib import Path
from typing import TypeVar

import msgspec

from cuffless.messages.errors import InputError
from cuffless.messages.versions import check_format_version

M = TypeVar("M", bound=msgspec.Struct)


def read_json_model(
    path: Path, kind: type[M], *, newest: int, largest_bytes: int, what: str, made_by: str
) -> tuple[M, bytes]:
    """The model, and the file's content. The first field of `kind` is its format version."""
    with path.open("rb") as file:
        content = file.read(largest_bytes)
    field = msgspec.structs.fields(kind)[0].name
    try:
        header = msgspec.json.decode(content, type=msgspec.defstruct("Header", [(field, int)]))
        check_format_version(path, getattr(header, field), newest)
        return msgspec.json.decode(content, type=kind), content
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise InputError(
            f"{path.name} is not a {what} model ({error}). Make one with `{made_by}`."
        ) from error
