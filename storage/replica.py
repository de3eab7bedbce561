"""A copy of a recording that is made elsewhere. It is an ordinary recording at every moment."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import msgspec
from msgspec.structs import astuple, replace

from cuffless.messages.errors import InputError
from cuffless.messages.journal import Segment
from cuffless.messages.pages import ChunkRow, Head, Page, RevisedPage
from cuffless.messages.revision import Revision
from cuffless.messages.wire import WireError
from cuffless.storage import codec
from cuffless.storage.lock import clear_log, sole_writer
from cuffless.storage.outputs import whole_file
from cuffless.storage.paging import CHUNKS, REVISED, TABLES, checks_at, cursor_of
from cuffless.storage.recording import LOGS, RecordingReader
from cuffless.storage.schema import FORMAT_VERSION
from cuffless.storage.wal import Checkpointer
from cuffless.storage.writer import create_recording, fold_log, storing, upgrade

_CELLS: dict[str, tuple[type, ...]] = {
    "INTEGER": (int,),
    "REAL": (int, float),
    "TEXT": (str,),
    "BLOB": (bytes,),
}


class Replica:
    """Makes the copy at `path`, or continues it. It holds the file's lock until it is closed.

    The copy is of the newest format, whichever the device writes. A page that does not fit raises
    `WireError`, and leaves the copy as it was. A fault that ends the copy raises `InputError`.
    """

    def __init__(self, path: Path, head: Head) -> None:
        if not 1 <= head.format_version <= FORMAT_VERSION:
            raise InputError(
                f"The device writes format {head.format_version}, and this machine format "
                f"{FORMAT_VERSION}. Run one cuffless on both sides."
            )
        self.path, self.device_format = path, head.format_version
        with ExitStack() as stack:
            stack.enter_context(sole_writer(path))
            if not path.exists():
                with whole_file(path, force=False) as scratch, _checked():
                    create_recording(scratch, head.header, head.channels)
                    clear_log(path)
            _check_same(path, head)
            with storing(path):
                self._db = stack.enter_context(closing(sqlite3.connect(path, timeout=30)))
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.execute("PRAGMA synchronous = FULL")
                with self._db:
                    self._db.execute("BEGIN IMMEDIATE")
                    upgrade(self._db)
            self._checkpointer = Checkpointer(self._db)
            stack.callback(self._fold_log)
            self.recording = stack.enter_context(RecordingReader(path))
            self.cursor = cursor_of(self.recording)
            self._closing = stack.pop_all()

    def close(self) -> None:
        self._closing.close()

    def add(self, page: Page) -> None:
        """Commit the page that was read at `cursor`: all of it, or none."""
        shared = {table: self.cursor[table] for table in self.cursor if table in page.checks}
        if page.checks != checks_at(self.recording, shared):
            raise InputError(
                f"{self.path} holds what the device's recording does not, so one of them was "
                "changed or restored. Move the copy away to make a new one."
            )
        with storing(self.path), _checked(), self._db:
            self._check_chunks(page.chunks)
            self._checkpointer.write_id()
            for table in TABLES:
                rows = page.chunks if table == CHUNKS else page.rows.get(table, [])
                # A log's row number is its `seq`, which counts from 0. SQLite counts from 1.
                self._append(table, rows, self.cursor[table] or int(table not in LOGS.values()))
            segments = self._copied_part(page.segments) if page.more else page.segments
            if segments != self.recording.segments():
                self._delete_revision()
                self._db.execute("DELETE FROM segments")
                self._db.executemany(
                    "INSERT INTO segments VALUES (?, ?, ?, ?)", map(astuple, segments)
                )
        self._checkpointer.committed(self.recording.duration_s())
        self.cursor = cursor_of(self.recording)

    def set_revised(self, pages: Sequence[RevisedPage]) -> None:
        """Replace the revised readings with those of all the device's pages."""
        with storing(self.path), _checked(), self._db:
            self._delete_revision()
            if revision := pages[-1].revision:
                msgspec.json.decode(revision, type=Revision)
                self._db.execute("INSERT INTO revision VALUES (?)", [revision])
                rows = [
                    (row[0], *row, errors)
                    for page in pages
                    for row, errors in zip(page.rows, page.errors, strict=True)
                ]
                self._append(REVISED, rows, 0)

    def _delete_revision(self) -> None:
        """Revised readings do not cover a later run."""
        self._db.execute(f"DELETE FROM {REVISED}")
        self._db.execute("DELETE FROM revision")

    def _check_chunks(self, chunks: Sequence[ChunkRow]) -> None:
        next_seq = {name: self.recording.next_seq(name) for name in self.recording.channels}
        for _, channel, seq, n_blocks, _, _, n_samples, data in chunks:
            blocks = codec.decode(channel, data)
            counted = len(blocks), sum(len(b.t) for b in blocks), sum(len(b.values) for b in blocks)
            if seq != next_seq.get(channel) or counted != (n_blocks, n_samples, n_samples):
                raise ValueError("a chunk is out of place")
            next_seq[channel] += n_blocks

    def _append(self, table: str, rows: Sequence[Sequence[object]], first: int) -> None:
        """Insert rows that each begin with their row number, which must count from `first`."""
        if not rows:
            return
        columns = self._db.execute(f"SELECT name, type FROM pragma_table_info('{table}')")
        names, kinds = zip(("rowid", "INTEGER"), *columns, strict=True)
        for number, row in enumerate(rows, first):
            cells = zip(row, kinds, strict=True)
            in_place = row[0] == number and (row[1] == number or names[1] != "seq")
            if not in_place or not all(c is None or type(c) in _CELLS[k] for c, k in cells):
                raise ValueError("a row is out of place, or of the wrong shape")
        slots = ", ".join("?" * len(names))
        self._db.executemany(f"INSERT INTO {table} ({', '.join(names)}) VALUES ({slots})", rows)

    def _copied_part(self, segments: Sequence[Segment]) -> list[Segment]:
        """The runs as far as the copy has their samples, for while it is catching up."""
        last = self._db.execute("SELECT t_last FROM chunks ORDER BY rowid DESC LIMIT 1").fetchone()
        until_t = last[0] if last else 0.0
        begun = [segment for segment in segments if segment.t_start <= until_t]
        return begun[:-1] + [
            replace(segment, t_end=min(segment.t_end, until_t), finished=False)
            for segment in begun[-1:]
        ]

    def _fold_log(self) -> None:
        with suppress(sqlite3.OperationalError):
            fold_log(self._db)


def _check_same(path: Path, head: Head) -> None:
    with RecordingReader(path) as recording:
        if recording.header.id != head.header.id:
            raise InputError(f"{path} is another recording. Move it away, or name another folder.")


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except (
        ValueError,
        OverflowError,
        IndexError,
        sqlite3.IntegrityError,
        msgspec.DecodeError,
    ) as error:
        raise WireError(
            "The device sends rows that do not fit the copy. Run one cuffless on both sides."
        ) from error
