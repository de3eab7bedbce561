"""Reads a recording's committed rows a page at a time, for a copy of it."""

import zlib
from collections.abc import Mapping
from itertools import accumulate, takewhile
from math import inf
from typing import Any

import msgspec

from cuffless.messages.pages import ChunkRow, Page
from cuffless.storage.recording import Recording

CHUNKS = "chunks"
TIME_COLUMNS = {
    "beat_log": "t",
    "reading_log": "t_end",
    "event_log": "t",
    "cuff_log": "t",
    "anchors": "t",
}
TABLES = (CHUNKS, *TIME_COLUMNS)
"""Rows are only ever added to these, so a row number says all that a copy holds."""
PAGE_BYTES = 1 << 17
PAGE_ROWS = 400


def cursor_of(recording: Recording) -> dict[str, int]:
    """The first row number that each table does not have yet."""
    return {
        table: recording.query(f"SELECT ifnull(max(rowid) + 1, 0) FROM {table}")[0][0]
        for table in TABLES
    }


def checks_at(recording: Recording, cursor: Mapping[str, int]) -> dict[str, int]:
    """A checksum of each table's row before the cursor, less its text, which may be redacted."""
    checks = {}
    for table in TABLES:
        rows = recording.query(f"SELECT * FROM {table} WHERE rowid = ?", cursor.get(table, 0) - 1)
        cells = [cell for row in rows for cell in row if not isinstance(cell, str)]
        checks[table] = zlib.crc32(msgspec.json.encode(cells))
    return checks


def read_page(recording: Recording, cursor: Mapping[str, int]) -> Page:
    """All of it is from one moment, and no log runs ahead of the samples."""
    recording.query("BEGIN")
    try:
        chunks, more = _chunks(recording, cursor.get(CHUNKS, 0))
        until_t = max(chunk[5] for chunk in chunks) if more else inf
        rows = {}
        for table, time_column in TIME_COLUMNS.items():
            found = recording.query(
                f"SELECT {time_column} <= ?, rowid, * FROM {table} WHERE rowid >= ? "
                "ORDER BY rowid LIMIT ?",
                *(until_t, cursor.get(table, 0), PAGE_ROWS),
            )
            rows[table] = [row[1:] for row in takewhile(lambda row: row[0], found)]
            more |= len(found) == PAGE_ROWS
        return Page(chunks, rows, recording.segments(), checks_at(recording, cursor), more)
    finally:
        recording.query("COMMIT")


def _chunks(recording: Recording, first: int) -> tuple[list[ChunkRow], bool]:
    def select(columns: str, limit: int) -> list[Any]:
        sql = f"SELECT {columns} FROM chunks WHERE rowid >= ? ORDER BY rowid LIMIT ?"
        return recording.query(sql, first, limit)

    sizes = [size for (size,) in select("length(data)", PAGE_ROWS + 1)]
    fitting = sum(total <= PAGE_BYTES for total in accumulate(sizes[:PAGE_ROWS]))
    chunks = select("rowid, *", max(fitting, 1))
    return chunks, len(chunks) < len(sizes)
