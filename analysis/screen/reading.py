"""Reads what `cuffless screen` works on: one PPG, or a folder of people with known pressures."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.files.logs.sheet import Sheet, SheetRow, read_sheet
from cuffless.drivers.source import Source
from cuffless.messages.arrays import Floats
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import SBP_RANGE
from cuffless.messages.samples import PPG
from cuffless.models.screening.cohort import PpgSegment
from cuffless.models.screening.screening import AGE_RANGE, BMI_RANGE
from cuffless.models.screening.windows import cut_windows

MOST_WINDOWS_A_FILE = 3
"""The most windows from one file, so that a long recording does not outweigh the others."""
_ROLES = {
    "file": r"file ?(name)?|path",
    "person": r"person|subject|patient|id",
    "sbp": r"sbp|systolic",
    "age": r"age",
    "bmi": r"bmi",
}
_RANGES = {"sbp": SBP_RANGE, "age": AGE_RANGE, "bmi": BMI_RANGE}


def read_windows(
    source: Source, on_progress: Callable[[float], None] = lambda _t: None
) -> list[Floats]:
    """Read the PPG's windows. A long recording is never held whole in memory."""
    channel = source.info.channel(PPG)
    if channel is None:
        raise InputError(f"{source.info.name} holds no PPG. Name a file that does.")

    def blocks() -> Iterator[tuple[Floats, Floats]]:
        for batch in source.batches():
            block = batch.block(PPG)
            yield block.t, channel.physical(block.values)
            on_progress(batch.until_t)

    return cut_windows(blocks(), channel.rate_hz)


def read_cohort(folder: Path, columns: Columns) -> list[PpgSegment]:
    """Read the PPGs that a folder's table lists.

    The table has `person`, `sbp` and perhaps `age`, `bmi` and `file`. Without `file`, a person's
    files are those named `<person>_<number>`, here or one folder down.
    """
    sheet = _table(folder)
    numbered: dict[str, list[Path]] = {}
    for path in sorted([*folder.glob("*_*"), *folder.glob("*/*_*")]):
        person, _, number = path.stem.rpartition("_")
        if number.isdecimal():
            numbered.setdefault(person, []).append(path)
    segments: list[PpgSegment] = []
    for row in sheet.rows:
        person, named = sheet.cell(row, "person").removesuffix(".0"), sheet.cell(row, "file")
        files = [folder / named] if named else numbered.get(person)
        sbp, age, bmi = (_number(sheet, row, role) for role in _RANGES)
        if not files or not person:
            raise sheet.fault(row, f"no file such as {person}_1.csv. Give a person and a file.")
        for file in files:
            segments += (PpgSegment(person, one, sbp, age, bmi) for one in _some(file, columns))
    return segments


def _table(folder: Path) -> Sheet:
    for path in [*folder.glob("index.csv"), *sorted(folder.glob("*.xlsx"))]:
        sheet = read_sheet(path, _ROLES)
        if {"person", "sbp"} <= sheet.places.keys() and sheet.rows:
            return sheet
    raise InputError(
        f"{folder} has no table of people. Add an index.csv with the columns file, person and sbp."
    )


def _some(file: Path, columns: Columns) -> list[Floats]:
    source = open_signal(file, columns, wanted=(PPG,))
    try:
        windows = read_windows(source)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from error
    return windows[:: math.ceil(len(windows) / MOST_WINDOWS_A_FILE)]


def _number(sheet: Sheet, row: SheetRow, role: str) -> float:
    cell, (low, high) = sheet.cell(row, role), _RANGES[role]
    if not cell and role != "sbp":
        return math.nan
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise sheet.fault(row, f"{role} is {cell!r}. Give a number from {low:g} to {high:g}.")
    return value
