"""Carries out the requests that act on the running recorder."""

from collections.abc import Callable
from typing import Any, Protocol

from msgspec.structs import replace

from cuffless.config.durations import format_elapsed
from cuffless.drivers.network.entries import describe_entry
from cuffless.drivers.network.server.archive import Archive
from cuffless.messages import control
from cuffless.messages.errors import InputError
from cuffless.messages.events import MARKS, PHASE_MARK, Event
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.wire import OPENING_S
from cuffless.storage.notes import default_note

STALE_SPOT_S = 15.0
TAKEN_BACK = "taken_back"
EntryType = type[CuffReading] | type[Event] | None
_ENTRY_TYPES: dict[str | None, EntryType] = {"cuff": CuffReading, "mark": Event}


class RunningRecorder(Protocol):
    """The running pipeline. The methods that store something may wait for seconds."""

    @property
    def until_t(self) -> float: ...

    def calibrate(self, sbp: float, dbp: float, t: float | None = None) -> CuffReading: ...

    def outcome(self, cuff: CuffReading, timeout_s: float) -> Event | None: ...

    def mark(self, kind: str, detail: str) -> Event: ...

    def note(self, kind: str, detail: str) -> None: ...

    def last_entry(self) -> CuffReading | Event | None: ...

    def take_back(self, kind: EntryType) -> CuffReading | Event: ...

    def spot(self) -> Reading | str: ...


class Commands:
    """Each command gives the fields of its reply, or raises `InputError` or `UsageError`.

    `time_of` turns a time as a person writes it into seconds from the start.
    """

    def __init__(
        self, recorder: RunningRecorder, archive: Archive, time_of: Callable[[str], float]
    ) -> None:
        self._recorder, self._archive, self._time_of = recorder, archive, time_of
        self.start_t = recorder.until_t

    def execute(self, command: control.Command) -> dict[str, Any]:
        """It may wait for the disk, so it runs in a thread of its own."""
        match command:
            case control.Calibrate():
                t = self._time_of(command.at) if isinstance(command.at, str) else command.at
                return self._fields(self._recorder.calibrate(command.sbp, command.dbp, t))
            case control.Mark():
                return self._fields(self._mark(command))
            case control.Undo():
                return self._fields(self._undo(command))
            case control.Spot():
                field = "no_reading" if isinstance(spot := self._spot(), str) else "reading"
                return {field: spot, "patient": self._archive.head.header.patient}

    def last_entry(self) -> str | None:
        """What `undo` would take back, in words."""
        entry = self._recorder.last_entry()
        return describe_entry(self._redacted(entry)) if entry else None

    def _mark(self, command: control.Mark) -> Event:
        if command.kind not in MARKS:
            raise InputError(f"There is no such mark. Choose from: {', '.join(MARKS)}.")
        note = " ".join("".join(c if c.isprintable() else " " for c in command.note).split())
        if command.kind == PHASE_MARK and not note:
            raise InputError("The mark has no label. Give one, like baseline.")
        return self._recorder.mark(command.kind, note or default_note(command.kind))

    def _undo(self, command: control.Undo) -> CuffReading | Event:
        if command.entry is not None and command.entry != self.last_entry():
            raise InputError("The last entry has changed, so nothing was taken back. Try again.")
        entry = self._recorder.take_back(_ENTRY_TYPES.get(command.kind))
        # A mark's text is not repeated: it may be what was to be removed.
        what = "cuff reading" if isinstance(entry, CuffReading) else "mark"
        self._recorder.note(TAKEN_BACK, f"The {what} at {format_elapsed(entry.t)} was taken back.")
        return entry

    def _spot(self) -> Reading | str:
        """Until the analysis has caught up, its last 30 s may be those of an earlier run."""
        asked_t, outcome = self._recorder.until_t, self._recorder.spot()
        if not isinstance(outcome, str) and asked_t - outcome.t_end <= STALE_SPOT_S:
            return outcome
        if asked_t - self.start_t < OPENING_S:
            return "the recorder has only just begun"
        return outcome if isinstance(outcome, str) else "the analysis is behind"

    def _fields(self, entry: CuffReading | Event) -> dict[str, Any]:
        return {"cuff" if isinstance(entry, CuffReading) else "event": self._redacted(entry)}

    def _redacted(self, entry: CuffReading | Event) -> CuffReading | Event:
        if isinstance(entry, CuffReading):
            return entry
        return replace(entry, detail=self._archive.redactor.detail(entry.kind, entry.detail))
