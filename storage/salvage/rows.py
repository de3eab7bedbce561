"""Collects every readable row of a damaged recording in a scratch database."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cuffless.storage import codec
from cuffless.storage.salvage.pages import INDEX_INTERIOR, INDEX_LEAF, TABLE_LEAF, Cell, Pages
from cuffless.storage.salvage.shapes import SCHEMA_TABLE, table_of, table_shapes

CHUNKS = "chunks"
_NOT_KEPT = ("revised_log",)
"""The revised readings are worked out again."""


class FoundRows:
    """The rows found so far. Each table `name` is `found_name` in `db`, with its old row numbers.

    The rows of a -wal file wait in `logged_name` until `join_log` takes them.
    Every page is read by itself, so no row depends on the schema, an index or an interior page.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self._whole_leaves: dict[int, str | None] = {}
        """The table of each leaf page that is undamaged, or None if the page is empty."""
        for name, shape in table_shapes().items():
            columns = ", ".join(f'"{column}"' for column in shape.columns)
            key = "UNIQUE (t_first, channel)" if name == CHUNKS else "PRIMARY KEY (old)"
            for prefix in ("found", "logged"):
                db.execute(f"CREATE TABLE {prefix}_{name} (old INTEGER, {columns}, {key})")

    def rows(self, table: str, columns: str = "*", order: str = "old") -> Iterator[Any]:
        return self.db.execute(f"SELECT {columns} FROM found_{table} ORDER BY {order}")

    def any(self) -> bool:
        """Whether anything was found that only a recording holds."""
        return any(next(self.rows(table, "1", "1"), None) for table in (CHUNKS, "beat_log"))

    def collect(self, pages: Pages, advance: Callable[[float], None] = lambda _: None) -> list[int]:
        """Keep the rows of the undamaged pages. Returns the pages that may hide more rows."""
        damaged, overflow = [], set[int]()
        for number in pages.numbers():
            advance(number * pages.size)
            self._whole_leaves.pop(number, None)
            if pages.kind(number) in (INDEX_LEAF, INDEX_INTERIOR) or pages.children(number):
                continue
            cells = pages.cells(number) if pages.kind(number) == TABLE_LEAF else None
            rows = [_checked(cell) for cell in cells or ()]
            tables = {row and row[0] for row in rows}
            if cells is None or None in tables or len(tables) > 1:
                damaged.append(number)
                continue
            self._whole_leaves[number] = next(iter(tables), None)
            overflow.update(page for cell in cells for page in cell.overflow)
            for table, cell in filter(None, rows):
                self._keep(table, cell, pages)
        return [number for number in damaged if number not in overflow]

    def search(self, pages: Pages, numbers: Sequence[int]) -> None:
        """Keep the rows that can be found in damaged pages.

        Only a chunk has a checksum. Another row is kept if the row after it is readable, or the
        page ends there, since damage that began inside it would have reached further.
        """
        for number in numbers:
            cells = list(pages.search(number))
            starts = {pages.size, *(cell.start for cell in cells)}
            for table, cell in filter(None, map(_checked, cells)):
                if table == CHUNKS or cell.end in starts:
                    self._keep(table, cell, pages)

    def damaged_tables(self, pages: Pages) -> set[str]:
        """The tables that may have lost rows, because their tree of pages is not whole."""
        roots = dict(self.rows(SCHEMA_TABLE, "name, rootpage"))
        schema_is_whole = self._is_whole(pages, SCHEMA_TABLE, 1)
        return {
            name
            for name, shape in table_shapes().items()
            if (name in roots or not schema_is_whole)
            and not self._is_whole(pages, name, roots.get(name) or shape.root)
        }

    def _is_whole(self, pages: Pages, table: str, root: int) -> bool:
        waiting, seen = [root], set()
        while waiting:
            if (number := waiting.pop()) in seen:
                return False
            seen.add(number)
            if number in self._whole_leaves:
                if self._whole_leaves[number] not in (table, None):
                    return False
            elif children := pages.children(number):
                waiting += children
            else:
                return False
        return True

    def _keep(self, table: str, cell: Cell, pages: Pages) -> None:
        """Rows never change, so the first copy is kept. But a run's end moves later."""
        name = f"{'logged' if pages.has_log else 'found'}_{table}"
        if table == "segments":
            self.db.execute(
                f"DELETE FROM {name} WHERE old = ? AND (t_end, finished) < (?, ?)",
                (cell.rowid, *cell.values[2:]),
            )
        if table not in _NOT_KEPT:
            self.db.execute(
                f"INSERT OR IGNORE INTO {name} VALUES (?{', ?' * len(cell.values)})",
                (cell.rowid, *cell.values),
            )


def _checked(cell: Cell) -> tuple[str, Cell] | None:
    """The row's table, and the row. A chunk's counts and times are taken from its own data."""
    table = table_of(cell.values)
    if table != CHUNKS:
        return (table, cell) if table else None
    channel, seq, *_, data = cell.values
    assert isinstance(data, bytes)
    try:
        blocks = codec.decode("", data)
    except ValueError:
        return None
    span = float(blocks[0].t[0]), float(blocks[-1].t[-1])
    values = channel, seq, len(blocks), *span, sum(len(block.t) for block in blocks), data
    return table, cell._replace(values=values)
