"""Answers requests for what the recording has already committed."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cuffless.drivers.network.server.message_builder import MessageBuilder
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.drivers.network.server.stored_state import StoredState, read_state, state_version
from cuffless.messages.control import Fetch
from cuffless.messages.errors import InputError
from cuffless.messages.journal import EVENT_TOPIC
from cuffless.messages.pages import Cell, Head, Page, RevisedPage
from cuffless.messages.wire import write_json
from cuffless.storage.paging import EDITS, PAGE_BYTES, read_page, read_revised_page
from cuffless.storage.recording import LOGS, RecordingReader
from cuffless.storage.schema import EDIT_COLUMNS, FORMAT_VERSION

_TYPED_TEXT = {
    LOGS[EVENT_TOPIC]: (3, 4),
    EDITS: (2 + EDIT_COLUMNS.index("kind"), 2 + EDIT_COLUMNS.index("text")),
}
"""Where a page's rows have an event's kind, and its text. They begin with row number and `seq`."""


class Archive:
    """Reads the recording for clients, with names withheld. It is safe in any thread.

    Make it once the run has its segment, and before the run stores anything.
    """

    def __init__(self, path: Path, redactor: Redactor) -> None:
        self.path, self.redactor = path, redactor
        with RecordingReader(path) as recording:
            header, channels = redactor.header(recording.header), recording.channels
            self.run = recording.segments()[-1].number
            self.first_seq = {name: recording.next_seq(name) for name in (*channels, *LOGS)}
            [(self.first_cuff_seq,)] = recording.query("SELECT count(*) FROM cuff_log")
        self.head = Head(FORMAT_VERSION, header, tuple(channels.values()))
        self.builder = MessageBuilder(header.id, self.run, channels, redactor)
        self._lock = threading.Lock()
        self._recording: RecordingReader | None = None
        self._paused = False
        self._state, self._state_version = StoredState(), object()

    def pause(self) -> None:
        """Close the file. Its writer can merge the -wal file only while nobody has it open."""
        with self._lock:
            self._paused = True
            if self._recording:
                self._recording.close()
            self._recording = None

    def resume(self) -> None:
        self._paused = False

    def state(self) -> StoredState:
        """What the events and edits say now. While the file cannot be read, what they last said."""
        with suppress(InputError), self._reading() as recording:
            if (version := state_version(recording)) != self._state_version:
                self._state, self._state_version = read_state(recording, self.redactor), version
        return self._state

    def fetch(self, request: Fetch) -> tuple[msgspec.Raw, ...]:
        if request.topic not in self.builder.topics:
            topics = ", ".join(self.builder.topics)
            raise InputError(f"No such topic is stored. Choose from: {topics}.")
        found, size = [], 0
        with self._reading() as recording:
            stored = self.builder.stored(recording, request.topic, request.seq)
            for message in islice(stored, request.count):
                found.append(msgspec.Raw(write_json(message)))
                if (size := size + len(found[-1])) > PAGE_BYTES:
                    break
        return tuple(found)

    def page(self, cursor: Mapping[str, int]) -> Page:
        with self._reading() as recording:
            page = read_page(recording, cursor)
        rows = {
            table: [self._redacted(table, row) for row in own] for table, own in page.rows.items()
        }
        return replace(page, rows=rows)

    def revised_page(self, seq: int) -> RevisedPage:
        with self._reading() as recording:
            return read_revised_page(recording, seq)

    def _redacted(self, table: str, row: tuple[Cell, ...]) -> tuple[Cell, ...]:
        if table not in _TYPED_TEXT:
            return row
        kind, text = _TYPED_TEXT[table]
        if row[kind] is None or row[text] is None:
            return row
        return (*row[:text], self.redactor.detail(str(row[kind]), str(row[text])), *row[text + 1 :])

    @contextmanager
    def _reading(self) -> Iterator[RecordingReader]:
        with self._lock:
            if self._paused:
                raise InputError("The recording is being closed. Ask again in a moment.")
            try:
                self._recording = self._recording or RecordingReader(self.path)
                yield self._recording
            except InputError as error:
                raise InputError("The device cannot read its recording. Check its disk.") from error
