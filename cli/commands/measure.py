"""`cuffless measure`"""

from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from cuffless.cli import analysis_options as flags
from cuffless.cli import options
from cuffless.messages.errors import UsageError


class Command(TyperCommand):
    """Lets `--control` stand without a value, which typer has no option for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        completed = [
            "--control=" if word == "--control" and following.startswith("-") else word
            for word, following in zip(args, [*args[1:], "-"], strict=False)
        ]
        return super().parse_args(ctx, completed)


def command(
    source: flags.Source = "ads1115",
    patient: flags.Patient = None,
    control: Annotated[
        str | None,
        Option(
            metavar="[RECORDER]",
            help="Ask a running recorder, and use its calibration. Alone, it means the one here.",
        ),
    ] = None,
    timeout: Annotated[
        str, Option(metavar="TIME", help="Give up after this much signal without a reading.")
    ] = "90s",
    speed: options.Speed = None,
    ecg: options.Ecg = None,
    ppg: options.Ppg = None,
    time: options.Time = None,
    rate: options.Rate = None,
    chain: flags.Chain = None,
    model: flags.Model = None,
    setting: flags.Setting = None,
    ppg_delay: flags.PpgDelay = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Take one spot reading, from about 30 s of good beats."""
    from msgspec.structs import asdict

    from cuffless.cli.output import notice, print_json, say
    from cuffless.cli.summary_text import describe_reading
    from cuffless.config.settings import load_settings, override
    from cuffless.workflows import measure as spot
    from cuffless.workflows import patient_link
    from cuffless.workflows.recorders import Identity, connect

    given = flags.analysis_flags(model, chain=chain, setting=setting, ppg_delay_ms=ppg_delay)
    settings = override(load_settings(config), {"analysis": given})
    patient_id, _ = patient_link.look_up(patient)
    timeout_s = options.duration_s(timeout)
    identity = Identity()
    if control is None:
        columns = options.columns(time, rate, ecg=ecg, ppg=ppg)
        result = spot.measure(source, settings, columns, speed, timeout_s)
    elif source != "ads1115" or any((speed, ecg, ppg, time, rate, *given.values())):
        raise UsageError("A running recorder has its own source and settings. Leave those out.")
    else:
        recorder, identity = connect(control, settings.network, patient_id)
        with recorder:
            result = spot.ask(recorder, patient_id, timeout_s)
    now = spot.keep(result, patient_id)
    if as_json:
        about = {"simulated": result.simulated, "time": now}
        print_json(asdict(result.reading) | about | (identity.fields() if identity.label else {}))
        return
    say(describe_reading(result.reading) + " (simulated)" * result.simulated, "bold")
    if identity.label:
        say(f"Measured{identity.suffix}.")
    if not result.reading.calibrated:
        notice(
            "With no cuff reading this is little better than a population's average. For this "
            "person's own, `calibrate` a running recorder before `measure --control`."
        )
