"""`cuffless listen`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import network_options, options
from cuffless.messages.errors import UsageError


def command(
    out: Annotated[
        Path, Option("--out", "--output", "-o", metavar="DIR", help="Gets <recording id>.db.")
    ],
    endpoints: Annotated[
        list[str] | None,
        Argument(metavar="ENDPOINT…", help="Each device's tap. The one running here, if left out."),
    ] = None,
    keep_waiting: Annotated[
        bool, Option("--keep-waiting", help="When the devices finish, wait for their next runs.")
    ] = False,
    timeout: Annotated[
        str | None, Option(metavar="TIME", help="Give up on a device that is silent this long.")
    ] = None,
    control: Annotated[
        list[str] | None,
        Option(metavar="ENDPOINT", help="Behind a tunnel: each tap's control socket, in order."),
    ] = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Log one or many devices into ordinary recordings. Started again, it goes on where it was."""
    from cuffless.cli.listening import listen
    from cuffless.config.network import CONTROL_PORT, Endpoint
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.keyring import Keyring

    settings = load_settings(config).network
    taps = network_options.find_taps(endpoints, settings)
    controls = [Endpoint.parse(text, CONTROL_PORT) for text in control or ()]
    if controls and len(controls) != len(taps):
        raise UsageError("Give --control once for each endpoint, or not at all.")
    given = dict(zip(taps, controls, strict=False))
    listen(
        [(tap, given.get(tap)) for tap in dict.fromkeys(taps)],
        out,
        Keyring.of(settings),
        timeout_s=options.duration_s(timeout),
        keep_waiting=keep_waiting,
        as_json=as_json,
    )
