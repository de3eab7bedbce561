"""Copies the beats, readings and events of a damaged recording, and fills the gaps in them."""

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import chain
from math import inf
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cuffless.messages.arrays import Floats, Mask
from cuffless.storage.salvage.rows import FoundRows
from cuffless.storage.salvage.shapes import table_shapes
from cuffless.storage.writer import storing

Span: TypeAlias = tuple[float, float]

LOG_NAMES = {"beat_log": "beats", "reading_log": "readings", "event_log": "events"}
_TIMES = {"beat_log": ("t", "t"), "reading_log": ("t_start", "t_end"), "event_log": ("t", "t")}
"""The columns with each row's start and end."""
_FITS_GAP = {
    # A beat that is found again may differ a little from the one that was stored.
    "beat_log": "t > ?1 + 0.1 AND t < ?2 - 0.1",
    "reading_log": "t_start >= ?1 AND t_end <= ?2",
    # Events are stored up to a few minutes after their time, so their order is not exact.
    "event_log": """t >= ?1 - 300 AND t <= ?2 + 300 AND NOT EXISTS (
        SELECT 1 FROM merged WHERE kind = again.kind AND abs(t - again.t) < 1)""",
}


def copy_log(found: FoundRows, table: str, damaged: bool) -> list[Span]:
    """Copy a log, numbered again with no gaps. Returns the stretches where rows may be missing."""
    start, end = _TIMES[table]
    cells = chain.from_iterable(found.rows(table, f"old, {start}, {end}"))
    listed = np.fromiter(cells, np.float64).reshape(-1, 3)
    if table != "event_log":
        wrong = _out_of_order(listed[:, 1])
        found.db.executemany(f"DELETE FROM found_{table} WHERE old = ?", listed[wrong, :1].tolist())
        damaged, listed = damaged or bool(wrong.any()), listed[~wrong]
    _number_again(found.db, table, f"found_{table}", "old")
    numbers, starts_t, ends_t = np.vstack([(-1, -inf, -inf), listed]).T
    gaps = [(ends_t[n], starts_t[n + 1]) for n in np.flatnonzero(np.diff(numbers) != 1)]
    return [(float(a), float(b)) for a, b in [*gaps, *[(ends_t[-1], inf)] * damaged]]


def fill_gaps(path: Path, analysed: Path, gaps: Mapping[str, Sequence[Span]]) -> dict[str, int]:
    """Add the rows of `analysed` that fall in the gaps. Returns how many each log gained."""
    gained = {}
    with storing(path), closing(sqlite3.connect(path)) as db:
        # Old rows left in free pages would mislead a later repair.
        db.execute("PRAGMA secure_delete = ON")
        db.execute("ATTACH ? AS analysed", [str(analysed)])
        for table, spans in gaps.items():
            db.execute(f"CREATE TABLE analysed.merged AS SELECT * FROM main.{table}")
            gained[LOG_NAMES[table]] = db.executemany(
                f"INSERT INTO merged SELECT * FROM analysed.{table} AS again "
                f"WHERE {_FITS_GAP[table]}",
                spans,
            ).rowcount
            db.execute(f"DELETE FROM main.{table}")
            _number_again(db, table, "merged", f"{_TIMES[table][0]}, rowid")
            db.execute("DROP TABLE merged")
        db.commit()
    return gained


def _number_again(db: sqlite3.Connection, table: str, source: str, order: str) -> None:
    columns = ", ".join(table_shapes()[table].columns[1:])
    db.execute(
        f"INSERT INTO {table} SELECT row_number() OVER (ORDER BY {order}) - 1, {columns} "
        f"FROM {source}"
    )


def _out_of_order(t: Floats) -> Mask:
    """Both rows of each pair whose times do not rise. The time of one of them is damaged."""
    wrong = np.zeros(len(t), bool)
    falls = np.flatnonzero(np.diff(t) <= 0)
    wrong[falls] = wrong[falls + 1] = True
    return wrong
