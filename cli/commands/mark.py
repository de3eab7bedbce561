"""`cuffless mark`"""

from typing import Annotated

from msgspec.structs import replace
from typer import Argument, Option

from cuffless.cli import network_options, options
from cuffless.cli.output import print_json, say
from cuffless.config.text import encodable
from cuffless.messages.errors import UsageError
from cuffless.messages.events import DIARY_MARKS


def command(
    kind: Annotated[
        str | None,
        Argument(
            metavar="LABEL",
            help=f"The phase that begins, like baseline, or one of: {', '.join(DIARY_MARKS)}.",
        ),
    ] = None,
    note: Annotated[
        list[str] | None, Argument(metavar="[NOTE]", help="A few words, with no name in them.")
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Take back the last mark.")] = False,
    patient: network_options.RecorderPatient = None,
    control: network_options.Recorder = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Mark a phase, sleep, waking, a symptom or medicine in the running recorder."""
    from cuffless.workflows.control import check_mark, confirm_mark

    if undo:
        if kind:
            raise UsageError("--undo takes back the last mark. Give it no label.")
        network_options.take_back("mark", control, patient, config, as_json=as_json)
        return
    typed = check_mark(encodable(kind or ""), encodable(" ".join(note or ())))
    recorder, identity = network_options.find_recorder(control, patient, config)
    with recorder:
        event = recorder.mark(typed.kind, typed.detail)
    if as_json:
        told = {"t": event.t, "kind": event.kind, "detail": event.detail, "stored": True}
        print_json(told | identity.fields())
    else:
        say(confirm_mark(replace(typed, t=event.t), identity))
