"""`cuffless monitor`"""

from typing import Annotated

from typer import Argument, Option

from cuffless.cli import options
from cuffless.messages.errors import UsageError


def command(
    endpoints: Annotated[
        list[str] | None,
        Argument(metavar="[ENDPOINT…]", help="Each device's tap. By default, those running here."),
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
    from cuffless.cli.monitor.standalone import run_monitor
    from cuffless.cli.monitor.watch import MonitorOptions
    from cuffless.config.settings import load_settings
    from cuffless.drivers.network.keyring import Keyring
    from cuffless.workflows.recorders import find_taps

    if glyphs is not None and glyphs not in BY_NAME:
        raise UsageError(f"There are no glyphs {glyphs!r}. Choose from: {', '.join(BY_NAME)}.")
    duration_s, settings = options.duration_s(duration), load_settings(config).network
    taps, find = find_taps(endpoints or (), settings)
    distinct = list(dict.fromkeys(taps))
    run_monitor(
        MonitorOptions(distinct, Keyring.of(settings), "watch", duration_s, glyphs, as_json, find)
    )
