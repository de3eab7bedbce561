"""The flags by which commands open sockets, or find a recorder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from cuffless.drivers.network.client.control_client import ControlClient
    from cuffless.messages.control import EntryKind
    from cuffless.workflows.recorders import Identity


def _flag(name: str, help_text: str, metavar: str | None = None) -> Any:
    return Option(name, metavar=metavar, help=help_text, rich_help_panel="Network")


Tap = Annotated[
    str | None, _flag("--tap", "Publish here, like tcp://127.0.0.1:5555.", metavar="ENDPOINT")
]
Control = Annotated[
    str | None,
    _flag("--control", "Take commands here, like tcp://127.0.0.1:5556.", metavar="ENDPOINT"),
]
Insecure = Annotated[
    bool, _flag("--insecure", "Let anyone listen, without keys. They cannot calibrate or mark.")
]
Monitor = Annotated[bool, _flag("--monitor", "Show the live screen while recording.")]
Waveform = Annotated[
    bool, _flag("--waveform", "Reconstruct the arterial wave, for the tap and the monitor.")
]
Lsl = Annotated[
    bool,
    _flag(
        "--lsl",
        "Publish signals, beats, readings and marks on Lab Streaming Layer. Anyone on the local "
        "network can read them.",
    ),
]
Recorder = Annotated[
    str | None,
    Option(
        "--control",
        metavar="RECORDER",
        help="Its control socket, its tap, or the file that it writes. By default, the one here.",
    ),
]
RecorderPatient = Annotated[
    str | None,
    Option("--patient", metavar="NAME", help="Choose the recorder here that records this person."),
]


def find_recorder(
    name: str | None, patient: str | None, config: Path | None
) -> "tuple[ControlClient, Identity]":
    """The recorder that `--control` and `--patient` mean. It is never another patient's."""
    from cuffless.config.settings import load_settings
    from cuffless.workflows.recorders import connect_for_patient

    return connect_for_patient(name, load_settings(config).network, patient)


def take_back(
    kind: "EntryKind", name: str | None, patient: str | None, config: Path | None, *, as_json: bool
) -> None:
    """What `--undo` does."""
    from msgspec.structs import asdict

    from cuffless.cli.output import print_json, say
    from cuffless.workflows.control import confirm_undo

    recorder, identity = find_recorder(name, patient, config)
    with recorder:
        entry = recorder.undo(kind)
    if as_json:
        print_json(asdict(entry) | {"taken_back": True} | identity.fields())
    else:
        say(confirm_undo(entry, identity))
