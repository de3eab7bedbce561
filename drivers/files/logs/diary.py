"""Reads a diary: when the wearer slept, woke, felt something, or began a phase of a study."""

import re
from datetime import datetime, timedelta
from pathlib import Path

from msgspec import Struct

from cuffless.drivers.files import limits, names
from cuffless.drivers.files.logs.placement import Placement, RowTime
from cuffless.drivers.files.logs.sheet import Notice, Sheet, SheetRow, line_error, read_sheet
from cuffless.drivers.files.logs.time_columns import (
    DATE_WORDS,
    PART_WORDS,
    TIME_WORDS,
    TimeColumns,
    find_time_columns,
)
from cuffless.drivers.files.tables.dates import DAY_S
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event, mark_event
from cuffless.storage.timeline import Timeline

_KINDS = {
    "medicine": r"medic\w+|meds?|pills?|tablets?|drugs?|dose|ilac\w*|medikament\w*",
    "symptom": r"symptom\w*|dizz\w+|headache|pain|palpitation\w*|nausea|faint\w*|belirti\w*"
    r"|semptom\w*|sikayet\w*",
    "wake": r"a?wake\w*|waking|a?woke\w*|g[eo]t(ting)? up|^(up|rise)( time)?$|out of bed"
    r"|sleep (end|off)\w*|uyan\w+|kalk\w+|auf(ge)?(wach|st[ae])\w+",
    "sleep": r"a?sleep\w*|slept|bed(time)?(?! rest)|nap|lights o(ut|ff)|uyku\w*|uyu\w+|yat\w+"
    r"|schlaf\w*",
}
_ROLES = {
    "wake": _KINDS["wake"],
    "sleep": _KINDS["sleep"],
    "kind": r"events?|kind|type|mark(er)?s?|labels?|phases?|condition|activity|what|entry|olay\w*"
    r"|etkinlik|ereignis",
    "note": r"notes?|comments?|details?|remarks?|description|text|aciklama|not|notiz",
    "time": TIME_WORDS,
    "date": DATE_WORDS,
    "part": PART_WORDS,
}


class _Entry(Struct, frozen=True):
    time: RowTime
    label: str
    note: str


def read_diary(
    path: Path,
    start: datetime | None,
    notice: Notice | None = None,
    *,
    timeline: Timeline | None = None,
) -> list[Event]:
    """The marks in time order. `notice` is told of lines that hold none, and of assumptions."""
    sheet = read_sheet(path, _ROLES)
    is_nightly = "sleep" in sheet.places and "wake" in sheet.places
    found = _nights(sheet) if is_nightly else _events(sheet)
    entries = [entry for row_entries in found for entry in row_entries]
    if not entries:
        raise InputError(
            f"{path.name} holds no diary entries. Give rows of time and event, such as 23:10,sleep."
        )
    placement = Placement(path, start, None, timeline)
    times = placement.seconds([entry.time for entry in entries])
    events: list[Event] = []
    for place, (t, entry) in enumerate(zip(times, entries, strict=True)):
        if abs(t) > limits.MAX_DURATION_S:
            cause = f"this is {abs(t) / DAY_S:,.0f} days from the start. Check the time and date."
            raise line_error(path, entry.time.line, cause)
        ends_a_night = place and entry.label == "wake" and is_nightly and t <= events[-1].t
        is_same_row = entries[place - 1].time.line == entry.time.line
        if ends_a_night and is_same_row and start and not isinstance(entry.time.when, float):
            t = _day_later(t, start)
        events.append(mark_event(t, entry.label, entry.note))
    sheet.report([row for row, some in zip(sheet.rows, found, strict=True) if not some], notice)
    if notice and placement.notes:
        notice(" ".join(placement.notes))
    return sorted(events, key=lambda event: event.t)


def _day_later(t: float, start: datetime) -> float:
    """A row has one date, that of the evening. The wearer woke on the next day."""
    if start.tzinfo is None:
        return t + DAY_S
    moment = datetime.fromtimestamp(start.timestamp() + t, start.tzinfo)
    return (moment + timedelta(days=1)).timestamp() - start.timestamp()


def _events(sheet: Sheet) -> list[list[_Entry]]:
    """The entry of each row. Without a header, the event and a note follow the time."""
    named = [sheet.places[role] for role in ("kind", "note") if role in sheet.places]
    times = find_time_columns(sheet, named)
    if times is None or (sheet.titles and not named):
        if not sheet.rows:
            return []
        raise InputError(
            f"{sheet.path.name} is not a diary. Head its columns time, event and note; "
            "or sleep and wake."
        )
    after = max(times.places.values()) + 1
    label, note, *_ = [*named, None] if named else [after, after + 1]
    return [_event(times, row, row.at(label), row.at(note)) for row in sheet.rows]


def _event(times: TimeColumns, row: SheetRow, label: str, note: str) -> list[_Entry]:
    time = _time(times, row) if re.search(r"[^\W\d]", label) or times.sheet.titles else None
    if time is None or not label:
        return []
    kind = next((kind for kind, words in _KINDS.items() if names.has_word(words, label)), label)
    if kind in ("symptom", "medicine") and names.words(label) != kind:
        note = f"{label}: {note}" if note else label
    return [_Entry(time, kind, note)]


def _nights(sheet: Sheet) -> list[list[_Entry]]:
    """The two entries of each row, in a diary with one row for each night."""
    own = {kind: sheet.places[kind] for kind in ("sleep", "wake")}
    other = find_time_columns(sheet, own.values())
    shared = (
        {part: place for part, place in other.places.items() if part == "zone"} if other else {}
    )
    if "date" in sheet.places:
        shared["date"] = sheet.places["date"]
    columns = {kind: TimeColumns(sheet, {**shared, "time": place}) for kind, place in own.items()}
    return [
        [
            _Entry(time, kind, sheet.cell(row, "note"))
            for kind, times in columns.items()
            if (time := _time(times, row))
        ]
        for row in sheet.rows
    ]


def _time(times: TimeColumns, row: SheetRow) -> RowTime | None:
    time, text = times.time_of(row), row.at(times.places.get("time", times.places.get("hour")))
    if time is None and text[:1].isdigit() and not row.may_be_cut:
        raise times.sheet.fault(
            row,
            f"{times.text(row)!r} is not a time. "
            "Give seconds from the start, or a clock time such as 23:15.",
        )
    return time
