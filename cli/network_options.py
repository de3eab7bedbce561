"""The flags by which commands open sockets, or find a recorder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from cuffless.config.network import Endpoint, NetworkSettings
    from cuffless.drivers.network.client.control_client import ControlClient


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
    bool, _flag("--insecure", "Let anyone listen, without keys. Nobody can calibrate or mark.")
]
Monitor = Annotated[bool, _flag("--monitor", "Show the live screen while recording.")]
Waveform = Annotated[
    bool, _flag("--waveform", "Reconstruct the arterial wave, for the tap and the monitor.")
]
Recorder = Annotated[
    str | None,
    Option(
        "--control",
        metavar="ENDPOINT",
        help="The recorder's control socket or tap. The one running here, if left out.",
    ),
]


def find_taps(endpoints: list[str] | None, settings: "NetworkSettings") -> "list[Endpoint]":
    """Those that were named, else that of the recorder which runs here."""
    from cuffless.config.network import Endpoint
    from cuffless.drivers.network.running import default_tap

    return [Endpoint.parse(text).connectable for text in endpoints or ()] or [default_tap(settings)]


def find_recorder(endpoint: str | None, config: Path | None) -> "ControlClient":
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.client.control_client import ControlClient
    from cuffless.drivers.network.keyring import Keyring
    from cuffless.drivers.network.running import default_control

    settings = load_settings(config).network
    found = default_control(settings) if endpoint is None else endpoint
    return ControlClient(found, Keyring.of(settings))
