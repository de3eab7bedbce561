"""Which column is which channel: by a flag, else by its name, else by what it looks like."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files import names
from cuffless.drivers.files.shapes import shape_scores
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError, UsageError

_TITLES = {
    "abp": "arterial pressure",
    "cuff": "cuff pressure",
    "hum": "mains reference",
    **{axis: f"{axis.upper()} lead" for axis in "xyz"},
}
_BY_LOOKS = ("ecg", "ppg", "abp")
_MAX_LISTED = 12


class Column(Struct, frozen=True):
    """`index` counts from 0. A file without a header has no names."""

    index: int
    name: str = ""
    unit: str = ""
    noun: str = "column"

    @property
    def label(self) -> str:
        return self.name[:60] or f"{self.noun} {self.index + 1}"


class ChannelChoice(Struct, frozen=True):
    column: Column
    by_looks: bool = False


Look = Callable[[Column], tuple[Floats, Floats]]
"""Gives the times and physical values of the opening of a column."""


def title(channel: str) -> str:
    return _TITLES.get(channel, channel.upper())


def listing(columns: Sequence[Column]) -> str:
    """The columns as a flag would name them."""
    shown = [column.name[:40] or str(column.index + 1) for column in columns[:_MAX_LISTED]]
    return ", ".join(shown) + (", …" if len(columns) > _MAX_LISTED else "")


def find_column(path: Path, columns: Sequence[Column], flag: str, pick: str) -> Column:
    """The column that `--flag pick` means."""
    asked = names.words(pick.lower())
    tests: list[Callable[[Column], bool]] = [
        lambda column: pick.strip() == str(column.index + 1),
        lambda column: column.name == pick.strip(),
        lambda column: bool(asked) and names.words(column.name.lower()) == asked,
        lambda column: bool(asked) and names.words(_before_unit(column.name).lower()) == asked,
    ]
    for test in tests:
        for column in filter(test, columns):
            return column
    raise InputError(
        f"{path.name} has no column {pick!r}. Pass --{flag} with one of: {listing(columns)}."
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


def choose(
    path: Path,
    signals: Sequence[Column],
    given: Mapping[str, Column],
    wanted: Sequence[str],
    look: Look,
) -> dict[str, ChannelChoice]:
    """A column for each wanted channel that the file has. Raises `InputError` if it has none."""
    chosen = {name: ChannelChoice(column) for name, column in given.items()}
    for name in wanted:
        if name not in chosen and (column := _by_name(name, _free(signals, chosen))):
            chosen[name] = ChannelChoice(column)
    unknown = [
        column
        for column in _free(signals, chosen)
        if not names.names_a_channel(column.name, _BY_LOOKS) and not names.is_unrelated(column.name)
    ]
    is_lone = not chosen and len(wanted) == len(signals) == len(unknown) == 1
    if is_lone and not names.names_a_channel(unknown[0].name):
        if wanted[0] == "ecg" and shape_scores(*look(unknown[0])).keys() & {"ppg", "abp"}:
            raise InputError(
                f"{path.name} holds a pulse wave, and this needs an ECG. "
                f"If it is one, pass --ecg {unknown[0].index + 1}."
            )
        return {wanted[0]: ChannelChoice(unknown[0])}
    missing = [name for name in wanted if name in _BY_LOOKS and name not in chosen]
    if missing:
        chosen |= _by_looks(missing, unknown, look)
    if not chosen:
        raise InputError(_none_found(path, signals, wanted))
    return {name: chosen[name] for name in wanted if name in chosen}


def describe(chosen: Mapping[str, ChannelChoice]) -> str:
    parts = (
        f"{title(name)} from {choice.column.label}" + (" (by its shape)" * choice.by_looks)
        for name, choice in chosen.items()
    )
    return f"Took {', '.join(parts)}."


def _before_unit(name: str) -> str:
    return name.replace("[", "(").partition("(")[0]


def _free(signals: Sequence[Column], chosen: Mapping[str, ChannelChoice]) -> list[Column]:
    taken = {choice.column.index for choice in chosen.values()}
    return [column for column in signals if column.index not in taken]


def _by_name(channel: str, columns: Sequence[Column]) -> Column | None:
    """Of equally good names, one with a unit is better than bare counts; then the first."""
    ranked = [
        (rank, not column.unit, column.index, column)
        for column in columns
        if (rank := names.rank(channel, column.name)) is not None
    ]
    if not ranked and channel == "ecg":
        frank = (_by_name(axis, [c for c in columns if len(c.name) > 1]) for axis in "xyz")
        return next(filter(None, frank), None)
    return min(ranked)[-1] if ranked else None


def _by_looks(
    missing: Sequence[str], columns: Sequence[Column], look: Look
) -> dict[str, ChannelChoice]:
    scores = [(column, shape_scores(*look(column))) for column in columns]
    found = {}
    for name in missing:
        alike = [
            (score[name], -column.index, column)
            for column, score in scores
            if name in score and (name == "abp" or column.unit != "mmHg")
        ]
        if alike:
            found[name] = ChannelChoice(max(alike)[-1], by_looks=True)
    return found


def _none_found(path: Path, signals: Sequence[Column], wanted: Sequence[str]) -> str:
    if not signals:
        return f"{path.name} has no column that holds a signal. Check that it is the right file."
    main = [name for name in wanted if name not in ("abp", "hum")] or list(wanted)
    titles = " or ".join(map(title, main))
    flags = " or ".join(f"--{name}" for name in main)
    how = ": no column has such a name, or shows a heartbeat" if main[0] in _BY_LOOKS else ""
    return f"Found no {titles} in {path.name}{how}. Pass {flags} with one of: {listing(signals)}."
