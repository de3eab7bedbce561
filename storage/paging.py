"""Reads a recording's committed rows a page at a time, for a copy of it."""

import zlib
from collections.abc import Mapping
from itertools import accumulate, takewhile
from math import inf
from typing import Any

import msgspec

from cuffless.messages.pages import Page, RevisedPage
from cuffless.storage.recording import RecordingReader

CHUNKS, EDITS, REVISED = "chunks", "edit_log", "revised_log"
LOG_TIMES = {
    "beat_log": "t",
    "reading_log": "t_end",
    "event_log": "t",
    "cuff_log": "t",
    "anchors": "t",
    EDITS: "0",
}
"""For each table but the samples', the SQL for the signal time that a row has to wait for."""
TABLES = (CHUNKS, *LOG_TIMES)
"""Rows are only ever added to these, so a row number says all that a copy holds."""
PAGE_BYTES = 1 << 17
PAGE_ROWS = 400


def cursor_of(recording: RecordingReader) -> dict[str, int]:
    """The first row number that each table does not have yet."""
    return {
        table: recording.query(f"SELECT ifnull(max(rowid) + 1, 0) FROM {table}")[0][0]
        for table in TABLES
    }


def checks_at(recording: RecordingReader, cursor: Mapping[str, int]) -> dict[str, int]:
    """A checksum of each table's row before the cursor, without its text, which may be redacted."""
    checks = {}
    for table in _tables_for(cursor):
        rows = recording.query(f"SELECT * FROM {table} WHERE rowid = ?", cursor.get(table, 0) - 1)
        cells = [cell for row in rows for cell in row if not isinstance(cell, str)]
        checks[table] = zlib.crc32(msgspec.json.encode(cells))
    return checks


def read_page(recording: RecordingReader, cursor: Mapping[str, int]) -> Page:
    """The next rows from the cursor on. They are from one moment, and end with the samples."""
    recording.query("BEGIN")
    try:
        chunks, more = _rows_with_blob(recording, CHUNKS, "data", "rowid, *", cursor.get(CHUNKS, 0))
        until_t = max(chunk[5] for chunk in chunks) if more else inf
        rows = {}
        for table in _tables_for(cursor)[1:]:
            found = recording.query(
                f"SELECT {LOG_TIMES[table]} <= ?, rowid, * FROM {table} WHERE rowid >= ? "
                "ORDER BY rowid LIMIT ?",
                *(until_t, cursor.get(table, 0), PAGE_ROWS),
            )
            rows[table] = [row[1:] for row in takewhile(lambda row: row[0], found)]
            more |= len(found) == PAGE_ROWS
        return Page(chunks, rows, recording.segments(), checks_at(recording, cursor), more)
    finally:
        recording.query("COMMIT")


def read_revised_page(recording: RecordingReader, seq: int) -> RevisedPage:
    """The next revised readings from `seq` on."""
    rows, more = _rows_with_blob(recording, REVISED, "errors", "*", seq)
    revision = next((text for (text,) in recording.query("SELECT json FROM revision")), None)
    return RevisedPage([row[:-1] for row in rows], [row[-1] for row in rows], revision, more)


def _tables_for(cursor: Mapping[str, int]) -> list[str]:
    """The tables that a copy has. One of format 1 has no edit log, and must not be sent one."""
    return [table for table in TABLES if table != EDITS or table in cursor]


def _rows_with_blob(
    recording: RecordingReader, table: str, blob: str, columns: str, first: int
) -> tuple[list[Any], bool]:
    """As many rows as fit in a page, and whether more follow."""

    def select(what: str, limit: int) -> list[Any]:
        sql = f"SELECT {what} FROM {table} WHERE rowid >= ? ORDER BY rowid LIMIT ?"
        return recording.query(sql, first, limit)

    sizes = [size for (size,) in select(f"length({blob})", PAGE_ROWS + 1)]
    fitting = sum(total <= PAGE_BYTES for total in accumulate(sizes[:PAGE_ROWS]))
    rows = select(columns, max(fitting, 1))
    return rows, len(rows) < len(sizes)
