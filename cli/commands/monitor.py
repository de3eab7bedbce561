"""`cuffless monitor`"""

from typing import Annotated

from typer import Argument, Option

from cuffless.cli import network_options, options
from cuffless.messages.errors import UsageError


def command(
    endpoints: Annotated[
        list[str] | None,
        Argument(
            metavar="[ENDPOINT…]", help="Each device's tap. The one running here, if left out."
        ),
    ] = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Stop watching after this long, like 90s or 15m.")
    ] = None,
    glyphs: Annotated[
        str | None,
        Option(metavar="SET", help="Draw with braille, console or ascii characters."),
    ] = None,
    config: options.Config = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """Watch one or many recorders live. Quitting never stops them. Piped, it prints lines."""
    from cuffless.cli.monitor.glyphs import BY_NAME
    from cuffless.cli.monitor.standalone import watch_alone
    from cuffless.cli.monitor.watch import MonitorOptions
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.keyring import Keyring

    if glyphs is not None and glyphs not in BY_NAME:
        raise UsageError(f"There are no glyphs {glyphs!r}. Choose from: {', '.join(BY_NAME)}.")
    duration_s, settings = options.duration_s(duration), load_settings(config).network
    taps = network_options.find_taps(endpoints, settings)
    distinct = list(dict.fromkeys(taps))
    watch_alone(
        MonitorOptions(distinct, Keyring.of(settings), "watch", duration_s, glyphs, as_json)
    )
