"""What passes over the control socket: one JSON request, and one JSON reply to it."""

from typing import Annotated, TypeAlias, cast

from msgspec import Meta, Raw, Struct

from cuffless.messages.events import Event
from cuffless.messages.pages import Head, Page
from cuffless.messages.pressure import CuffReading, Reading
from cuffless.messages.wire import VERSION, Count, Name, Status, read_json

MAX_REQUEST_BYTES = 1 << 12
MAX_REPLY_BYTES = 1 << 25
MAX_NOTE = 200


class _Request(Struct, frozen=True, kw_only=True, tag_field="op"):
    """With `recording`, it is refused if the recorder has gone on to another."""

    v: int = VERSION
    recording: Name | None = None


class AskStatus(_Request, frozen=True, kw_only=True, tag="status"):
    pass


class Fetch(_Request, frozen=True, kw_only=True, tag="fetch"):
    """Stored messages of a topic, from `seq` on. The reply may hold fewer than `count`."""

    topic: Name
    seq: Count
    count: Annotated[int, Meta(ge=1, le=2**53)] = 1000


class AskHead(_Request, frozen=True, kw_only=True, tag="head"):
    pass


class Copy(_Request, frozen=True, kw_only=True, tag="copy"):
    """Stored rows, from the row of each table that `cursor` names."""

    cursor: dict[Name, Count]
    listener: Name | None = None


class Leave(_Request, frozen=True, kw_only=True, tag="leave"):
    """This listener wants no more, so a recorder that ends need not wait for it."""

    listener: Name


class Calibrate(_Request, frozen=True, kw_only=True, tag="calibrate"):
    sbp: float
    dbp: float


class Mark(_Request, frozen=True, kw_only=True, tag="mark"):
    kind: Name
    note: Annotated[str, Meta(max_length=MAX_NOTE)] = ""


class Spot(_Request, frozen=True, kw_only=True, tag="spot"):
    pass


Query: TypeAlias = AskStatus | Fetch | AskHead | Copy | Leave
Command: TypeAlias = Calibrate | Mark | Spot
Request: TypeAlias = Query | Command


class Reply(Struct, frozen=True, kw_only=True):
    """`error` says why the request was refused. Else the fields that answer it are set."""

    v: int = VERSION
    recording: Name
    error: str | None = None
    status: Status | None = None
    messages: tuple[Raw, ...] | None = None
    head: Head | None = None
    page: Page | None = None
    cuff: CuffReading | None = None
    event: Event | None = None
    reading: Reading | None = None
    no_reading: str | None = None
    patient: str | None = None


def read_request(frame: bytes) -> Request:
    """Raises `WireError` for anything else."""
    return read_json(frame, cast("type[Request]", Request), MAX_REQUEST_BYTES)
