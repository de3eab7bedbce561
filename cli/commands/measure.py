"""`cuffless measure`"""

from typing import Annotated

from typer import Option

from cli import analysis_options as flags
from cli import network_options, options
from messages.errors import UsageError


def command(
    source: flags.Source = "ads1115",
    patient: flags.Patient = None,
    control: Annotated[
        str | None,
        Option(metavar="ENDPOINT", help="Ask this running recorder, and use its calibration."),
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
    ppg_delay: flags.PpgDelay = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Take one spot reading, from about 30 s of good beats."""
    from cli import patient_link, spot
    from config.settings import load_settings, override

    given = flags.analysis_flags(model, chain=chain, ppg_delay_ms=ppg_delay)
    settings = override(load_settings(config), {"analysis": given})
    patient_id, _ = patient_link.look_up(patient)
    timeout_s = options.duration_s(timeout)
    if control is None:
        columns = options.columns(time, rate, ecg=ecg, ppg=ppg)
        result = spot.measure(source, settings, columns, speed, timeout_s)
    elif source != "ads1115" or any((speed, ecg, ppg, time, rate, *given.values())):
        raise UsageError("A running recorder has its own source and settings. Leave those out.")
    else:
        with network_options.find_recorder(control, config) as recorder:
            result = spot.ask(recorder, patient_id, timeout_s)
    spot.report(result, patient_id, as_json=as_json)
