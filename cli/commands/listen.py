"""`cuffless listen`"""

import threading
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cuffless.cli import network_options, options
from cuffless.messages.errors import InputError, UsageError


def command(
    out: Annotated[
        Path, Option("--out", "--output", "-o", metavar="DIR", help="The folder for the copies.")
    ],
    endpoints: Annotated[
        list[str] | None,
        Argument(metavar="ENDPOINT…", help="Each device's tap. By default, those running here."),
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
    lsl: network_options.Lsl = False,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Log one or many devices into ordinary recordings. Started again, it continues its copies."""
    from cuffless.cli.listening import show_result, showing_progress
    from cuffless.config.network import CONTROL_PORT, Endpoint
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.keyring import Keyring
    from cuffless.workflows.listen import ListenOptions, listen
    from cuffless.workflows.live import stopping_on_signals
    from cuffless.workflows.recorders import find_taps

    settings = load_settings(config).network
    taps, find = find_taps(endpoints or (), settings)
    controls = [Endpoint.parse(text, CONTROL_PORT) for text in control or ()]
    if controls and len(controls) != len(taps):
        raise UsageError("Give --control once for each endpoint, or not at all.")
    given = dict(zip(taps, controls, strict=False))
    plan = ListenOptions(
        devices=[(tap, given.get(tap)) for tap in dict.fromkeys(taps)],
        folder=out,
        keyring=Keyring.of(settings),
        timeout_s=options.duration_s(timeout),
        keep_waiting=keep_waiting,
        lsl=lsl,
        find=None if controls else find,
    )
    stop = threading.Event()
    with stopping_on_signals(stop.set), showing_progress(len(plan.devices)) as redraw:
        result = listen(plan, stop, redraw)
    show_result(result, as_json=as_json)
    if result.error:
        raise InputError(result.error)
