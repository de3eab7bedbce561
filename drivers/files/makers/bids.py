"""BIDS physiological recordings: a table without a header, described by JSON side-car files."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from cuffless.config.text import decode_text
from cuffless.drivers.files import limits, names
from cuffless.drivers.files.column import Column
from cuffless.drivers.files.marks import Marker
from cuffless.drivers.files.tables.grid import Grid
from cuffless.drivers.files.tables.lines import Text
from cuffless.drivers.files.tables.preamble import Preamble
from cuffless.drivers.files.tables.text_grid import open_table
from cuffless.messages.errors import InputError

_PHYSIO = re.compile(r"(.*_)?(physio|stim)\.tsv(\.gz)?", re.IGNORECASE)
_LEVELS = 4
"""A side-car may lie in the folder of the data type, the session, the subject or the data set."""


def is_physio(path: Path) -> bool:
    """Whether the file is named as BIDS names a physiological recording."""
    return bool(_PHYSIO.fullmatch(path.name))


def open_bids(path: Path, text: Text, lines: Sequence[str]) -> Grid | None:
    """None unless the file has a BIDS name and a side-car. Its events become markers."""
    side_cars = list(_inherited(path, f"{_suffix(path)}.json")) if is_physio(path) else []
    if not side_cars:
        return None
    facts = {key: value for file in side_cars for key, value in _read_json(file).items()}
    rate_hz, start_s, titles = _required(side_cars[-1], facts)
    has_header = bool(re.match(r"\W*(?!n/?a)[a-z]{2}", lines[0], re.IGNORECASE))
    grid = open_table(path, text, lines, Preamble(rate_hz, first_row=int(has_header)))
    width = max((column.index + 1 for column in grid.columns), default=0)
    if width != len(titles):
        raise InputError(
            f"{side_cars[-1].name} names {len(titles)} columns, and {path.name} has {width}. "
            "Correct the Columns in the side-car."
        )
    columns = [_column(c.index, titles[c.index], facts.get(titles[c.index])) for c in grid.columns]
    events = list(_inherited(path, "events.tsv"))[-1:]
    markers = [(t - start_s, label) for file in events for t, label in _events(file)]
    notes = (f"Read the side-car {side_cars[-1].name}.",)
    return replace(grid, columns=columns, markers=markers, first_row_t=start_s, notes=notes)


def _suffix(path: Path) -> str:
    return path.name.rpartition("_")[2].partition(".")[0]


def _inherited(path: Path, ending: str) -> Iterator[Path]:
    """The files that apply, most general first: those whose name has no part that `path` lacks."""
    own = set(path.name.split("_")[:-1])
    folders = []
    for folder in path.absolute().parents[:_LEVELS]:
        folders.append(folder)
        if (folder / "dataset_description.json").exists():
            break
    for folder in reversed(folders):
        found = [file for file in folder.glob(f"*{ending}") if file.name.split("_")[-1] == ending]
        applying = [file for file in found if set(file.name.split("_")[:-1]) <= own]
        yield from sorted(applying, key=lambda file: file.name.count("_"))


def _read_json(path: Path) -> dict[str, Any]:
    limits.check_file(path, limits.MAX_LIST_BYTES)
    try:
        return msgspec.json.decode(decode_text(path.read_bytes()), type=dict[str, Any])
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not a JSON object ({error}). Correct it.") from error


def _required(side_car: Path, facts: dict[str, Any]) -> tuple[float, float, list[str]]:
    try:
        rate_hz, start_s = float(facts["SamplingFrequency"]), float(facts.get("StartTime", 0))
        if not (0 < rate_hz < math.inf and math.isfinite(start_s)):
            raise ValueError(rate_hz)
        return rate_hz, start_s, msgspec.convert(facts["Columns"], list[str])
    except (KeyError, TypeError, ValueError, OverflowError, msgspec.ValidationError) as error:
        raise InputError(
            f"{side_car.name} must give SamplingFrequency and StartTime as numbers, and Columns "
            "as a list of names. Correct it."
        ) from error


def _column(index: int, title: str, facts: Any) -> Column:
    """`cardiac` may be a pulse wave or an ECG. Its description says which, or else its shape."""
    facts = facts if isinstance(facts, dict) else {}
    about = " ".join(str(facts.get(key, "")) for key in ("LongName", "Description", "MeasureType"))
    said = [channel for channel in ("ecg", "ppg") if not names.is_vague(channel, about)]
    is_unclear = not names.names_a_channel(title) and not names.is_unrelated(title)
    name = f"{title} {said[0]}" if is_unclear and len(said) == 1 else title
    return Column(index, name, names.standard_unit(str(facts.get("Units", ""))), written=title)


def _events(path: Path) -> Iterator[Marker]:
    limits.check_size(path, path.stat().st_size, limits.MAX_LIST_BYTES)
    lines = [line[:10_000] for line in decode_text(path.read_bytes()).splitlines()]
    for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
        labels = (row.get(key) for key in ("trial_type", "value", "event_type"))
        label = next((label for label in labels if label and label != "n/a"), "event")
        try:
            yield float(row.get("onset") or ""), label
        except ValueError:
            continue
