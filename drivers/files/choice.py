"""Chooses the column of each channel: by a flag, else by its name, else by its shape."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files import names
from cuffless.drivers.files.acceleration import find_axes
from cuffless.drivers.files.column import Column, listing, picked
from cuffless.drivers.files.evidence import WAVES, Evidence, Look
from cuffless.messages.errors import InputError
from cuffless.messages.samples import ACCELERATION

__all__ = ["ChannelChoice", "Column", "NoSignalError", "choose", "describe", "picked", "title"]

_TITLES = {
    "abp": "arterial pressure",
    "cuff": "cuff pressure",
    "hum": "mains reference",
    **{axis: f"{axis.upper()} lead" for axis in "xyz"},
    **dict.fromkeys(ACCELERATION, "acceleration"),
}


class ChannelChoice(Struct, frozen=True):
    """The column that was taken for a channel."""

    column: Column
    by_shape: bool = False


class NoSignalError(InputError):
    """The file can be read, but has none of the wanted channels."""


def title(channel: str) -> str:
    """What messages call the channel."""
    return _TITLES.get(channel, channel.upper())


def choose(
    path: Path,
    signals: Sequence[Column],
    given: Mapping[str, Column],
    wanted: Sequence[str],
    look: Look,
    notice: Callable[[str], None] = lambda _: None,
) -> dict[str, ChannelChoice]:
    """A column for each wanted channel that the file has. Raises `InputError` if it has none.

    `given` are the columns that flags name. `notice` is told of each name that was passed over.
    """
    chooser = _Chooser(path, signals, given, Evidence(signals, look))
    if ACCELERATION[0] in wanted:
        axes = find_axes(chooser.free(), path.stem)
        chooser.chosen |= {name: ChannelChoice(column) for name, column in axes.items()}
    waves = [name for name in wanted if name not in ACCELERATION]
    for name in waves:
        chooser.take_by_name(name)
    chooser.correct_by_shape()
    if len(waves) == len(signals) == 1:
        chooser.take_only_column(waves[0])
    chooser.take_by_shape([name for name in waves if name in WAVES])
    if not chooser.chosen:
        raise NoSignalError(" ".join([*chooser.notes[:1], _none_found(path, signals, wanted)]))
    for note in chooser.notes:
        notice(note)
    return {name: chooser.chosen[name] for name in wanted if name in chooser.chosen}


def describe(chosen: Mapping[str, ChannelChoice]) -> str:
    """A sentence that says which columns were taken."""
    labels: dict[str, list[str]] = {}
    for name, choice in chosen.items():
        label = choice.column.label + " (by its shape)" * choice.by_shape
        labels.setdefault(title(name), []).append(label)
    return f"Took {', '.join(f'{what} from ' + ' + '.join(own) for what, own in labels.items())}."


class _Chooser:
    def __init__(
        self, path: Path, signals: Sequence[Column], given: Mapping[str, Column], evidence: Evidence
    ) -> None:
        self._path, self._signals, self._given, self._evidence = path, signals, given, evidence
        self.chosen = {name: ChannelChoice(column) for name, column in given.items()}
        self.notes: list[str] = []

    def free(self) -> list[Column]:
        taken = {choice.column.index for choice in self.chosen.values()}
        return [column for column in self._signals if column.index not in taken]

    def take_by_name(self, name: str) -> None:
        if name in self.chosen:
            return
        objections = []
        for column in self._named(name):
            if name not in WAVES or not (cause := self._evidence.objection(name, column)):
                self.chosen[name] = ChannelChoice(column)
                break
            objections.append(f"{column.label} is not the {title(name)}: {cause}.")
        self.notes += objections[:1]

    def correct_by_shape(self) -> None:
        """Replace a column chosen by name, if it lacks the shape and another column has it."""
        named = {n: c.column for n, c in self.chosen.items() if n in WAVES and n not in self._given}
        for name, column in named.items():
            rivals = [*self._unnamed(), *(named[n] for n in named if {n, name} == {"ecg", "ppg"})]
            if rivals and self._is_doubtful(name, column):
                self._replace(name, column, rivals)

    def take_only_column(self, name: str) -> None:
        """A file's only column is the only channel asked for, unless its name says otherwise."""
        for column in self._unnamed() if not self.chosen else ():
            if names.names_a_channel(column.name):
                return
            self._check_is_one_signal(column)
            if name == "ecg" and self._evidence.shape(column).keys() & {"ppg", "abp"}:
                raise InputError(
                    f"{self._path.name} holds a pulse wave, and this needs an ECG. "
                    f"If it is one, pass --ecg {column.index + 1}."
                )
            self.chosen[name] = ChannelChoice(column)

    def take_by_shape(self, wanted: Sequence[str]) -> None:
        unnamed = self._unnamed()
        if len(self._signals) == len(unnamed) == 1:
            self._check_is_one_signal(unnamed[0])
        for name in wanted:
            if name not in self.chosen and (column := self._most_like(name, unnamed)):
                self.chosen[name] = ChannelChoice(column, by_shape=True)
        for column in self._unnamed():
            name = self._hinted(column)
            if name in wanted and name not in self.chosen and not self._evidence.shape(column):
                self.chosen[name] = ChannelChoice(column)

    def _named(self, name: str) -> Iterator[Column]:
        """The columns named for the channel. Among equally good names, the shape decides."""
        for _, group in groupby(_by_name(name, self.free()), lambda c: names.rank(name, c.name)):
            tied = list(group)
            has_choice = name in WAVES and len(tied) > 1
            if has_choice and not _fits(name, self._evidence.brief_shape(tied[0])):
                tied.sort(key=lambda column: not _fits(name, self._evidence.shape(column)))
            yield from tied

    def _hinted(self, column: Column) -> str:
        """The channel that a column with no clear shape most likely is, or an empty string."""
        if names.words(column.name) == "cardiac":
            return "ppg"  # BIDS uses this name for a pulse wave, but people use it for an ECG too.
        if len(self._signals) > 1 or not column.name:
            return ""
        said = [name for name in WAVES if not names.is_vague(name, self._path.stem)]
        return said[0] if len(said) == 1 else ""

    def _is_doubtful(self, name: str, column: Column) -> bool:
        shape = self._evidence.brief_shape(column)
        if _fits(name, shape) or not (shape or names.is_vague(name, column.name)):
            return False
        shape = self._evidence.shape(column)
        return not _fits(name, shape) and (bool(shape) or names.is_vague(name, column.name))

    def _replace(self, name: str, column: Column, rivals: Sequence[Column]) -> None:
        better = self._most_like(name, rivals)
        if better is None or self.chosen[name].column != column:
            return
        holder = next((n for n, c in self.chosen.items() if c.column == better), None)
        if holder and not _fits(holder, self._evidence.shape(column)):
            return
        if holder:
            self.chosen[holder] = ChannelChoice(column, by_shape=True)
        self.chosen[name] = ChannelChoice(better, by_shape=True)
        self.notes.append(
            f"{column.label} does not have the shape of the {title(name)}, and {better.label} "
            f"does. To take it anyway, pass --{name} {column.index + 1}."
        )

    def _unnamed(self) -> list[Column]:
        """The free columns whose names do not say what they are."""
        return [
            column
            for column in self.free()
            if not names.names_a_channel(column.name, WAVES)
            and not names.is_unrelated(column.name)
            and column not in self._evidence.scalp
        ]

    def _most_like(self, name: str, columns: Sequence[Column]) -> Column | None:
        scores = {
            column: self._evidence.shape(column).get(name, 0.0)
            for column in columns
            if name == "abp" or column.unit != "mmHg"
        }
        best = max(scores, key=scores.__getitem__, default=None)
        return best if best and scores[best] else None

    def _check_is_one_signal(self, column: Column) -> None:
        if self._evidence.holds_two_signals(column):
            raise InputError(
                f"{self._path.name} seems to hold an ECG and a pulse wave one after the other in "
                f"{column.label}. Save each in its own column, or pass --ecg {column.index + 1}."
            )


def _fits(name: str, shape: Mapping[str, float]) -> bool:
    """A PPG and an arterial pressure have the same shape."""
    return bool(shape) and (name == "ecg") == ("ecg" in shape)


def _by_name(channel: str, columns: Sequence[Column]) -> Iterator[Column]:
    """The columns named for the channel, best first. One with a unit is better than counts."""
    ranks = {c: rank for c in columns if (rank := names.rank(channel, c.name)) is not None}
    yield from sorted(ranks, key=lambda column: (ranks[column], not column.unit, column.index))
    if channel == "ecg":
        for axis in "xyz":
            yield from _by_name(axis, [c for c in columns if len(c.name) > 1 and c not in ranks])


def _none_found(path: Path, signals: Sequence[Column], wanted: Sequence[str]) -> str:
    if not signals:
        return f"{path.name} has no column that holds a signal. Check that it is the right file."
    main = [name for name in wanted if name not in ("abp", "hum", *ACCELERATION)] or wanted[:1]
    titles = " or ".join(map(title, main))
    flags = " or ".join(f"--{name}" for name in main)
    how = ": no column has such a name, or shows a heartbeat" if main[0] in WAVES else ""
    return f"Found no {titles} in {path.name}{how}. Pass {flags} with one of: {listing(signals)}."
