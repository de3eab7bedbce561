"""Answers for the past, from what the recording has committed."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cuffless.drivers.network.server.message_builder import MessageBuilder
from cuffless.drivers.network.server.redactor import Redactor
from cuffless.messages.control import Fetch
from cuffless.messages.errors import InputError
from cuffless.messages.journal import EVENT_TOPIC
from cuffless.messages.pages import Head, Page
from cuffless.messages.wire import write_json
from cuffless.storage.paging import PAGE_BYTES, read_page
from cuffless.storage.recording import LOGS, Recording
from cuffless.storage.schema import FORMAT_VERSION


class Archive:
    """Make it once the run has its segment, and before it stores anything. Safe in any thread."""

    def __init__(self, path: Path, discretion: Redactor) -> None:
        self.path, self.discretion = path, discretion
        with Recording(path) as recording:
            header, channels = discretion.header(recording.header), recording.channels
            self.run = recording.segments()[-1].number
            self.first_seq = {name: recording.next_seq(name) for name in (*channels, *LOGS)}
        self.head = Head(FORMAT_VERSION, header, tuple(channels.values()))
        self.composer = MessageBuilder(header.id, self.run, channels, discretion)
        self._lock = threading.Lock()
        self._recording: Recording | None = None
        self._paused = False

    def pause(self) -> None:
        """Let go of the file: its writer can fold its log away only while nobody has it open."""
        with self._lock:
            self._paused = True
            if self._recording:
                self._recording.close()
            self._recording = None

    def go_on(self) -> None:
        self._paused = False

    def fetch(self, request: Fetch) -> tuple[msgspec.Raw, ...]:
        if request.topic not in self.composer.topics:
            topics = ", ".join(self.composer.topics)
            raise InputError(f"No such topic is stored. Choose from: {topics}.")
        found, size = [], 0
        with self._reading() as recording:
            stored = self.composer.stored(recording, request.topic, request.seq)
            for message in islice(stored, request.count):
                found.append(msgspec.Raw(write_json(message)))
                if (size := size + len(found[-1])) > PAGE_BYTES:
                    break
        return tuple(found)

    def page(self, cursor: Mapping[str, int]) -> Page:
        with self._reading() as recording:
            page = read_page(recording, cursor)
        table, detail = LOGS[EVENT_TOPIC], self.discretion.detail
        events = [
            (number, seq, t, kind, detail(str(kind), str(text)), value)
            for number, seq, t, kind, text, value in page.rows[table]
        ]
        return replace(page, rows=page.rows | {table: events})

    @contextmanager
    def _reading(self) -> Iterator[Recording]:
        with self._lock:
            if self._paused:
                raise InputError("The recording is being closed. Ask again in a moment.")
            try:
                self._recording = self._recording or Recording(self.path)
                yield self._recording
            except InputError as error:
                raise InputError("The device cannot read its recording. Check its disk.") from error
