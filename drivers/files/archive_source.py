"""Opens the record in an archive, or joins the signals that its files hold."""

import weakref
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from cuffless.config.columns import Columns
from cuffless.config.zones import parse_zone
from cuffless.drivers.files import names
from cuffless.drivers.files.archive import UnpackedArchive
from cuffless.drivers.files.choice import NoSignalError
from cuffless.drivers.files.column import MissingColumnError
from cuffless.drivers.files.file_source import FileSource
from cuffless.drivers.files.folder import list_signal_files
from cuffless.drivers.files.joined import JoinedSource, Opener, open_part, open_parts
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ACCELERATION

_OTHER_CONTENT = ("eda", "temp", "hr", "ibi", "tags", "info")
"""Files that a wristband puts beside its pulse wave. Their columns have no names."""


def open_archive(
    path: Path,
    flags: Columns,
    wanted: Sequence[str],
    open_file: Opener,
    is_nested: Callable[[Path], bool],
) -> FileSource:
    """The one record in the archive, or its files joined if each has other signals."""
    archive = UnpackedArchive(path)
    members = _records_in(path, archive.folder, is_nested)
    if len(members) == 1:
        source = open_file(members[0], flags, wanted)
        notes = (f"Read {members[0].name} from the archive.", *source.info.notes)
    else:
        source = _join_members(path, members, flags, wanted, open_file)
        notes = source.info.notes
    source.info = replace(source.info, name=path.name, notes=notes)
    weakref.finalize(source, lambda _: None, archive)  # Keeps the folder as long as the source.
    return source


def _records_in(path: Path, folder: Path, is_nested: Callable[[Path], bool]) -> list[Path]:
    folders = [folder, *sorted(inner for inner in folder.rglob("*") if inner.is_dir())]
    files = [file for inner in folders for file in inner.iterdir() if file.is_file()]
    records = [record for inner in folders for record in list_signal_files(inner)]
    records = [record for record in records or files[: len(files) == 1] if record.stat().st_size]
    for record in records:
        if is_nested(record):
            raise InputError(
                f"{path.name} holds {record.name}, which is not read from inside an archive. "
                "Unpack it first."
            )
    if not records:
        raise InputError(f"{path.name} holds no signal file. Check that it is the right archive.")
    return records


def _join_members(
    path: Path, members: Sequence[Path], flags: Columns, wanted: Sequence[str], open_file: Opener
) -> FileSource:
    """Members that hold no wanted signal, such as notes or temperatures, are passed over."""
    usable: dict[Path, set[str]] = {}
    errors = []
    signals = [member for member in members if names.words(member.stem) not in _OTHER_CONTENT]
    for member in signals or members:
        try:
            source = open_part(member, flags, wanted, open_file, {})
        except InputError as error:
            errors.append(error)
            continue
        own = {channel.name for channel in source.info.channels}
        for other, held in usable.items():
            if (own & held) - set(ACCELERATION):
                raise InputError(
                    f"{path.name} holds several records, such as {other.name} and {member.name}. "
                    "Unpack it, and name one file or the folder."
                )
        usable[member] = own
    if not usable:
        raise errors[0]
    sources = open_parts(list(usable), flags, wanted, open_file)
    zone = parse_zone(flags.zone) if flags.zone else None
    source = JoinedSource(sources, wanted, zone) if len(sources) > 1 else sources[0]
    read = f"Read {', '.join(member.name for member in usable)} from the archive."
    skipped = [
        f"Passed over: {error}"
        for error in errors
        if not isinstance(error, NoSignalError | MissingColumnError)
    ]
    source.info = replace(source.info, notes=(read, *skipped[:3], *source.info.notes))
    return source
