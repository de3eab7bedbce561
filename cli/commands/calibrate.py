"""`cuffless calibrate`"""

import re
from contextlib import suppress
from typing import Annotated

from msgspec.structs import asdict
from typer import Argument, Option

from cuffless.cli import network_options, options
from cuffless.cli.output import print_json, say
from cuffless.messages.errors import UsageError
from cuffless.messages.pressure import check_possible

_NUMBER = r"([0-9]{1,6}(?:[.,][0-9]+)?)"
_PRESSURE = re.compile(rf"\s*{_NUMBER}(?:\s*/\s*|\s+){_NUMBER}\s*(?:mmhg)?\s*", re.IGNORECASE)
_LONGEST_TIME = 64


def command(
    pressure: Annotated[
        list[str] | None,
        Argument(metavar="SBP/DBP", help="What the cuff has just read, like 120/80."),
    ] = None,
    at: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="When it was taken, if not now: 90s or 15m from the start, 14:05, or '5m ago'.",
        ),
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Take back the last cuff reading.")] = False,
    no_wait: Annotated[
        bool, Option("--no-wait", help="Return once it is stored, without its outcome.")
    ] = False,
    patient: network_options.RecorderPatient = None,
    control: network_options.Recorder = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Give a cuff reading to the running recorder, and say whether it was used."""
    from cuffless.workflows.control import CuffOutcome, confirm_cuff, wait_for_outcome

    if undo:
        if pressure or at:
            raise UsageError(
                "--undo takes back the last cuff reading. Give it no pressure or time."
            )
        network_options.take_back("cuff", control, patient, config, as_json=as_json)
        return
    sbp, dbp = _read_pressure(" ".join(pressure or ()))
    if at is not None and not (0 < len(at.strip()) <= _LONGEST_TIME and at.isprintable()):
        raise UsageError("--at needs a time. Write it like 90s, 15m, 14:05 or '5m ago'.")
    recorder, identity = network_options.find_recorder(control, patient, config)
    with recorder:
        cuff, outcome = recorder.calibrate(sbp, dbp, at), CuffOutcome()
        if not as_json:
            say(confirm_cuff(cuff, identity))
        with suppress(KeyboardInterrupt):
            outcome = outcome if no_wait else wait_for_outcome(recorder, cuff)
    if as_json:
        told = {"stored": True, "outcome": outcome.name, "reason": outcome.reason}
        print_json(asdict(cuff) | told | identity.fields())
    elif not no_wait:
        say(str(outcome), "" if outcome.name == "used" else "bold")


def _read_pressure(written: str) -> tuple[float, float]:
    if not (found := _PRESSURE.fullmatch(written)):
        cause = f"{written!r} is not a pressure" if written else "The pressure is missing"
        raise UsageError(f"{cause}. Write SBP/DBP in mmHg, like 120/80.")
    sbp, dbp = (float(number.replace(",", ".")) for number in found.groups())
    check_possible(sbp, dbp)
    return sbp, dbp
