"""A column of a file, and how a flag names it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files import names
from cuffless.messages.errors import InputError, UsageError

_MAX_LISTED = 12


class Column(Struct, frozen=True):
    """A column, row or channel of a file. `index` counts from 0.

    `name` says what it holds, and is empty if the file has no header. `written` is the name as
    the file has it, where a reader has made that clearer.
    """

    index: int
    name: str = ""
    unit: str = ""
    noun: str = "column"
    written: str = ""

    @property
    def label(self) -> str:
        """What messages call it."""
        return (self.written or self.name)[:60] or f"{self.noun} {self.index + 1}"


class MissingColumnError(InputError):
    """The flag `--{flag}` names a column that the file does not have."""

    def __init__(self, message: str, flag: str = "") -> None:
        super().__init__(message)
        self.flag = flag


def listing(columns: Sequence[Column]) -> str:
    """The columns as a flag would name them."""
    shown = [(c.written or c.name)[:40] or str(c.index + 1) for c in columns[:_MAX_LISTED]]
    return ", ".join(shown) + (", …" if len(columns) > _MAX_LISTED else "")


def find_column(path: Path, columns: Sequence[Column], flag: str, pick: str) -> Column:
    """The column that `--flag pick` means."""
    asked = names.words(pick.lower())

    def matches(*forms: str) -> bool:
        return bool(asked) and any(names.words(form.lower()) == asked for form in forms)

    tests: list[Callable[[Column], bool]] = [
        lambda column: pick.strip() == str(column.index + 1),
        lambda column: pick.strip() in (column.name, column.written),
        lambda column: matches(column.name, column.written),
        lambda column: matches(_before_unit(column.name), _before_unit(column.written)),
        lambda column: matches(*(column.written or column.name).split("/")),
    ]
    for test in tests:
        for column in filter(test, columns):
            return column
    raise MissingColumnError(
        f"{path.name} has no column {pick!r}. Pass --{flag} with one of: {listing(columns)}.", flag
    )


def picked(
    path: Path, columns: Sequence[Column], picks: Mapping[str, str], wanted: Sequence[str]
) -> dict[str, Column]:
    """The columns that the user named."""
    found = {
        name: find_column(path, columns, name, picks[name]) for name in wanted if name in picks
    }
    for name, column in found.items():
        first = next(other for other in found if found[other] == column)
        if first != name:
            raise UsageError(f"--{first} and --{name} both name {column.label}. Change one.")
    return found


def _before_unit(name: str) -> str:
    return name.replace("[", "(").partition("(")[0]
