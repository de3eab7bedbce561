"""Reads a recording, finished or still being written. It never changes the file.

The header, beats, cuff readings and events are given as the edits have left them.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from itertools import accumulate
from math import inf
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np

from cuffless.messages.arrays import Floats, Table
from cuffless.messages.beats import BEAT, ROUNDED_FIELDS, SHAPE_STEPS
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError
from cuffless.messages.events import Event
from cuffless.messages.journal import BEAT_TOPIC, EVENT_TOPIC, READING_TOPIC, Header, Segment
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.revision import RevisedReadings, Revision
from cuffless.messages.samples import Channel, ClockAnchor, SampleBlock
from cuffless.messages.versions import check_format_version
from cuffless.storage import codec
from cuffless.storage.connection import damaged, has_foreign_log, reading, repair_command
from cuffless.storage.lock import is_being_written
from cuffless.storage.schema import (
    ADDED_IN_2,
    APPLICATION_ID,
    BEAT_COLUMNS,
    EDIT_COLUMNS,
    ERROR_TYPE,
    FORMAT_VERSION,
    READING_COLUMNS,
)
from cuffless.storage.timeline import Timeline
from cuffless.storage.wal import beside, expects_log, has_content, separated_logs

LOGS = {BEAT_TOPIC: "beat_log", READING_TOPIC: "reading_log", EVENT_TOPIC: "event_log"}
_BEATS_PER_PAGE = 4000
_CHUNKS_PER_PAGE, _SAMPLES_PER_PAGE = 32, 200_000
_BEAT_SELECTION = ", ".join(BEAT_COLUMNS).replace("rejected", "ifnull(rejected, '')")


class RecordingReader:
    """Every query is short, so that a reader never delays the recorder's checkpoints.

    Any fault in the file raises `InputError`. Use it from one thread at a time.
    """

    def __init__(self, path: Path, db: sqlite3.Connection | None = None) -> None:
        """With `db`, it reads through that connection, and so sees its open transaction."""
        self.path = path
        self._closing = ExitStack()
        if db:
            self._db = db
            return
        if not path.is_file():
            cause = "is a folder" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {cause}. Name a recording (.db).")
        if has_foreign_log(path):
            raise InputError(
                f"{path}-wal belongs to another recording, which had this name before. Move it "
                "beside that recording, and give it that name with -wal added."
            )
        try:
            self._db = self._closing.enter_context(reading(path))
        except sqlite3.Error as error:
            raise self._refusal(error) from error
        try:
            self._check_format()
        except InputError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()

    def query(self, sql: str, *parameters: object) -> list[Any]:
        try:
            return self._db.execute(sql, parameters).fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise self._refusal(error) from error

    def verify(self) -> None:
        """Read every page, and refuse the file if one is damaged."""
        if self.query("PRAGMA quick_check(1)") != [("ok",)]:
            raise self._refusal("its pages do not fit together")

    @cached_property
    def header(self) -> Header:
        try:
            rows = self.query("SELECT key, value FROM header")
            header = msgspec.convert({key: msgspec.json.decode(text) for key, text in rows}, Header)
        except (msgspec.MsgspecError, TypeError) as error:
            raise self._refusal("its header cannot be read") from error
        patients = [edit.text for edit in self.edits() if edit.action == "patient"]
        if patients and patients[-1] != header.patient:
            return msgspec.structs.replace(header, patient=patients[-1], slopes=None)
        return header

    @cached_property
    def channels(self) -> dict[str, Channel]:
        rows = self.query("SELECT * FROM channels ORDER BY rowid")
        return {row[0]: Channel(*row) for row in rows}

    def segments(self) -> list[Segment]:
        rows = self.query("SELECT * FROM segments ORDER BY number")
        return [Segment(number, start, end, bool(done)) for number, start, end, done in rows]

    def duration_s(self) -> float:
        return max((segment.t_end for segment in self.segments()), default=0.0)

    def anchors(self) -> list[ClockAnchor]:
        return [
            ClockAnchor(t, unix_s, monotonic_s, boot_id, None if synced is None else bool(synced))
            for t, unix_s, monotonic_s, boot_id, synced in self.query(
                "SELECT * FROM anchors ORDER BY rowid"
            )
        ]

    def timeline(self) -> Timeline | None:
        return Timeline.of(self.header, self.segments(), self.anchors(), self.edits())

    def missing_log_warning(self, *, locked: bool = False) -> str | None:
        """One line of advice if the recording was cut off and its -wal file is not beside it.

        `locked` says that the caller holds the file's lock, so that no recorder is writing it.
        """
        if has_content(beside(self.path, "-wal")) or (not locked and is_being_written(self.path)):
            return None
        if found := separated_logs(self.path, self.header.id):
            return (
                f"The last part of {self.path} may be in {found[-1]}. "
                f"Join them with {repair_command(self.path)}."
            )
        if any(last.finished for last in self.segments()[-1:]) or not expects_log(self.path):
            return None
        return (
            f"{self.path} was cut off and has no -wal file beside it, so its last minute may be "
            f"missing. If you have that file, put it in the same folder as {self.path.name}-wal."
        )

    def cuffs(self) -> list[CuffReading]:
        return [CuffReading(*row) for row in self.query("SELECT * FROM edited_cuff")]

    def events(self) -> list[Event]:
        rows = self.query("SELECT * FROM edited_events")
        return [Event(*row) for row in rows]

    def readings(self) -> list[Reading]:
        rows = self.query(f"SELECT {', '.join(READING_COLUMNS)} FROM reading_log ORDER BY seq")
        return [Reading(*(*row[:-1], bool(row[-1]))) for row in rows]

    def edits(self) -> list[Edit]:
        """The edits that have not been undone, in the order in which they were made."""
        return [Edit(*row) for row in self.query(f"SELECT {', '.join(EDIT_COLUMNS)} FROM edits")]

    def excluded(self) -> list[tuple[float, float]]:
        """The start and end of each stretch that an edit excludes."""
        return self.query("SELECT t, t_end FROM edits WHERE action = 'exclude'")

    def revision(self) -> Revision | None:
        """None while it is being recorded, after it was cut off, and in format 1."""
        rows = self.query("SELECT json FROM revision")
        try:
            return msgspec.json.decode(rows[0][0], type=Revision) if rows else None
        except (msgspec.MsgspecError, TypeError) as error:
            raise self._refusal("its revision cannot be read") from error

    def revised(self) -> RevisedReadings:
        """The stored revised readings. There are none unless there is a `revision`."""
        rows = self.query(f"SELECT {', '.join(READING_COLUMNS)}, errors FROM revised_log")
        readings = [Reading(*(*row[:-2], bool(row[-2]))) for row in rows]
        try:
            errors = np.frombuffer(b"".join(row[-1] for row in rows), ERROR_TYPE)
            shaped = errors.reshape(len(rows), 2, -1 if rows else 1)
        except (ValueError, TypeError) as error:
            raise self._refusal("its revised readings cannot be read") from error
        return RevisedReadings(readings, shaped.astype(float))

    def beat_pages(self, start_t: float = -inf, end_t: float = inf) -> Iterator[Table]:
        """Rows of `BEAT` from `start_t` up to `end_t`, about an hour at a time."""
        excluded = self.excluded()
        for first in range(0, self.next_seq(BEAT_TOPIC), _BEATS_PER_PAGE):
            rows = self.query(
                f"SELECT {_BEAT_SELECTION} FROM beat_log "
                "WHERE seq >= ? AND seq < ? AND t >= ? AND t < ? ORDER BY seq",
                *(first, first + _BEATS_PER_PAGE, start_t, end_t),
            )
            if rows:
                page = np.array(rows, BEAT)
                for name in ROUNDED_FIELDS:
                    page[name] /= SHAPE_STEPS
                for from_t, to_t in excluded:
                    page["rejected"][(page["t"] >= from_t) & (page["t"] < to_t)] = "excluded"
                yield page

    def beats(self, start_t: float = -inf, end_t: float = inf) -> Table:
        return np.concatenate([np.empty(0, BEAT), *self.beat_pages(start_t, end_t)])

    def blocks(
        self, channel: str, start_t: float = -inf, end_t: float = inf
    ) -> Iterator[SampleBlock]:
        """The raw samples from `start_t` up to `end_t`, as stored, some seconds or minutes each."""
        seq = self._first_chunk(channel, start_t)
        while page := self.numbered_blocks(channel, seq):
            seq = page[-1][0] + 1
            whole = SampleBlock.joined([block for _, block in page])
            if len((part := whole.between(start_t, end_t)).t):
                yield part
            if whole.t[-1] >= end_t:
                return

    def signal(
        self, channel: str, start_t: float = -inf, end_t: float = inf
    ) -> tuple[Floats, Floats]:
        """Times and physical values, for a stretch short enough to hold."""
        nothing = SampleBlock(channel, np.empty(0), np.empty(0))
        whole = SampleBlock.joined([nothing, *self.blocks(channel, start_t, end_t)])
        return whole.t, self.channels[channel].physical(whole.values)

    def numbered_blocks(self, channel: str, seq: int) -> Sequence[tuple[int, SampleBlock]]:
        """A page of blocks as the sampler cut them, with their numbers, from number `seq` on."""
        sizes = self._chunks("n_samples", channel, seq, _CHUNKS_PER_PAGE)
        fitting = sum(total <= _SAMPLES_PER_PAGE for total in accumulate(n for (n,) in sizes))
        rows = self._chunks("seq, data", channel, seq, max(fitting, 1))
        try:
            return [
                (number, block)
                for first, blob in rows
                for number, block in enumerate(codec.decode(channel, blob), first)
                if number >= seq
            ]
        except ValueError as error:
            raise self._refusal(error) from error

    def next_seq(self, topic: str) -> int:
        """How many items of a topic (a channel, `beat`, `reading`, `event`) have been numbered."""
        if topic in LOGS:
            return int(self.query(f"SELECT ifnull(max(seq) + 1, 0) FROM {LOGS[topic]}")[0][0])
        rows = self.query(
            "SELECT seq + n_blocks FROM chunks WHERE channel = ? ORDER BY seq DESC LIMIT 1", topic
        )
        return int(rows[0][0]) if rows else 0

    def _chunks(self, columns: str, channel: str, seq: int, limit: int) -> list[Any]:
        """From the chunk that holds block number `seq` on."""
        return self.query(
            f"SELECT {columns} FROM chunks WHERE channel = ?1 AND seq >= ifnull("
            "(SELECT max(seq) FROM chunks WHERE channel = ?1 AND seq <= ?2), 0) "
            "ORDER BY seq LIMIT ?3",
            *(channel, seq, limit),
        )

    def _first_chunk(self, channel: str, start_t: float) -> int:
        """A binary search on `seq`, which rises with time, so the file needs no index on time."""
        low, high = 0, self.next_seq(channel)
        while low < high:
            middle = (low + high) // 2
            [(seq, n_blocks, t_last)] = self._chunks("seq, n_blocks, t_last", channel, middle, 1)
            low, high = (seq + n_blocks, high) if t_last < start_t else (low, min(seq, high - 1))
        return low

    def _check_format(self) -> None:
        if self.query("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise self._foreign()
        [(version,)] = self.query("PRAGMA user_version")
        check_format_version(self.path, version, FORMAT_VERSION)
        if version == 1:
            self.query("PRAGMA temp_store = MEMORY")
            for definition in ADDED_IN_2:
                self.query(f"CREATE TEMP {definition}")
        _ = self.header

    def _foreign(self) -> InputError:
        remedy = "Name a file made by `record` or `analyze`."
        if not has_content(self.path):
            return InputError(f"{self.path} is empty. {remedy}")
        remedy += f" If it was one, try {repair_command(self.path)}."
        return InputError(f"{self.path} is not a cuffless recording. {remedy}")

    def _refusal(self, cause: object) -> InputError:
        code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return self._foreign()
        if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_BUSY):
            return InputError(
                f"Cannot open {self.path}: {cause}. Check its permissions and those of its folder."
            )
        return damaged(self.path, cause)
