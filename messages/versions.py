"""The rule for every file with a format version: a newer one is refused, not guessed at."""

from pathlib import Path

from cuffless.messages.errors import InputError


def check_format_version(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, newer than the {newest} that this cuffless "
            "reads. Upgrade cuffless."
        )
