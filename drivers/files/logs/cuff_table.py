"""Reads cuff readings from a table: one that was typed, or the export of an app."""

import re
from pathlib import Path

import numpy as np

from cuffless.config.adc import MMHG_PER_KPA
from cuffless.drivers.files import names
from cuffless.drivers.files.logs.cuff_log import CuffLog, CuffRow
from cuffless.drivers.files.logs.pressure_order import likely_pairs
from cuffless.drivers.files.logs.sheet import Sheet, SheetRow, parse_sheet
from cuffless.drivers.files.logs.time_columns import (
    DATE_WORDS,
    PART_WORDS,
    TIME_WORDS,
    TimeColumns,
    find_time_columns,
)
from cuffless.messages.errors import InputError
from cuffless.messages.pressure import DBP_RANGE

_ROLES = {
    "both": r"sbp dbp|sys\w* dia\w*",
    "sbp": r"sbp|s[iyz]z?s|s[iy]stol\w*|szisztol\w*|buyuk|upper|sap|skb|pas|tas|bovendruk"
    r"|skurczowe|ylapaine|overtrykk?|сист\w*|сад|верхнее|συστολ\w*|最高血圧|収縮期\w*|收缩压|高压",
    "dbp": r"dbp|diy?a(s|sz?tol\w*)?|kucuk|lower|dap|dkb|pad|tad|onderdruk|rozkurczowe|alapaine"
    r"|undertrykk?|д[иі]аст\w*|дад|нижнее|διαστολ\w*|最低血圧|拡張期\w*|舒张压|低压",
    "time": TIME_WORDS,
    "date": DATE_WORDS,
    "part": PART_WORDS,
    "pair": r"bp|nibp|pressure|reading|tansiyon",
}
_NOT_A_PRESSURE = r"puls\w*|heart|hr|bpm|map|weight|spo2|temp\w*|id|no|nr|user"
_NOT_MEASURED = r"target|goal|limit|threshold|alarm|previous|central|aortic|ziel\w*|soll\w*|hedef"
_STATUS_WORDS = r"err\w*|status|code|result|fehler\w*|hata"
_FAILED_STATUS = re.compile(r"(?i)err|fail|invalid|abort|fehler|hata|e[ -]?\d|e[a-e]$")
_SUMMARY = r"totals?|sum|mean|average|avg|toplam|ortalama|summe|mittel\w*"
_ERROR = re.compile(r"#|e(rr\w*)?\W*\d", re.IGNORECASE)
_PRESSURE = re.compile(r"([-+]?\d{1,9}(?:[.,]\d*)?(?:e[-+]?\d\d?)?) ?(?:mm ?hg)?", re.IGNORECASE)
_PAIR = re.compile(r"([5-9]|[12]\d)\d([.,]\d+)? ?/ ?\d{2,3}([.,]\d+)? ?(mm ?hg)?", re.IGNORECASE)
_NO_VALUE = (255, 999)
"""What some monitors write for both pressures of a failed measurement. Most write zero."""


def read_cuff_table(path: Path, raw: bytes) -> CuffLog:
    sheet = parse_sheet(path, raw, _ROLES)
    if not any(re.search(r"\d", "".join(row.cells)) for row in sheet.rows):
        return CuffLog((), "")
    named = _named_pressures(sheet)
    times = find_time_columns(sheet, named or ())
    if times is None:
        raise _missing(sheet, "time")
    sbp, dbp = places = named or _unnamed_pressures(sheet, times)
    _check_time_is_whole(sheet, times, places)
    status = _columns_named(sheet, _STATUS_WORDS)
    rows: list[CuffRow] = []
    failed, unreadable = [], []
    for row in sheet.rows:
        has_failed = any(_FAILED_STATUS.match(row.at(place)) for place in status)
        pressures = None if has_failed else _pressures(sheet, row, places)
        if has_failed or (pressures and _is_failure(*pressures)):
            failed.append(row.line)
        elif pressures is None or (rows and _is_cut_off(row, places)):
            unreadable.append(row.line)
        elif time := times.time_of(row):
            rows.append(CuffRow(time, *pressures))
        else:
            raise sheet.fault(
                row,
                f"{times.text(row)!r} is not a time. "
                "Give seconds from the start, or a clock time such as 14:30.",
            )
    taken = f"SBP from {sheet.label(sbp)}, DBP from {sheet.label(dbp)}"
    taken += "" if named else " (by their values)"
    return CuffLog(rows, f"the time from {times.describe()}, {taken}", failed, unreadable)


def _missing(sheet: Sheet, role: str) -> InputError:
    return InputError(f"{sheet.path.name} has no {role} column. Head its columns time, sbp, dbp.")


def _check_time_is_whole(sheet: Sheet, times: TimeColumns, pressures: tuple[int, int]) -> None:
    """Without a header, `21,31` could be a clock time, or 21 s and some other number."""
    place = times.places.get("time")
    if sheet.titles or place is None or place + 1 in pressures:
        return
    pairs = [
        f"{row.at(place)},{row.at(place + 1)}" for row in sheet.rows if row.at(place).isdecimal()
    ]
    if pairs and all(re.fullmatch(r"(\d\d?|20\d\d),[0-5]?\d", pair) for pair in pairs):
        raise InputError(
            f"In {sheet.path.name}, the time may be split over several columns. "
            "Add a first line that names them, such as hour,minute,sbp,dbp."
        )


def _columns_named(sheet: Sheet, words: str) -> list[int]:
    return [place for place in range(sheet.width) if names.has_word(words, sheet.title(place))]


def _named_pressures(sheet: Sheet) -> tuple[int, int] | None:
    """The columns of SBP and DBP, which are the same if one column holds `120/80`."""
    sbp, dbp = (
        # In Spanish and Portuguese, `dia` is also the day.
        max(_columns_named(sheet, _ROLES[role]), key=lambda p: _fit(sheet, p), default=None)
        for role in ("sbp", "dbp")
    )
    if sbp is not None and dbp is not None:
        return sbp, dbp
    for place in range(sheet.width):
        cells = [cell for cell in sheet.sample(place) if re.search(r"\d", cell)]
        if sum(bool(_PAIR.fullmatch(cell)) for cell in cells) > len(cells) / 2:
            return place, place
    if (pair := sheet.places.get("pair")) is not None and "/" in "".join(sheet.sample(pair)):
        return pair, pair
    if sbp is not None:
        raise _missing(sheet, "dbp")
    return None


def _fit(sheet: Sheet, place: int) -> tuple[bool, bool, bool]:
    """Whether a column could hold pressures, is not a target or a limit, and has their unit."""
    values = [value for cell in sheet.sample(place) if (value := _number(cell))]
    title = sheet.title(place)
    is_measured = not names.has_word(_NOT_MEASURED, title)
    return max(values, default=0) > 31, is_measured, names.unit_in(title) == "mmHg"


def _unnamed_pressures(sheet: Sheet, times: TimeColumns) -> tuple[int, int]:
    places = [
        place
        for place in range(sheet.width)
        if place not in times.places.values()
        and not names.has_word(_NOT_A_PRESSURE, sheet.title(place))
        and _fit(sheet, place)[0]
    ]
    table = np.array([[_number(row.at(place)) or 0 for place in places] for row in sheet.rows])
    measured = table[(table >= DBP_RANGE[0]).sum(axis=1) >= 2] if places else table[:0]
    if not len(measured):
        raise _missing(sheet, "dbp" if places else "sbp")
    best, *others = likely_pairs(dict(zip(places, measured.T, strict=True)))
    if others:
        raise InputError(
            f"In {sheet.path.name}, DBP could be in {sheet.label(best[1])} or in another column. "
            "Add a first line that names the columns, such as time,sbp,dbp,pulse."
        )
    return best


def _number(cell: str) -> float | None:
    found = _PRESSURE.fullmatch(cell)
    return float(found[1].replace(",", ".")) if found else None


def _pressure_cells(row: SheetRow, places: tuple[int, int]) -> list[str]:
    sbp, dbp = map(row.at, places)
    if "/" in sbp or places[0] == places[1]:
        sbp, _, dbp = sbp.partition("/")
    return [sbp.strip(), dbp.strip()]


def _pressures(sheet: Sheet, row: SheetRow, places: tuple[int, int]) -> tuple[float, float] | None:
    """None for a remark, a row of totals, or a row with an error message in place of a value."""
    cells = _pressure_cells(row, places)
    is_summary = names.has_word(_SUMMARY, next(filter(None, row.cells)))
    if is_summary or not all(re.search(r"\d", cell) and not _ERROR.match(cell) for cell in cells):
        return None
    sbp, dbp = map(_number, cells)
    if sbp is None or dbp is None:
        wrong = cells[0] if sbp is None else cells[1]
        raise sheet.fault(row, f"{wrong[:40]!r} is not a pressure. Give a number in mmHg.")
    if names.unit_in(sheet.title(places[0])) == "kPa":
        return round(sbp * MMHG_PER_KPA, 1), round(dbp * MMHG_PER_KPA, 1)
    return sbp, dbp


def _is_failure(sbp: float, dbp: float) -> bool:
    return min(sbp, dbp) <= 0 or (sbp == dbp and sbp in _NO_VALUE)


def _is_cut_off(row: SheetRow, places: tuple[int, int]) -> bool:
    """Whether the file ends within a pressure, which then has too few digits."""
    last = row.cells[-1].rpartition("/")[2]
    is_short = last.isdecimal() and int(last[:9]) < DBP_RANGE[0]
    return row.may_be_cut and is_short and last in _pressure_cells(row, places)
