"""A wearer's diary: when they slept, woke, felt something or took a medicine."""

from datetime import datetime, timedelta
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
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.messages.errors import InputError
from cuffless.messages.events import DIARY_MARKS, Event

_KINDS = {
    "medicine": r"medic\w+|meds?|pills?|tablets?|drugs?|dose|ilac\w*|medikament\w*",
    "symptom": r"symptom\w*|dizz\w+|headache|pain|palpitation\w*|nausea|faint\w*|belirti\w*"
    r"|semptom\w*|sikayet\w*",
    "wake": r"a?wake\w*|waking|a?woke\w*|g[eo]t up|up|rise|out of bed|sleep (end|off)\w*|uyan\w+"
    r"|kalk\w+|auf\w+",
    "sleep": r"a?sleep\w*|slept|bed\w*|nap|lights o(ut|ff)|uyku\w*|uyu\w+|yat\w+|schlaf\w*",
}
_ROLES = {
    "wake": _KINDS["wake"],
    "sleep": _KINDS["sleep"],
    "kind": r"events?|kind|type|marks?|activity|what|entry|olay\w*|etkinlik|ereignis",
    "note": r"notes?|comments?|details?|remarks?|description|text|aciklama|not|notiz",
    "time": TIME_WORDS,
    "date": DATE_WORDS,
}

Entry = tuple[SheetRow, When, str, str]


def read_diary(path: Path, start: datetime | None, notice: Notice | None = None) -> list[Event]:
    """The marks in time order. `notice` is told of lines that hold none."""
    sheet = _with_columns(read_sheet(path, _ROLES))
    is_nightly = "kind" not in sheet.places
    found = [(_night if is_nightly else _entry)(sheet, row) for row in sheet.rows]
    entries = [entry for row_entries in found for entry in row_entries]
    if not entries:
        raise InputError(
            f"{path.name} holds no diary entries. Give rows of time and event, "
            f"where the event is one of: {', '.join(DIARY_MARKS)}."
        )
    sheet.report([row for row, some in zip(sheet.rows, found, strict=True) if not some], notice)
    times = seconds_from_start(sheet, [entry[:2] for entry in entries], start)
    events: list[Event] = []
    for place, (t, (row, when, kind, note)) in enumerate(zip(times, entries, strict=True)):
        ends_a_night = place and entries[place - 1][0] is row and t <= events[-1].t
        if ends_a_night and start and not isinstance(when, float):
            t = _day_later(t, start)
        events.append(Event(t, kind, note))
    return sorted(events, key=lambda event: event.t)


def _day_later(t: float, start: datetime) -> float:
    """A row has one date, that of the evening; the wearer woke on the next."""
    if start.tzinfo is None:
        return t + DAY_S
    moment = datetime.fromtimestamp(start.timestamp() + t, start.tzinfo)
    return (moment + timedelta(days=1)).timestamp() - start.timestamp()


def _with_columns(sheet: Sheet) -> Sheet:
    """Without a header, the columns are time (after a date, perhaps), event and note."""
    places = dict(sheet.places)
    if "sleep" in places and "wake" in places:
        places.pop("kind", None)
        return structs.replace(sheet, places=places)
    if not places:
        places = places_without_header(sheet, "kind", "note")
    for role, stand_in in (("time", "date"), ("kind", "note")):
        if role not in places and stand_in in places:
            places[role] = places.pop(stand_in)
        if role not in places:
            raise InputError(
                f"{sheet.path.name} is not a diary. Head its columns time, event and note; "
                "or sleep and wake."
            )
    return structs.replace(sheet, places=places)


def _entry(sheet: Sheet, row: SheetRow) -> list[Entry]:
    said, note = sheet.cell(row, "kind"), sheet.cell(row, "note")
    kind = next((kind for kind, words in _KINDS.items() if names.has_word(words, said)), None)
    if kind is None or not (sheet.cell(row, "time")[:40].strip("-") or sheet.cell(row, "date")):
        return []
    if kind in ("symptom", "medicine") and names.words(said) != kind:
        note = f"{said}: {note}" if note else said
    when = _when(sheet, row, "time")
    return [] if when is None else [(row, when, kind, note)]


def _night(sheet: Sheet, row: SheetRow) -> list[Entry]:
    whens = {kind: _when(sheet, row, kind) for kind in ("sleep", "wake")}
    note = sheet.cell(row, "note")
    return [(row, when, kind, note) for kind, when in whens.items() if when is not None]


def _when(sheet: Sheet, row: SheetRow, role: str) -> When | None:
    when, text = when_of(sheet, row, role), sheet.cell(row, role)
    if when is None and text[:1].isdigit() and not row.may_be_cut:
        raise sheet.fault(
            row,
            f"{text[:40]!r} is not a time. "
            "Give seconds from the start, or a clock time such as 23:15.",
        )
    return when
