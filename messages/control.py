"""What passes over the control socket: one JSON request, and one JSON reply to it."""

from typing import Annotated, Literal, TypeAlias, cast, get_args

from msgspec import Meta, Raw, Struct

from cuffless.messages.events import Event
from cuffless.messages.pages import Head, Page, RevisedPage
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.wire import VERSION, Count, Name, Status, read_json

MAX_REQUEST_BYTES = 1 << 12
MAX_REPLY_BYTES = 1 << 25
MAX_NOTE = 200

EntryKind = Literal["cuff", "mark"]
Text = Annotated[str, Meta(max_length=MAX_NOTE)]


class _Request(Struct, frozen=True, kw_only=True, tag_field="op"):
    """A request that names a `recording` is refused if the recorder has begun another."""

    v: int = VERSION
    recording: Name | None = None


class AskStatus(_Request, frozen=True, kw_only=True, tag="status"):
    """Asks for the status, as the tap publishes it."""


class Fetch(_Request, frozen=True, kw_only=True, tag="fetch"):
    """Asks for stored messages of a topic, from `seq` on. There may be fewer than `count`."""

    topic: Name
    seq: Count
    count: Annotated[int, Meta(ge=1, le=2**53)] = 1000


class AskHead(_Request, frozen=True, kw_only=True, tag="head"):
    """Asks for the header and channels. `format_version` is the newest that the client can hold."""

    format_version: Annotated[int, Meta(ge=1)] = 1


class Copy(_Request, frozen=True, kw_only=True, tag="copy"):
    """Asks for stored rows, from the row of each table that `cursor` names."""

    cursor: dict[Name, Count]
    listener: Name | None = None


class AskRevised(_Request, frozen=True, kw_only=True, tag="revised"):
    """Asks for the revised readings from `seq` on. They exist once the recording has finished."""

    seq: Count = 0


class Leave(_Request, frozen=True, kw_only=True, tag="leave"):
    """Says that this listener wants no more, so a recorder that ends need not wait for it."""

    listener: Name


class AskOutcome(_Request, frozen=True, kw_only=True, tag="outcome"):
    """Asks what became of a cuff reading of this run. The answer comes at once, known or not."""

    cuff: CuffReading


class Calibrate(_Request, frozen=True, kw_only=True, tag="calibrate"):
    """Gives a cuff reading. `at` is when it was taken, as a person writes it, if not just now."""

    sbp: float
    dbp: float
    at: Text | float | None = None


class Mark(_Request, frozen=True, kw_only=True, tag="mark"):
    """Logs a mark. The label of a mark of the kind `mark` is its `note`."""

    kind: Name
    note: Text = ""


class Undo(_Request, frozen=True, kw_only=True, tag="undo"):
    """Takes back the last entry of this run, or the last of one `kind`.

    With `entry`, it is refused unless the status's `last_entry` still reads so.
    """

    kind: EntryKind | None = None
    entry: str | None = None


class Spot(_Request, frozen=True, kw_only=True, tag="spot"):
    """Asks for a reading of the last 30 s."""


Query: TypeAlias = AskStatus | Fetch | AskHead | Copy | AskRevised | Leave | AskOutcome
Command: TypeAlias = Calibrate | Mark | Undo | Spot
Request: TypeAlias = Query | Command
OPS: tuple[str, ...] = tuple(kind.__struct_config__.tag for kind in get_args(Request))


class Reply(Struct, frozen=True, kw_only=True):
    """The answer to a request: `error` if it was refused, and else the fields that it asked for.

    `wrong_usage` is set if the error lies in how an argument was written.
    """

    v: int = VERSION
    recording: Name
    error: str | None = None
    wrong_usage: bool = False
    status: Status | None = None
    messages: tuple[Raw, ...] | None = None
    head: Head | None = None
    page: Page | None = None
    revised: RevisedPage | None = None
    cuff: CuffReading | None = None
    event: Event | None = None
    reading: Reading | None = None
    no_reading: str | None = None
    patient: str | None = None


def read_request(frame: bytes) -> Request:
    """The request in a frame. Raises `WireError` if it holds none."""
    return read_json(frame, cast("type[Request]", Request), MAX_REQUEST_BYTES)
