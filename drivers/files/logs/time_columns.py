"""Finds the columns that give a row's time, and joins their cells.

A time may be split over columns for the date, year, month, day, clock time, hour, minute,
second, AM or PM, and zone. A column is recognised by its title and by what its cells hold.
"""

import re
from collections.abc import Callable, Collection, Sequence
from datetime import timedelta, timezone, tzinfo
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from cuffless.config.zones import find_zone
from cuffless.drivers.files import names
from cuffless.drivers.files.logs.placement import RowTime
from cuffless.drivers.files.logs.sheet import Sheet, SheetRow
from cuffless.drivers.files.logs.time_cells import NUMBER, parse_when
from cuffless.drivers.files.tables.dates import DAY_S, SPREADSHEET_EPOCH, WrittenTime, parse_written

_PART_WORDS = {
    "year": r"years?|yyyy|yr|jahr|annee|ano|anno|jaar|ar|yil|rok",
    "month": r"months?|mon|monat|mois|mes|mese|maand|manad|ay|miesiac",
    "day": r"days?|dd|tag|jour|dia|giorno|dag|gun|dzien",
    "hour": r"hours?|hrs|hh?|stunden?|std|heures?|horas?|or[ae]|uur|timme|saat|godzina",
    "minute": r"minut\w*|mins?|mm?|mi|dakika|dk",
    "second": r"seconds?|secs?|ss?|sekund\w*|secondes?|segundos?|saniye|sn",
}
_SHORT_TITLES = {"year": ("yy?", 2200), "month": ("m", 12), "day": ("d", 31), "hour": ("hr", 24)}
"""Titles with other meanings too, as HR is also the heart rate; and the part's largest value."""
TIME_WORDS = (
    r"t|\w*time(?!s\b)\w*|elapsed|seconds|minutes|when|clock|hhmm|zaman\w*|saat\w*|\w*zeit\w*|heure"
    r"|hora|ora|orario|tijd\w*|tid|tidpunkt|klokk\w+|aika|czas|godzina|cas|ido\w*|время|ωρα|時刻|时间"
)
DATE_WORDS = (
    r"dat[aeo]|day|tarih\w*|\w*datum|fecha|paiva\w*|pvm|дата|ημερομηνια|測定日\w*|日付|日期"
)
PART_WORDS = "|".join(_PART_WORDS[part] for part in ("year", "month", "hour", "minute"))
_ZONE_WORDS = r"\w*zon[ae]|tz|offset|fuseau|fuso|tidszon|dilimi|strefa|タイムソーン"
_ENTRY_WORDS = r"creat\w+|upload\w*|sync\w*|modif\w+|updat\w+|export\w*|birth\w*|dob|end|duration"
"""The title of a time that is not the time of the measurement."""
_CLOCK_WORDS = r"clock|hh ?mm|of day|uhrzeit|saat"
_HALF_DAY = re.compile(r"[ap]\.? ?m\.?|ö[ös]", re.IGNORECASE)
_WITHOUT_COLON = re.compile(r"(\d\d?)(?:[.,]| ?h ?)(\d\d?)(?:\.(\d\d))?|(\d\d?)(\d\d)(\d\d)?")
_AROUND_CLOCK = re.compile(r"^(klo?\.?|ore|saat) ?| ?(uhr|uur)$", re.IGNORECASE)
_LIKE_A_DATE = re.compile(r"\d\W+\w|[^\W\d]{3}\W+\d\d?\W+\d")
_SERIAL_DAYS = range(36_526, 73_050)
"""A spreadsheet's numbers for the days of this century."""


class TimeColumns(Struct, frozen=True):
    """`places` gives the column of each part that the sheet has: `time`, `date`, `hour` …"""

    sheet: Sheet
    places: dict[str, int]

    def describe(self) -> str:
        *others, last = map(self.sheet.label, sorted(self.places.values()))
        return f"{', '.join(others)} and {last}" if others else last

    def text(self, row: SheetRow) -> str:
        """The row's time as it was written, for a message."""
        return " ".join(filter(None, map(row.at, sorted(self.places.values()))))[:60]

    def time_of(self, row: SheetRow) -> RowTime | None:
        """None if the cells are not a time. Raises `InputError` for an unknown zone."""
        cells = {part: row.at(place) for part, place in self.places.items()}
        title = self.sheet.title(self.places.get("time"))
        text, date = _time_text(cells), _date_text(cells)
        when = parse_when(text, title)
        if isinstance(when, WrittenTime) and when.seconds is not None:
            return self._clock_time(row, cells, when, date)
        seconds = when if isinstance(when, float) else None
        has_unit = names.seconds_in(title) and not re.search(r"(?i)h+\W?mm", title)
        clock = None if has_unit else _clock_without_colon(text, is_dated=bool(date))
        written = parse_written(f"{clock} {cells.get('half', '')}") if clock else None
        if written is None:
            return None if seconds is None else RowTime(row.line, seconds)
        found = self._clock_time(row, cells, written, date)
        is_clock = re.match(r"0\d", text) or "half" in cells or names.has_word(_CLOCK_WORDS, title)
        return found and replace(found, text=text, or_seconds=None if is_clock else seconds)

    def _clock_time(
        self, row: SheetRow, cells: dict[str, str], when: WrittenTime, date: str
    ) -> RowTime | None:
        without_year = ""
        if date and not when.dates:
            if day := parse_written(date):
                when = replace(when, dates=day.dates, zone=when.zone or day.zone)
            elif parse_written(f"{date} 2024"):
                without_year = date
            elif _LIKE_A_DATE.search(date):
                return None
        number = cells.get("day", "") if "month" not in cells else ""
        day_number = int(number) if re.fullmatch(r"[0-9]{1,2}", number) else None
        when = replace(when, zone=when.zone or self._zone(row))
        return RowTime(row.line, when, day_number, without_year)

    def _zone(self, row: SheetRow) -> tzinfo | None:
        if cell := row.at(self.places.get("zone")):
            if zone := _zone_of(cell, self.sheet.title(self.places["zone"])):
                return zone
            raise self.sheet.fault(
                row, f"{cell[:40]!r} is not a time zone. Write it like Europe/Berlin or +01:00."
            )
        titles = " ".join(map(self.sheet.title, self.places.values()))
        return None if "zone" in self.places else _zone_within(titles)


def find_time_columns(sheet: Sheet, taken: Collection[int] = ()) -> TimeColumns | None:
    """The time columns among those not `taken`. None if no column can be a time."""
    free = [place for place in range(sheet.width) if place not in taken and sheet.sample(place)]
    free.sort(key=lambda place: names.has_word(_ENTRY_WORDS, sheet.title(place)))
    places: dict[str, int] = {}

    def take(part: str, words: str | None, fits: Callable[[str], object]) -> None:
        for place in free:
            is_named = words is None or names.has_word(words, sheet.title(place))
            if part not in places and is_named and _most(sheet.sample(place), fits):
                places[part] = place
                free.remove(place)

    take("zone", _ZONE_WORDS, lambda cell: not parse_written(cell) or find_zone(cell))
    take("zone", None, lambda cell: not NUMBER.fullmatch(cell) and find_zone(cell))
    take("half", None, _HALF_DAY.fullmatch)
    take("time", TIME_WORDS, _is_clock)
    for part, words in _PART_WORDS.items():
        if part not in ("hour", "minute") or "time" not in places:
            take(part, f"^((time|date|elapsed) )?({words})$", _fits_part(part))
            if part in _SHORT_TITLES and (part != "month" or "year" in places):
                title, largest = _SHORT_TITLES[part]
                take(part, f"^({title})$", partial(_is_at_most, largest))
    take("date", DATE_WORDS, lambda cell: _is_date(cell) and not _is_clock(cell))
    if "minute" in places:
        take("hour", TIME_WORDS, lambda cell: re.fullmatch(r"[01]?\d|2[0-3]", cell))
    if not {"hour", "minute"} <= places.keys():
        take("time", TIME_WORDS, lambda cell: _is_time(cell) and not _is_date(cell))
        take("time", None, _is_clock)
    take("date", DATE_WORDS, lambda cell: _serial_date(cell) or _is_partly_a_date(cell))
    take("date", None, _is_date)
    if not places.keys() & {"hour", "minute", "second"}:
        take("time", f"{TIME_WORDS}|{DATE_WORDS}|{PART_WORDS}", bool)
        take("time", None, lambda cell: not sheet.titles and _is_time(cell))
    return _completed(sheet, places)


def _completed(sheet: Sheet, places: dict[str, int]) -> TimeColumns | None:
    """One column of hours, minutes, seconds or dates is the whole time."""
    parts = [part for part in ("hour", "minute", "second") if part in places]
    if "time" not in places and len(parts) < 2:
        if not parts and "date" not in places:
            return None
        places["time"] = places.pop(parts[0] if parts else "date")
    elif "time" in places and not _most(sheet.sample(places["time"]), _is_clock):
        places = {part: place for part, place in places.items() if part not in parts}
    return TimeColumns(sheet, places)


def _most(cells: Sequence[str], fits: Callable[[str], object]) -> bool:
    """Whether half of the cells fit. Cells without a digit count only if all are so."""
    cells = [cell for cell in cells if re.search(r"\d", cell)] or cells
    return sum(bool(fits(cell)) for cell in cells) >= len(cells) / 2


def _fits_part(part: str) -> Callable[[str], object]:
    return bool if part == "month" else NUMBER.fullmatch


def _is_at_most(largest: int, cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and float(cell.replace(",", ".")) <= largest


def _is_clock(cell: str) -> bool:
    """Midnight after a date is how a spreadsheet saves a date alone."""
    written = parse_written(cell.removesuffix(" 00:00:00"))
    return written is not None and written.seconds is not None


def _is_date(cell: str) -> bool:
    written = parse_written(cell)
    is_dotted_clock = re.fullmatch(r"\d\d?\.\d\d\.00", cell)
    return written is not None and bool(written.dates) and not is_dotted_clock


def _is_partly_a_date(cell: str) -> bool:
    """True also of a date without a year, and of one that is written wrongly."""
    is_like = _LIKE_A_DATE.search(cell) or parse_written(f"{cell} 2024")
    return bool(is_like) and not re.fullmatch(r"\d{5}[.,]\d+", cell)


def _is_time(cell: str) -> bool:
    return parse_when(cell) is not None or bool(_clock_without_colon(cell, is_dated=True))


def _serial_date(cell: str) -> str:
    """The date for a spreadsheet's number of a day, or an empty string."""
    if re.fullmatch(r"[0-9]{5}", cell) and int(cell) in _SERIAL_DAYS:
        return f"{SPREADSHEET_EPOCH + timedelta(days=int(cell)):%Y-%m-%d}"
    return ""


def _date_text(cells: dict[str, str]) -> str:
    if cells.get("year") and cells.get("month") and cells.get("day"):
        year = cells["year"] if len(cells["year"]) > 2 else f"20{cells['year']:0>2}"
        return f"{year} {cells['month']} {cells['day']}"
    return _serial_date(cells.get("date", "")) or cells.get("date", "")


def _time_text(cells: dict[str, str]) -> str:
    text, second = cells.get("time", ""), cells.get("second", "").replace(",", ".")
    if "time" not in cells:
        minute = cells.get("minute", "0")
        if "hour" not in cells:
            return f"{minute}m{second or 0}s"
        text = f"{cells['hour']}:{minute:0>2}" if minute else ""
    if second and re.fullmatch(r"[^:]*\d:\d\d", text):
        text += f":{second}"
    return f"{text} {cells.get('half', '')}".strip() if ":" in text else text


def _clock_without_colon(text: str, *, is_dated: bool) -> str:
    """`21:31` for `21.31`, `21h31` or `2131`. An empty string if `text` cannot be a clock time."""
    if is_dated and re.fullmatch(r"0[.,]\d{3,}", text):  # A spreadsheet's fraction of a day.
        minutes, seconds = divmod(round(float(text.replace(",", ".")) * DAY_S), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    text = _AROUND_CLOCK.sub("", text)
    found = _WITHOUT_COLON.fullmatch(re.sub(r"(?<=h\d\d)m(in)?$", "", text) if is_dated else text)
    if found is None:
        return ""
    # A spreadsheet saves 21.30 as 21.3.
    hour, minute, second = found.group(1, 2, 3) if found[1] else found.group(4, 5, 6)
    clock = f"{hour}:{minute:0<2}:{second or '00'}"
    return clock if int(hour) < 24 and parse_written(clock) else ""


def _zone_of(cell: str, title: str) -> tzinfo | None:
    """A whole number is in the title's unit, or else is hours, or hours and minutes: `0530`."""
    signed = f"+{cell}" if cell[0].isdigit() else cell
    if not re.fullmatch(r"[-+]?[0-9]{1,6}", cell):
        return find_zone(signed) or _zone_within(cell)
    if unit_s := names.seconds_in(title):
        offset: timedelta | None = timedelta(seconds=int(cell) * unit_s)
    else:
        zone = find_zone(signed)
        offset = zone.utcoffset(None) if zone else None
    if offset is None or offset % timedelta(minutes=15) or abs(offset) > timedelta(hours=18):
        return None
    return timezone(offset)


def _zone_within(text: str) -> tzinfo | None:
    """The zone in a text such as `Time (UTC)` or `(GMT+01:00) Berlin`."""
    found = re.search(r"(?i)(?<![a-z])(utc|gmt|ces?t|ees?t)(?![a-z])( ?[+-]\d[\d:]*)?", text)
    return find_zone(found[0]) if found else None
