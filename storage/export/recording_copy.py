"""Writes a copy of a recording: complete, or anonymous.

Rows are copied into a new file, so that no deleted text can remain in its free pages.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec
from msgspec.structs import astuple, replace

from cuffless.messages.edits import Edit
from cuffless.messages.events import MARKS, Event
from cuffless.messages.journal import Header
from cuffless.messages.samples import ClockAnchor
from cuffless.storage.export.anonymous import (
    OWN_MODEL,
    Anonymiser,
    clocks_change,
    hourly,
    keeps_offsets,
)
from cuffless.storage.export.excerpt import Excerpt
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import create_recording, storing

Rows = Iterable[Sequence[object]]
_NUMERIC_TABLES = ("segments", "chunks", "beat_log", "reading_log", "cuff_log", "revised_log")
"""These hold no typed text and no date."""
_OTHER_TABLES = ("header", "anchors", "event_log", "edit_log", "revision")
_PAGE_ROWS = 64


def write_copy(path: Path, excerpt: Excerpt) -> None:
    """Copy the whole recording to `path`. One that is being written is copied as it is now."""
    recording, anonymiser = excerpt.recording, excerpt.anonymiser
    recording.query("BEGIN")
    tables: dict[str, Rows] = {name: _stored(recording, name) for name in _NUMERIC_TABLES}
    if anonymiser:
        clock = _ShiftedClock(recording, anonymiser)
        header, replaced = clock.header(), _anonymous_tables(recording, anonymiser, clock)
    else:
        header = recording.header
        replaced = {name: _stored(recording, name) for name in _OTHER_TABLES}
    create_recording(path, header, excerpt.channels())
    with storing(path), closing(sqlite3.connect(path)) as db, db:
        for name, rows in (tables | replaced).items():
            slots = ", ".join("?" for _ in db.execute(f"PRAGMA table_info({name})"))
            db.executemany(f"INSERT OR REPLACE INTO {name} VALUES ({slots})", rows)
    recording.query("COMMIT")


def _stored(recording: RecordingReader, table: str) -> Iterator[Sequence[object]]:
    last = -1
    sql = f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE_ROWS}"
    while page := recording.query(sql, last):
        yield from (row[1:] for row in page)
        last = page[-1][0]


class _ShiftedClock:
    """The recording's clock on the shifted dates.

    It has no zone, unless the clocks change during the recording: only a zone can express that.
    """

    def __init__(self, recording: RecordingReader, anonymiser: Anonymiser) -> None:
        self._recording, self._anonymiser = recording, anonymiser
        self._timeline = recording.timeline()
        hours = hourly(self._timeline) if self._timeline else []
        self._has_zone = clocks_change(hours) and keeps_offsets(hours, anonymiser.shift)

    def shifted(self, moment: datetime) -> datetime:
        zone = self._timeline.zone if self._timeline else None
        local = moment.astimezone(zone) if zone and moment.tzinfo else moment
        moved = self._anonymiser.shifted(local)
        return moved.replace(tzinfo=zone, fold=local.fold) if self._has_zone else moved

    def header(self) -> Header:
        own, runs = self._recording.header, self._timeline.runs if self._timeline else []
        start = next((run.start for run in runs if run.start), own.start)
        return replace(
            self._anonymiser.header,
            start=start and self.shifted(start),
            time_zone=own.time_zone if self._has_zone else None,
        )

    def anchors(self) -> list[ClockAnchor]:
        """One for each run, with no boot id or uptime. An unknown clock stays unknown."""
        runs = self._timeline.runs if self._timeline else []
        anchors = {}
        for run in runs if len(runs) > 1 or self._recording.anchors() else ():
            start = run.start and self.shifted(run.start)
            unix_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp() if start else 0.0
            synced = {"time_server": True, "unknown": False}.get(run.basis)
            anchors[run.t_start] = ClockAnchor(run.t_start, unix_s, synced=synced)
        return list(anchors.values())


def _anonymous_tables(
    recording: RecordingReader, anonymiser: Anonymiser, clock: _ShiftedClock
) -> dict[str, Rows]:
    """Marks that were dropped, and edits that were undone, are left out with their text."""
    marks = Counter(event for event in recording.events() if event.kind in MARKS)

    def is_in_force(event: Event) -> bool:
        marks[event] -= 1
        return event.kind not in MARKS or marks[event] >= 0

    logged = recording.query("SELECT t, kind, detail, value FROM event_log ORDER BY seq")
    events = [anonymiser.event(event) for row in logged if is_in_force(event := Event(*row))]
    edits: list[Edit] = []
    for edit in recording.edits():
        if edit.action in ("add_cuff", "drop_cuff", "exclude"):
            edits.append(edit)
        elif edit.action == "add_mark":
            mark = Event(edit.t or 0.0, edit.kind or "", edit.text or "")
            edits += [replace(edit, text=anonymiser.event(mark).detail)] * is_in_force(mark)
        elif edit.action == "run_start":
            with suppress(ValueError):
                start = clock.shifted(datetime.fromisoformat(edit.text or ""))
                edits.append(replace(edit, text=start.isoformat()))
    revision = recording.revision()
    if revision and anonymiser.own_model:
        revision = replace(revision, setting=OWN_MODEL)
    return {
        "anchors": map(astuple, clock.anchors()),
        "event_log": [(seq, *astuple(event)) for seq, event in enumerate(events)],
        # An edit is often made on the day of the export, so its shifted date would give the shift.
        "edit_log": [(None, *astuple(replace(edit, made=""))) for edit in edits],
        "revision": [(msgspec.json.encode(revision).decode(),)] if revision else [],
    }
