"""Corrections to a recording. They are kept as a log, and never change what was recorded."""

from typing import Literal

from msgspec import Struct

from cuffless.messages.events import Event
from cuffless.messages.pressure import CuffReading

Action = Literal[
    "add_cuff", "drop_cuff", "add_mark", "drop_mark", "exclude", "patient", "run_start", "undo"
]


class Edit(Struct, frozen=True):
    """One change. The changes of one command share a `number`, and are undone together.

    | action | uses |
    |---|---|
    | `add_cuff`, `drop_cuff` | `t`, `sbp`, `dbp` |
    | `add_mark`, `drop_mark` | `t`, the event's `kind`, and its detail as `text` |
    | `exclude` | `t` and `t_end` |
    | `patient` | the patient's id as `text`, or None for nobody |
    | `run_start` | a run's first `t`, and its true date and time as ISO 8601 `text` |
    | `undo` | `undoes`, the number of an earlier edit |

    `number` and `made`, the ISO 8601 time of the edit, are set when it is stored.
    """

    action: Action
    t: float | None = None
    t_end: float | None = None
    sbp: float | None = None
    dbp: float | None = None
    kind: str | None = None
    text: str | None = None
    undoes: int | None = None
    number: int = 0
    made: str = ""

    @classmethod
    def adding(cls, entry: CuffReading | Event) -> "Edit":
        """The edit that adds a cuff reading or a mark."""
        if isinstance(entry, CuffReading):
            return cls("add_cuff", entry.t, sbp=entry.sbp, dbp=entry.dbp)
        return cls("add_mark", entry.t, kind=entry.kind, text=entry.detail)

    @classmethod
    def dropping(cls, entry: CuffReading | Event) -> "Edit":
        """The edit that drops a cuff reading or a mark."""
        if isinstance(entry, CuffReading):
            return cls("drop_cuff", entry.t, sbp=entry.sbp, dbp=entry.dbp)
        return cls("drop_mark", entry.t, kind=entry.kind, text=entry.detail)
