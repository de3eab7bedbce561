"""`cuffless calibrate`"""

import re
from typing import Annotated

from msgspec.structs import asdict
from typer import Argument

from cuffless.cli import network_options, options
from cuffless.cli.output import print_json, say
from cuffless.config.durations import format_elapsed
from cuffless.messages.errors import UsageError
from cuffless.messages.pressure import check_possible

_NUMBER = r"([0-9]{1,6}(?:[.,][0-9]+)?)"
_PRESSURE = re.compile(rf"\s*{_NUMBER}(?:\s*/\s*|\s+){_NUMBER}\s*(?:mmhg)?\s*", re.IGNORECASE)


def command(
    pressure: Annotated[
        list[str], Argument(metavar="SBP/DBP", help="What the cuff has just read, like 120/80.")
    ],
    control: network_options.Recorder = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Give a cuff reading to the running recorder. It is stored before this returns."""
    written = " ".join(pressure)
    if not (found := _PRESSURE.fullmatch(written)):
        raise UsageError(f"{written!r} is not a pressure. Write SBP/DBP in mmHg, like 120/80.")
    sbp, dbp = (float(number.replace(",", ".")) for number in found.groups())
    check_possible(sbp, dbp)
    with network_options.find_recorder(control, config) as recorder:
        cuff = recorder.calibrate(sbp, dbp)
    if as_json:
        print_json(asdict(cuff) | {"stored": True})
    else:
        say(f"Stored {cuff.sbp:g}/{cuff.dbp:g} mmHg at {format_elapsed(cuff.t)}.")
