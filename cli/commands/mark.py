"""`cuffless mark`"""

from typing import Annotated

from typer import Argument

from cuffless.cli import network_options, options
from cuffless.cli.output import print_json, say
from cuffless.config.durations import format_elapsed
from cuffless.config.text import encodable
from cuffless.messages.errors import UsageError
from cuffless.messages.events import DIARY_MARKS


def command(
    kind: Annotated[str, Argument(metavar="KIND", help=f"One of: {', '.join(DIARY_MARKS)}.")],
    note: Annotated[
        list[str] | None, Argument(metavar="[NOTE]", help="A few words, with no name in them.")
    ] = None,
    control: network_options.Recorder = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Mark sleep, waking, a symptom or medicine in the running recorder's diary."""
    from cuffless.messages.control import MAX_NOTE

    if kind.lower() not in DIARY_MARKS:
        raise UsageError(f"There is no mark {kind!r}. Choose from: {', '.join(DIARY_MARKS)}.")
    text = encodable(" ".join(note or ()))
    if len(text) > MAX_NOTE:
        raise UsageError(f"The note has {len(text)} characters. Keep it to {MAX_NOTE}.")
    with network_options.find_recorder(control, config) as recorder:
        event = recorder.mark(kind.lower(), text)
    if as_json:
        print_json({"t": event.t, "kind": event.kind, "detail": event.detail, "stored": True})
    else:
        say(f"Marked {event.kind} at {format_elapsed(event.t)}.")
