"""A table of cuff readings: `time`, `sbp`, `dbp`."""

import re
from datetime import datetime
from pathlib import Path

from msgspec import structs

from cuffless.drivers.files import names
from cuffless.drivers.files.logs.sheet import Notice, Sheet, SheetRow, read_sheet
from cuffless.drivers.files.logs.time_cells import (
    DATE_WORDS,
    TIME_WORDS,
    When,
    places_without_header,
    seconds_from_start,
    when_of,
)
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import CuffReading, check_possible

_ROLES = {
    "both": r"sbp dbp|sys\w* dia\w*",
    "sbp": r"sbp|s[iy]s(tol\w*)?|buyuk|upper|sap|skb|pas",
    "dbp": r"dbp|diy?a(s|stol\w*)?|kucuk|lower|dap|dkb|pad",
    "time": TIME_WORDS,
    "date": DATE_WORDS,
    "pair": r"bp|nibp|pressure|reading|tansiyon",
}
_SUMMARY = r"totals?|sum|mean|average|avg|toplam|ortalama|summe|mittel\w*"
_ERROR = re.compile(r"#|e(rr\w*)?\W*\d", re.IGNORECASE)
_PRESSURE = re.compile(r"[-+]?(\d{1,9}(?:[.,]\d*)?(?:e[-+]?\d\d?)?) ?(?:mm ?hg)?", re.IGNORECASE)


def read_cuff_file(
    path: Path, start: datetime | None, notice: Notice | None = None
) -> list[CuffReading]:
    """The readings in time order. `notice` is told of lines that hold none, such as remarks."""
    sheet = _with_columns(read_sheet(path, _ROLES))
    entries: list[tuple[SheetRow, When]] = []
    pressures, skipped = [], []
    for row in sheet.rows:
        try:
            reading = _reading(sheet, row)
        except InputError as error:
            if not (row.may_be_cut and entries and _looks_cut(sheet, row)):
                raise sheet.fault(row, str(error)) from error
            reading = None
        if reading:
            entries.append((row, reading[0]))
            pressures.append(reading[1:])
        else:
            skipped.append(row)
    if not entries:
        raise InputError(f"{path.name} holds no cuff readings. Give rows of time, sbp, dbp.")
    sheet.report(skipped, notice)
    times = seconds_from_start(sheet, entries, start)
    readings = (CuffReading(t, *pair) for t, pair in zip(times, pressures, strict=True))
    return sorted(dict.fromkeys(readings), key=lambda reading: reading.t)


def _with_columns(sheet: Sheet) -> Sheet:
    """Without a header, the columns are time (after a date, perhaps), SBP and DBP."""
    places = dict(sheet.places)
    if not places:
        places = places_without_header(sheet, "sbp", "dbp")
    if "time" not in places and "date" in places:
        places["time"] = places.pop("date")
    pair = places.get("both", places.get("pair"))
    if "sbp" not in places and pair is not None:
        places["sbp"], places["dbp"] = pair, pair
    if missing := [role for role in ("time", "sbp", "dbp") if role not in places]:
        raise InputError(
            f"{sheet.path.name} has no {missing[0]} column. Head its columns time, sbp, dbp."
        )
    return structs.replace(sheet, places=places)


def _pressure_cells(sheet: Sheet, row: SheetRow) -> list[str]:
    sbp, dbp = sheet.cell(row, "sbp"), sheet.cell(row, "dbp")
    if "/" in sbp or sheet.places["sbp"] == sheet.places["dbp"]:
        sbp, _, dbp = sbp.partition("/")
    return [sbp.strip(), dbp.strip()]


def _reading(sheet: Sheet, row: SheetRow) -> tuple[When, float, float] | None:
    """None for a remark, a row of totals, or a measurement that failed."""
    cells = _pressure_cells(sheet, row)
    is_summary = names.has_word(_SUMMARY, sheet.cell(row, "time") or row.cells[0])
    if is_summary or not all(re.search(r"\d", cell) and not _ERROR.match(cell) for cell in cells):
        return None
    for cell in cells:
        if not _PRESSURE.fullmatch(cell):
            raise InputError(f"{cell[:40]!r} is not a pressure. Give a number in mmHg.")
    sbp, dbp = (float(re.sub(r"(?i) ?mm ?hg", "", cell).replace(",", ".")) for cell in cells)
    check_possible(sbp, dbp)
    when = when_of(sheet, row)
    if when is None:
        raise InputError(
            f"{sheet.cell(row, 'time')[:40]!r} is not a time. "
            "Give seconds from the start, or a clock time such as 14:30."
        )
    return when, sbp, dbp


def _looks_cut(sheet: Sheet, row: SheetRow) -> bool:
    """The line stops within a pressure, which is left with too few digits to be one."""
    last = row.cells[-1].rpartition("/")[2]
    return last in _pressure_cells(sheet, row) and last.isdecimal() and int(last[:9]) < 20
