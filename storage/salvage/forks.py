"""Joins the rows of a -wal file to its recording, which may have gone on without that file.

A recording that was resumed or edited while its -wal file was away has used the same row numbers
for other rows. The -wal file's rows are the earlier ones, so they go first.
"""

import sqlite3

from cuffless.config.durations import format_duration, format_elapsed
from cuffless.messages.events import MARKS
from cuffless.messages.repair import Loss
from cuffless.storage.salvage.shapes import table_shapes

_OVERLAPPING = {
    "chunks": "t_last >= ?",
    "anchors": "t >= ?",
    "beat_log": "t >= ?",
    "reading_log": "t_end > ?",
    "event_log": f"t >= ? AND kind NOT IN {MARKS}",
}
"""The rows that have no room once a later run has begun. What a person entered is always kept."""
_ADDED_BY_A_RUN = ("anchors", "beat_log", "reading_log", "event_log", "cuff_log")


def join_log(db: sqlite3.Connection) -> tuple[bool, list[Loss]]:
    """Move each `logged_` table into its `found_` one. Says if the file had been resumed."""
    [(resumed_t,)] = db.execute(
        "SELECT min(t_start) FROM found_segments "
        "WHERE t_start > (SELECT max(t_start) FROM logged_segments)"
    )
    lost = [] if resumed_t is None else _end_run(db, resumed_t)
    for table in () if resumed_t is None else _ADDED_BY_A_RUN:
        _make_room(db, table)
    _make_room_for_edits(db)
    db.execute(
        "DELETE FROM found_segments AS f WHERE EXISTS (SELECT 1 FROM logged_segments AS l "
        "WHERE l.old = f.old AND (f.t_end, f.finished) < (l.t_end, l.finished))"
    )
    for table in table_shapes():
        db.execute(f"INSERT OR IGNORE INTO found_{table} SELECT * FROM logged_{table}")
        db.execute(f"DELETE FROM logged_{table}")
    return resumed_t is not None, lost


def _end_run(db: sqlite3.Connection, resumed_t: float) -> list[Loss]:
    """End the -wal file's run before the next, and move the gap between them there."""
    [(start_t, logged_t)] = db.execute("SELECT max(t_start), max(t_end) FROM logged_segments")
    for table, overlaps in _OVERLAPPING.items():
        select = f"SELECT old FROM logged_{table} WHERE {overlaps} ORDER BY old DESC"
        for row in db.execute(select, [resumed_t]).fetchall():
            # A hole in the numbers would be taken for damage.
            db.execute(f"DELETE FROM logged_{table} WHERE old = ?", row)
            db.execute(f"UPDATE logged_{table} SET old = old - 1 WHERE old > ?", row)
    [(end_t,)] = db.execute(
        "SELECT max(t) FROM (SELECT t_last AS t FROM logged_chunks UNION ALL "
        "SELECT t_end FROM found_segments WHERE t_start = ?1 UNION ALL "
        "SELECT ?2 WHERE ?2 <= ?3 UNION ALL SELECT ?1)",
        (start_t, logged_t, resumed_t),
    )
    db.execute("UPDATE logged_segments SET t_end = ? WHERE t_start = ?", (end_t, start_t))
    db.execute(
        "UPDATE found_event_log SET t = ?1, value = ?2 - ?1 "
        "WHERE kind = 'gap' AND t BETWEEN ?3 AND ?1",
        (end_t, resumed_t, start_t),
    )
    if logged_t <= resumed_t:
        return []
    detail = (
        f"The last {format_duration(logged_t - end_t)} of signal in the -wal file is lost, from "
        f"{format_elapsed(end_t)} to {format_elapsed(logged_t)}: the recording was resumed over "
        "that time. Any cuff readings and marks in it are kept, so check their times."
    )
    return [Loss("samples", detail, None, end_t, logged_t)]


def _make_room(db: sqlite3.Connection, table: str) -> int | None:
    """Move the file's rows behind the log's, from the first that differs. Returns its number."""
    [(first, last)] = db.execute(
        "SELECT min(old), max(old) FROM "
        f"(SELECT * FROM logged_{table} EXCEPT SELECT * FROM found_{table})"
    )
    clashes = f"SELECT 1 FROM found_{table} WHERE old = ?"
    if first is None or not db.execute(clashes, [first]).fetchone():
        return None
    # Through negative numbers, since each must stay unique at every step.
    db.execute(f"UPDATE found_{table} SET old = -1 - old WHERE old >= ?", [first])
    db.execute(f"UPDATE found_{table} SET old = ? - old WHERE old < 0", [last - first])
    return int(first)


def _make_room_for_edits(db: sqlite3.Connection) -> None:
    """An undo names its edit by number, so those numbers move too."""
    if (first := _make_room(db, "edit_log")) is not None:
        db.execute(
            "UPDATE found_edit_log SET number = number + count, "
            "undoes = undoes + count * (undoes >= lowest) FROM ("
            "SELECT min(number) AS lowest, count(DISTINCT number) AS count "
            "FROM logged_edit_log WHERE old >= ?1) WHERE old >= ?1",
            [first],
        )
