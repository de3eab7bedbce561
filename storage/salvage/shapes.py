"""Tells which table a row belongs to from its values alone, and whether they are possible."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple, get_args

from cuffless.messages.edits import Action
from cuffless.storage.schema import SCHEMA_1
from cuffless.storage.writer import upgrade

SCHEMA_TABLE = "sqlite_master"
_LARGEST = 1e15
_LATEST_T = 1e9
_KINDS: dict[str, tuple[type, ...]] = {
    "INTEGER": (int,),
    "INT": (int,),
    "REAL": (float, int),
    "TEXT": (str,),
    "BLOB": (bytes,),
}
_EDIT_NEEDS = {
    "add_cuff": ("t", "sbp", "dbp"),
    "add_mark": ("t", "kind", "text"),
    "exclude": ("t", "t_end"),
}


class TableShape(NamedTuple):
    """A table's columns, the types that each may hold, and its root page in a new recording."""

    name: str
    columns: tuple[str, ...]
    types: tuple[tuple[type, ...], ...]
    root: int

    def fits(self, values: Sequence[object]) -> bool:
        return len(values) == len(self.types) and all(
            type(value) in allowed for value, allowed in zip(values, self.types, strict=True)
        )


@cache
def table_shapes() -> dict[str, TableShape]:
    """Taken from the schema itself. SQLite stores an INTEGER PRIMARY KEY as NULL."""
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(SCHEMA_1)
        upgrade(db)
        roots = db.execute("SELECT name, rootpage FROM sqlite_master WHERE type = 'table'")
        shapes = {}
        for name, root in [*roots, (SCHEMA_TABLE, 1)]:
            columns = db.execute(f"PRAGMA table_info({name})").fetchall()
            types = tuple(
                (type(None),)
                if key and kind == "INTEGER"
                else _KINDS[kind] + (type(None),) * (not required and not key)
                for _, _, kind, required, _, key in columns
            )
            shapes[name] = TableShape(name, tuple(column[1] for column in columns), types, root)
        return shapes


def table_of(values: Sequence[Any]) -> str | None:
    """None if it fits no table, or holds a value that only damage could have given it."""
    shape = next((shape for shape in table_shapes().values() if shape.fits(values)), None)
    if shape is None:
        return None
    row = dict(zip(shape.columns, values, strict=True))
    times = (row.get(name) for name in ("t", "t_start", "t_end"))
    possible = (
        all(abs(value) < _LARGEST for value in values if isinstance(value, float))
        and all(-_LATEST_T < t < _LATEST_T for t in times if t is not None)
        and _RULES.get(shape.name, bool)(row)
    )
    return shape.name if possible else None


def _is_pressure(row: Mapping[str, Any]) -> bool:
    return bool(0 < row["dbp"] < row["sbp"] < 1000)


_RULES: dict[str, Callable[[Mapping[str, Any]], bool]] = {
    SCHEMA_TABLE: lambda row: row["type"] in ("table", "index", "view"),
    "anchors": lambda row: 0 <= row["unix_s"] < 1e10 and row["synced"] in (0, 1, None),
    "beat_log": lambda row: (row["rejected"] or "_").isidentifier(),
    "channels": lambda row: row["rate_hz"] > 0 and row["name"].isprintable(),
    "cuff_log": _is_pressure,
    "edit_log": lambda row: (
        row["action"] in get_args(Action)
        and all(row[name] is not None for name in _EDIT_NEEDS.get(row["action"], ()))
    ),
    "event_log": lambda row: row["kind"].isidentifier(),
    "reading_log": lambda row: _is_pressure(row) and row["t_start"] < row["t_end"],
    "segments": lambda row: 0 <= row["t_start"] <= row["t_end"],
}
